#include "atlas/halfedges.h"

#include <string.h>

/* Leaves the array as it is if the pool fails. */
static void *grow(Pool *pool, void *array, int64_t used, int64_t count, size_t item_size) {
    void *grown = pool_allocate(pool, count, item_size, true);
    if (!grown)
        return array;
    if (array)
        memcpy(grown, array, (size_t)used * item_size);
    pool_free(pool, array);
    return grown;
}

#define GROW(mesh, array, used, count)                                                             \
    (mesh)->array = grow(&(mesh)->memory, (mesh)->array, used, count, sizeof *(mesh)->array)

Status reserve_triangles(Halfedges *mesh, LocalIndex count) {
    int64_t used = 3 * (int64_t)mesh->triangle_count, room = 3 * (int64_t)count;
    GROW(mesh, origins, used, room);
    GROW(mesh, twins, used, room);
    GROW(mesh, diagonals, used, room);
    return pool_status(&mesh->memory);
}

Status reserve_vertices(Halfedges *mesh, LocalIndex count) {
    LocalIndex used = mesh->vertex_count;
    if (count <= mesh->vertex_room)
        return ANDIAMO_OK;
    count += count / 16 + 256;
    GROW(mesh, leaving, used, count);
    GROW(mesh, sources, used, count);
    GROW(mesh, slots, used, count);
    GROW(mesh, points, used, count);
    GROW(mesh, flat, used, count);
    TRY(pool_status(&mesh->memory));
    for (LocalIndex vertex = used; vertex < count; vertex++)
        mesh->leaving[vertex] = mesh->slots[vertex] = -1;
    mesh->vertex_room = count;
    return ANDIAMO_OK;
}

void halfedges_release(Halfedges *mesh) {
    pool_release(&mesh->memory);
}

static LocalIndex first_spoke(const Halfedges *mesh, LocalIndex halfedge) {
    LocalIndex spoke = halfedge;
    while (mesh->twins[spoke] >= 0 && (spoke = next_of(mesh->twins[spoke])) != halfedge)
        ;
    return spoke;
}

void settle_origin(Halfedges *mesh, LocalIndex halfedge) {
    mesh->leaving[mesh->origins[halfedge]] = first_spoke(mesh, halfedge);
}

static void close_lone_cuts(Halfedges *mesh) {
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++) {
        if (mesh->leaving[vertex] < 0 || !is_on_boundary(mesh, vertex))
            continue;
        LocalIndex next = next_on_loop(mesh, vertex);
        if (next_on_loop(mesh, next) == vertex)
            glue(mesh, mesh->leaving[vertex], mesh->leaving[next]);
    }
}

Status split_fans(Halfedges *mesh) {
    SCRATCH(scratch);
    bool *seen = NEW_ZEROED(&scratch, bool, 3 * (int64_t)mesh->triangle_count);
    TRY(pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++)
        mesh->leaving[vertex] = -1;
    for (LocalIndex halfedge = 0; halfedge < 3 * mesh->triangle_count; halfedge++) {
        LocalIndex vertex = mesh->origins[halfedge];
        if (seen[halfedge])
            continue;
        if (mesh->leaving[vertex] >= 0) {
            TRY(reserve_vertices(mesh, mesh->vertex_count + 1));
            LocalIndex copy = mesh->vertex_count++;
            mesh->sources[copy] = mesh->sources[vertex];
            mesh->points[copy] = mesh->points[vertex];
            mesh->flat[copy] = mesh->flat[vertex];
            vertex = copy;
        }
        mesh->leaving[vertex] = first_spoke(mesh, halfedge);
        FOR_EACH_SPOKE(spoke, mesh, vertex)
            mesh->origins[spoke] = vertex, seen[spoke] = true;
    }
    close_lone_cuts(mesh);
    return ANDIAMO_OK;
}

Status halfedges_copy(const Halfedges *mesh, Halfedges *copy) {
    SCRATCH(scratch);
    LocalIndex *numbers = NEW_ZEROED(&scratch, LocalIndex, mesh->triangle_count); /* From 1. */
    LocalIndex vertex_count = 0, triangle_count = 0;
    TRY(pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++) {
        vertex_count += mesh->leaving[vertex] >= 0;
        FOR_EACH_SPOKE(spoke, mesh, vertex)
            if (!numbers[spoke / 3])
                numbers[spoke / 3] = ++triangle_count;
    }
    *copy = (Halfedges){.mean_edge_length = mesh->mean_edge_length};
    TRY(reserve_triangles(copy, triangle_count));
    TRY(reserve_vertices(copy, vertex_count));
    copy->triangle_count = triangle_count;
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++) {
        if (mesh->leaving[vertex] < 0)
            continue;
        LocalIndex own = copy->vertex_count++;
        copy->sources[own] = vertex;
        copy->points[own] = mesh->points[vertex];
        copy->flat[own] = mesh->flat[vertex];
        FOR_EACH_SPOKE(spoke, mesh, vertex) {
            LocalIndex halfedge = 3 * (numbers[spoke / 3] - 1) + spoke % 3,
                       twin = mesh->twins[spoke];
            copy->origins[halfedge] = own;
            copy->twins[halfedge] = twin < 0 ? -1 : 3 * (numbers[twin / 3] - 1) + twin % 3;
            if (spoke == mesh->leaving[vertex])
                copy->leaving[own] = halfedge;
        }
    }
    return ANDIAMO_OK;
}

enum {
    UNSEEN = -2
};

/* Breadth first. Returns how many of its vertices are on the boundary. */
static LocalIndex list_vertices(const Halfedges *mesh, LocalIndex *loops, Chart *chart) {
    int64_t corners = 0;
    LocalIndex on_boundary = 0;
    for (LocalIndex i = 0; i < chart->vertex_count; i++) {
        on_boundary += is_on_boundary(mesh, chart->vertices[i]);
        FOR_EACH_SPOKE(spoke, mesh, chart->vertices[i]) {
            LocalIndex neighbour = target_of(mesh, spoke);
            corners++;
            if (loops[neighbour] == UNSEEN)
                loops[neighbour] = -1, chart->vertices[chart->vertex_count++] = neighbour;
        }
    }
    chart->triangle_count = (LocalIndex)(corners / 3);
    return on_boundary;
}

static void follow_loops(const Halfedges *mesh, LocalIndex *loops, Chart *chart) {
    double longest = -1;
    for (LocalIndex i = 0; i < chart->vertex_count; i++) {
        LocalIndex first = chart->vertices[i];
        double length = 0;
        if (loops[first] >= 0 || !is_on_boundary(mesh, first))
            continue;
        FOR_EACH_ON_LOOP(vertex, mesh, first)
            loops[vertex] = first, length += edge_length(mesh, mesh->leaving[vertex]);
        chart->loop_count++;
        if (length > longest)
            longest = length, chart->outer_loop = first;
    }
}

Status find_charts(Pool *pool, const Halfedges *mesh, Charts *charts) {
    LocalIndex *vertices = NEW(pool, LocalIndex, mesh->vertex_count);
    LocalIndex *loops = NEW(pool, LocalIndex, mesh->vertex_count);
    List items = {0};
    TRY(pool_status(pool));
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++)
        loops[vertex] = mesh->leaving[vertex] >= 0 ? UNSEEN : -1;
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++) {
        if (loops[vertex] != UNSEEN)
            continue;
        Chart chart = {vertices, .vertex_count = 1, .outer_loop = -1};
        vertices[0] = vertex, loops[vertex] = -1;
        LocalIndex on_boundary = list_vertices(mesh, loops, &chart);
        follow_loops(mesh, loops, &chart);
        LocalIndex characteristic = chart.vertex_count - (chart.triangle_count + on_boundary) / 2;
        chart.genus = (2 - characteristic - chart.loop_count) / 2;
        vertices += chart.vertex_count;
        APPEND(pool, &items, Chart, chart);
    }
    *charts = (Charts){(LocalIndex)items.count, items.items, loops};
    return pool_status(pool);
}

#include "partition/graph.h"

#include "base/post.h"
#include "base/ranks.h"

#include <string.h>

/* An arc leads from a cell's corner to another vertex of the cell. A polygon's corner has two, and
 * a tetrahedron's three. */
static int arcs_per_corner(const Mesh *mesh) {
    return mesh->kind == TETRAHEDRA ? 3 : 2;
}

typedef struct Arcs {
    idx_t from, to[3];
} Arcs;

/* Brings every corner to the rank whose slab holds its vertex. */
static Status send_corners(const Mesh *mesh, Pool *pool, Post *post) {
    TRY(post_open(post, pool, mesh->comm, sizeof(Arcs)));
    for (int64_t k = 0; k < mesh_corner_count(mesh); k++)
        post_reserve(post, slab_holder(&mesh->vertices, mesh->corners[k]), 1);
    TRY(post_allocate(post));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        const GlobalIndex *corners = &mesh->corners[mesh->cell_start[cell]];
        int size = mesh_cell_size(mesh, cell);
        for (int k = 0; k < size; k++)
            *(Arcs *)post_slot(post, slab_holder(&mesh->vertices, corners[k]), 1) = (Arcs){
                (idx_t)corners[k],
                {(idx_t)corners[k + 1 < size ? k + 1 : 0], (idx_t)corners[k > 0 ? k - 1 : size - 1],
                 mesh->kind == TETRAHEDRA ? (idx_t)corners[k ^ 2] : 0}};
    }
    return post_deliver(post);
}

/* For each vertex of the slab: its cost, its degree, and its distinct neighbours. */
static Status list_neighbours(const Mesh *mesh, CostModel cost, const Post *post, Pool *pool,
                              List *rows) {
    SCRATCH(scratch);
    const Arcs *arcs = post->received;
    const Slab *slab = &mesh->vertices;
    int width = arcs_per_corner(mesh);
    int64_t *start = NEW_ZEROED(&scratch, int64_t, slab->count + 1);
    idx_t *ends = NEW(&scratch, idx_t, width * post->received_count);
    idx_t *row = EXTEND(pool, rows, idx_t, width * post->received_count + 2 * (int64_t)slab->count);
    TRY(pools_status(&scratch, pool));
    for (int64_t i = 0; i < post->received_count; i++)
        start[arcs[i].from - slab->first + 1] += width;
    accumulate_offsets(start, slab->count);
    for (int64_t i = 0; i < post->received_count; i++)
        for (int k = 0; k < width; k++)
            ends[start[arcs[i].from - slab->first]++] = arcs[i].to[k];
    rewind_offsets(start, slab->count);

    for (LocalIndex vertex = 0; vertex < slab->count; vertex++) {
        idx_t *neighbours = row + 2, degree = 0;
        for (int64_t k = start[vertex]; k < start[vertex + 1]; k++) {
            bool known = ends[k] == slab->first + vertex;
            for (idx_t i = 0; i < degree; i++)
                known |= neighbours[i] == ends[k];
            neighbours[degree] = ends[k];
            degree += !known;
        }
        row[0] = cost.per_vertex +
                 cost.per_corner * (idx_t)((start[vertex + 1] - start[vertex]) / width);
        row[1] = degree;
        row += 2 + degree;
    }
    rows->count = row - (idx_t *)rows->items;
    return ANDIAMO_OK;
}

static Status unpack_rows(Pool *pool, const idx_t *row, int64_t length, Graph *graph) {
    int64_t arc_count = length - 2 * (int64_t)graph->vertex_count;
    graph->start = NEW_ZEROED(pool, idx_t, graph->vertex_count + 1);
    graph->costs = NEW(pool, idx_t, graph->vertex_count);
    graph->neighbours = NEW(pool, idx_t, arc_count);
    TRY(pool_status(pool));
    for (idx_t vertex = 0; vertex < graph->vertex_count; vertex++, row += 2 + row[1]) {
        graph->costs[vertex] = row[0];
        memcpy(&graph->neighbours[graph->start[vertex]], row + 2, (size_t)row[1] * sizeof *row);
        graph->start[vertex + 1] = graph->start[vertex] + row[1];
    }
    return ANDIAMO_OK;
}

Status graph_gather(Pool *pool, const Mesh *mesh, CostModel cost, Graph *graph) {
    SCRATCH(scratch);
    Post corners, to_root;
    List rows = {0};
    int64_t corner_total = total_count(mesh->comm, mesh_corner_count(mesh));
    if (mesh->vertices.total * cost.per_vertex + corner_total * LARGER(cost.per_corner, 3) >
        IDX_MAX)
        return BAD_INPUT("%s: the mesh is too large for the indices of this METIS", mesh->name);
    TRY(send_corners(mesh, &scratch, &corners));
    TRY_ALL(mesh->comm, list_neighbours(mesh, cost, &corners, &scratch, &rows));
    pool_free(&scratch, corners.received);

    TRY(post_open(&to_root, &scratch, mesh->comm, sizeof(idx_t)));
    post_reserve(&to_root, 0, rows.count);
    TRY(post_allocate(&to_root));
    memcpy(post_slot(&to_root, 0, rows.count), rows.items, (size_t)rows.count * sizeof(idx_t));
    TRY(post_deliver(&to_root));
    *graph = (Graph){.vertex_count = rank_of(mesh->comm) == 0 ? (idx_t)mesh->vertices.total : 0};
    return agree(mesh->comm, unpack_rows(pool, to_root.received, to_root.received_count, graph));
}

/* A side of a polygon is named by the corner that it starts from. Of a run of corners at one
 * vertex, only the last has a side, and it stands for them all. */
#include "atlas/manifold.h"

#include "mesh/mesh.h"
#include "mesh/point_set.h"
#include "mesh/triangulation.h"

#include <stdlib.h>
#include <string.h>

/* Of the mean side. */
static const double no_length = 1e-13;

typedef struct Sides {
    const AndiamoMeshPiece *surface;
    LocalIndex count;
    LocalIndex *vertices, *cells; /* Of each corner. */
    LocalIndex *mates;            /* The one other side on the same edge, or -1. */
    LocalIndex *halfedges;
    uint64_t *keys; /* Of each cell's set of vertices; 0 if it is to have no neighbours. */
} Sides;

static LocalIndex following(const Sides *sides, LocalIndex corner) {
    const int64_t *start = &sides->surface->cell_starts[sides->cells[corner]];
    return corner + 1 < start[1] ? corner + 1 : (LocalIndex)start[0];
}

static LocalIndex end_of(const Sides *sides, LocalIndex side) {
    return sides->vertices[following(sides, side)];
}

static bool has_side(const Sides *sides, LocalIndex corner) {
    return sides->vertices[corner] != end_of(sides, corner);
}

static LocalIndex last_of_run(const Sides *sides, LocalIndex corner) {
    while (!has_side(sides, corner))
        corner = following(sides, corner);
    return corner;
}

static int count_sides(const Sides *sides, LocalIndex cell) {
    const AndiamoMeshPiece *surface = sides->surface;
    int count = 0;
    for (int64_t k = surface->cell_starts[cell]; k < surface->cell_starts[cell + 1]; k++)
        count += has_side(sides, (LocalIndex)k);
    return count;
}

/* A mesh that repeats only some vertices was cut there on purpose, and stays so. Returns how many
 * vertices are left, which are numbered anew. */
static LocalIndex weld_soup(Pool *pool, const AndiamoMeshPiece *surface, LocalIndex *welded) {
    PointSet set = {.pool = pool};
    LocalIndex count = (LocalIndex)surface->vertex_count, distinct = 0;
    bool may_be_soup = 2 * (int64_t)count > surface->cell_starts[surface->cell_count];
    for (LocalIndex vertex = 0; may_be_soup && vertex < count && !pool->refused_bytes; vertex++) {
        int64_t first = point_set_add(&set, (const Vec3 *)surface->points, vertex);
        welded[vertex] = first == vertex || pool->refused_bytes ? distinct++ : welded[first];
    }
    if (may_be_soup && 2 * distinct < count)
        return distinct;
    for (LocalIndex vertex = 0; vertex < count; vertex++)
        welded[vertex] = vertex;
    return count;
}

static LocalIndex find_set(LocalIndex *sets, LocalIndex vertex) {
    while (sets[vertex] != vertex)
        vertex = sets[vertex] = sets[sets[vertex]];
    return vertex;
}

/* A side of no length, as at the pole of a sphere's grid, could be opened only by endless stretch.
 * Its ends become the lower one. Returns how many vertices that leaves unused. */
static LocalIndex weld_sides(const AndiamoMeshPiece *surface, LocalIndex *sets) {
    const Vec3 *points = (const Vec3 *)surface->points;
    LocalIndex count = 0;
    double sum = 0, shortest = 0;
    for (int pass = 0; pass < 2; pass++) {
        for (int64_t cell = 0; cell < surface->cell_count; cell++) {
            int64_t first = surface->cell_starts[cell], end = surface->cell_starts[cell + 1];
            for (int64_t k = first; k < end && end - first > 2; k++) {
                int64_t a = surface->corners[k], b = surface->corners[k + 1 < end ? k + 1 : first];
                double length = vec3_length(vec3_sub(points[a], points[b]));
                sum += length;
                if (pass == 0 || length > shortest)
                    continue;
                LocalIndex own = find_set(sets, (LocalIndex)a),
                           other = find_set(sets, (LocalIndex)b);
                sets[LARGER(own, other)] = SMALLER(own, other), count += own != other;
            }
        }
        shortest = no_length * sum / (double)surface->cell_starts[surface->cell_count];
    }
    for (LocalIndex vertex = 0; vertex < surface->vertex_count; vertex++)
        sets[vertex] = find_set(sets, vertex);
    return count;
}

static Status weld(const AndiamoMeshPiece *surface, bool welds_sides, Manifold *manifold) {
    SCRATCH(scratch);
    Halfedges *mesh = &manifold->mesh;
    LocalIndex *welded = manifold->welded = NEW(&mesh->memory, LocalIndex, surface->vertex_count);
    TRY(pool_status(&mesh->memory));
    LocalIndex count = weld_soup(&scratch, surface, welded);
    TRY(pool_status(&scratch));
    manifold->repairs.welded_vertices = count == surface->vertex_count && welds_sides
                                            ? weld_sides(surface, welded)
                                            : surface->vertex_count - count;
    TRY(reserve_vertices(mesh, count));
    mesh->vertex_count = count;
    for (LocalIndex vertex = (LocalIndex)surface->vertex_count - 1; vertex >= 0; vertex--) {
        LocalIndex own = count == surface->vertex_count ? vertex : welded[vertex];
        mesh->points[own] = vec3_of(&surface->points[3 * (int64_t)vertex]),
        mesh->sources[own] = own;
    }
    return ANDIAMO_OK;
}

/* A polygon that comes back to a vertex gets no key. */
static void find_keys(Sides *sides, LocalIndex *last_cells) {
    const AndiamoMeshPiece *surface = sides->surface;
    for (LocalIndex cell = 0; cell < surface->cell_count; cell++) {
        bool simple = count_sides(sides, cell) >= 3;
        uint64_t key = 0;
        for (int64_t k = surface->cell_starts[cell]; k < surface->cell_starts[cell + 1]; k++)
            if (has_side(sides, (LocalIndex)k)) {
                simple &= last_cells[sides->vertices[k]] != cell;
                last_cells[sides->vertices[k]] = cell;
                key += mix_bits((uint64_t)sides->vertices[k] + GOLDEN_BITS);
            }
        sides->keys[cell] = simple ? key | 1 : 0;
    }
    for (LocalIndex k = 0; k < sides->count; k++)
        last_cells[sides->vertices[k]] = -1;
}

/* A side, seen from its lower vertex. The second copy of a face is in layer 1, and so on. */
typedef struct Spoke {
    LocalIndex end, layer, side;
    uint64_t key;
} Spoke;

static int compare_spokes(const void *left, const void *right) {
    const Spoke *a = left, *b = right;
    return a->end != b->end       ? a->end - b->end
           : a->layer != b->layer ? a->layer - b->layer
           : a->key != b->key     ? (a->key > b->key ? 1 : -1)
                                  : a->side - b->side;
}

static void pair_spokes(Spoke *spokes, int64_t count, LocalIndex *mates) {
    bool layered = false;
    qsort(spokes, (size_t)count, sizeof *spokes, compare_spokes);
    for (int64_t i = 1; i < count; i++)
        if (spokes[i].end == spokes[i - 1].end && spokes[i].key == spokes[i - 1].key)
            spokes[i].layer = spokes[i - 1].layer + 1, layered = true;
    if (layered)
        qsort(spokes, (size_t)count, sizeof *spokes, compare_spokes);
    for (int64_t first = 0, end = 0; first < count; first = end) {
        while (end < count && spokes[end].end == spokes[first].end &&
               spokes[end].layer == spokes[first].layer)
            end++;
        if (end == first + 2) {
            mates[spokes[first].side] = spokes[first + 1].side;
            mates[spokes[first + 1].side] = spokes[first].side;
        }
    }
}

static Status find_mates(Sides *sides, LocalIndex vertex_count) {
    SCRATCH(scratch);
    LocalIndex *heads = NEW(&scratch, LocalIndex, vertex_count), *links = sides->halfedges;
    List spokes = {0};
    TRY(pool_status(&scratch));
    memset(heads, -1, (size_t)vertex_count * sizeof *heads);
    for (LocalIndex side = 0; side < sides->count; side++) {
        LocalIndex low = SMALLER(sides->vertices[side], end_of(sides, side));
        sides->mates[side] = -1;
        if (sides->keys[sides->cells[side]] && has_side(sides, side))
            links[side] = heads[low], heads[low] = side;
    }
    for (LocalIndex low = 0; low < vertex_count; low++) {
        spokes.count = 0;
        for (LocalIndex side = heads[low]; side >= 0; side = links[side])
            APPEND(&scratch, &spokes, Spoke,
                   ((Spoke){LARGER(sides->vertices[side], end_of(sides, side)), 0, side,
                            sides->keys[sides->cells[side]]}));
        if (spokes.count > 1)
            pair_spokes(spokes.items, spokes.count, sides->mates);
    }
    return pool_status(&scratch);
}

static Status orient(const Sides *sides, Manifold *manifold) {
    SCRATCH(scratch);
    const AndiamoMeshPiece *surface = sides->surface;
    LocalIndex *queue = NEW(&scratch, LocalIndex, surface->cell_count);
    bool *seen = NEW_ZEROED(&scratch, bool, surface->cell_count), *turned = manifold->turned;
    TRY(pool_status(&scratch));
    for (LocalIndex first = 0; first < surface->cell_count; first++) {
        LocalIndex count = 0, turned_count = 0;
        if (!seen[first])
            seen[first] = true, queue[count++] = first;
        for (LocalIndex i = 0; i < count; i++) {
            LocalIndex cell = queue[i];
            turned_count += turned[cell];
            for (int64_t k = surface->cell_starts[cell]; k < surface->cell_starts[cell + 1]; k++) {
                LocalIndex mate = sides->mates[k], other = mate >= 0 ? sides->cells[mate] : cell;
                if (seen[other])
                    continue;
                turned[other] = turned[cell] != (sides->vertices[mate] == sides->vertices[k]);
                seen[other] = true, queue[count++] = other;
            }
        }
        for (LocalIndex i = 0; 2 * turned_count > count && i < count; i++)
            turned[queue[i]] = !turned[queue[i]];
        manifold->repairs.turned_faces += SMALLER(turned_count, count - turned_count);
    }
    return ANDIAMO_OK;
}

/* Notes which sides the polygon's halfedges are, and glues the others to each other. */
static void link_polygon(Sides *sides, Manifold *manifold, LocalIndex first, bool turned) {
    Halfedges *mesh = &manifold->mesh;
    const LocalIndex *corners = manifold->corners;
    for (LocalIndex halfedge = first; halfedge < 3 * mesh->triangle_count; halfedge++) {
        LocalIndex from = corners[halfedge], to = corners[next_of(halfedge)];
        LocalIndex side = turned ? to : from;
        mesh->twins[halfedge] = -1;
        mesh->diagonals[halfedge] =
            last_of_run(sides, following(sides, side)) != (turned ? from : to);
        if (!mesh->diagonals[halfedge])
            sides->halfedges[side] = halfedge;
        for (LocalIndex other = first; mesh->diagonals[halfedge] && other < halfedge; other++)
            if (corners[other] == to && corners[next_of(other)] == from)
                glue(mesh, halfedge, other);
    }
}

/* As triangles_create will, once the polygon has been turned. */
static void add_polygon(Sides *sides, Manifold *manifold, LocalIndex cell) {
    Halfedges *mesh = &manifold->mesh;
    LocalIndex start = (LocalIndex)sides->surface->cell_starts[cell], corners[MAX_CELL_SIZE];
    LocalIndex first = 3 * mesh->triangle_count;
    int size = (int)(sides->surface->cell_starts[cell + 1] - start);
    Vec3 points[MAX_CELL_SIZE];
    Places places[MAX_CELL_SIZE];
    for (int k = 0; k < size; k++) {
        corners[k] = last_of_run(sides, start + (manifold->turned[cell] && k > 0 ? size - k : k));
        points[k] = mesh->points[sides->vertices[corners[k]]];
    }
    if (size > 3)
        triangulate_polygon(points, size, places);
    else
        triangulate_as_fan(size, places);
    for (int i = 0; i < size - 2; i++) {
        LocalIndex own[3] = {corners[places[i][0]], corners[places[i][1]], corners[places[i][2]]};
        if (own[0] == own[1] || own[1] == own[2] || own[2] == own[0])
            continue;
        for (int k = 0; k < 3; k++) {
            manifold->corners[3 * mesh->triangle_count + k] = own[k];
            mesh->origins[3 * mesh->triangle_count + k] = sides->vertices[own[k]];
        }
        mesh->triangle_count++;
    }
    link_polygon(sides, manifold, first, manifold->turned[cell]);
}

static Status triangulate(Sides *sides, Manifold *manifold) {
    Halfedges *mesh = &manifold->mesh;
    LocalIndex cell_count = (LocalIndex)sides->surface->cell_count;
    LocalIndex most = sides->count - 2 * cell_count, edge_count = 0;
    manifold->corners = NEW(&mesh->memory, LocalIndex, 3 * (int64_t)most);
    TRY(reserve_triangles(mesh, most));
    for (LocalIndex cell = 0; cell < cell_count; cell++)
        if (sides->keys[cell] || count_sides(sides, cell) >= 3)
            add_polygon(sides, manifold, cell);
    for (LocalIndex side = 0; side < sides->count; side++) {
        if (sides->mates[side] < side)
            continue;
        LocalIndex own = sides->halfedges[side], other = sides->halfedges[sides->mates[side]];
        if (mesh->origins[own] != mesh->origins[other])
            glue(mesh, own, other);
    }
    for (LocalIndex halfedge = 0; halfedge < 3 * mesh->triangle_count; halfedge++)
        if (!mesh->diagonals[halfedge] && mesh->twins[halfedge] < halfedge)
            edge_count++, mesh->mean_edge_length += edge_length(mesh, halfedge);
    mesh->mean_edge_length /= LARGER(edge_count, 1);
    return ANDIAMO_OK;
}

static void detach_polygon(const Sides *sides, Manifold *manifold, LocalIndex halfedge) {
    const int64_t *start = &sides->surface->cell_starts[sides->cells[manifold->corners[halfedge]]];
    for (LocalIndex side = (LocalIndex)start[0]; side < start[1]; side++)
        if (has_side(sides, side))
            unglue(&manifold->mesh, sides->halfedges[side]);
}

/* A diagonal may join the same two vertices as another edge, which no flat mesh can show. */
static bool detach_doubled_edges(const Sides *sides, Manifold *manifold, bool *doubled) {
    Halfedges *mesh = &manifold->mesh;
    bool found = false;
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++) {
        FOR_EACH_SPOKE(spoke, mesh, vertex) {
            LocalIndex *other = &mesh->slots[target_of(mesh, spoke)];
            if (*other >= 0)
                found = doubled[mesh->diagonals[*other] && !mesh->diagonals[spoke]
                                    ? *other
                                    : LARGER(*other, spoke)] = true;
            *other = spoke;
        }
        FOR_EACH_SPOKE(spoke, mesh, vertex)
            mesh->slots[target_of(mesh, spoke)] = -1;
    }
    for (LocalIndex halfedge = 0; found && halfedge < 3 * mesh->triangle_count; halfedge++)
        if (doubled[halfedge])
            doubled[halfedge] = false, detach_polygon(sides, manifold, halfedge);
    return found;
}

Status manifold_create(const AndiamoMeshPiece *surface, bool welds_sides, Manifold *manifold) {
    SCRATCH(scratch);
    Halfedges *mesh = &manifold->mesh;
    int64_t count = surface->cell_starts[surface->cell_count];
    Sides sides = {surface,
                   (LocalIndex)count,
                   NEW(&scratch, LocalIndex, count),
                   NEW(&scratch, LocalIndex, count),
                   NEW(&scratch, LocalIndex, count),
                   NEW(&scratch, LocalIndex, count),
                   NEW(&scratch, uint64_t, surface->cell_count)};
    *manifold = (Manifold){0};
    manifold->turned = NEW_ZEROED(&mesh->memory, bool, surface->cell_count);
    TRY(pool_status(&scratch));
    TRY(weld(surface, welds_sides, manifold));
    for (LocalIndex cell = 0; cell < surface->cell_count; cell++)
        for (int64_t k = surface->cell_starts[cell]; k < surface->cell_starts[cell + 1]; k++)
            sides.vertices[k] = manifold->welded[surface->corners[k]], sides.cells[k] = cell;
    find_keys(&sides, mesh->slots);
    TRY(find_mates(&sides, mesh->vertex_count));
    TRY(orient(&sides, manifold));
    TRY(triangulate(&sides, manifold));

    LocalIndex unsplit = mesh->vertex_count;
    bool *doubled = NEW_ZEROED(&scratch, bool, 3 * (int64_t)mesh->triangle_count);
    TRY(pool_status(&scratch));
    do
        TRY(split_fans(mesh));
    while (detach_doubled_edges(&sides, manifold, doubled));
    manifold->repairs.split_vertices = mesh->vertex_count - unsplit;
    return ANDIAMO_OK;
}

void manifold_list_corners(const Manifold *manifold, const AndiamoMeshPiece *surface,
                           GlobalIndex *vertices) {
    const Halfedges *mesh = &manifold->mesh;
    memset(vertices, -1, (size_t)surface->cell_starts[surface->cell_count] * sizeof *vertices);
    for (LocalIndex halfedge = 0; halfedge < 3 * mesh->triangle_count; halfedge++)
        vertices[manifold->corners[halfedge]] = mesh->origins[halfedge];
    for (int64_t cell = 0; cell < surface->cell_count; cell++) {
        int64_t first = surface->cell_starts[cell], end = surface->cell_starts[cell + 1];
        int64_t listed = first;
        while (listed < end && vertices[listed] < 0)
            listed++;
        GlobalIndex next = listed < end ? vertices[listed] : -1; /* The end of each run has one. */
        for (int64_t k = end - 1; k >= first; k--)
            vertices[k] = listed == end ? manifold->welded[surface->corners[k]]
                                        : (next = vertices[k] < 0 ? next : vertices[k]);
    }
}

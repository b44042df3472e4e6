/* Subdivision in slabs. The new mesh has the old vertices, then the edges' midpoints in the order
 * of their ends, then the centres of polygons; children follow the order of their parents. None of
 * it depends on the rank count. A polygon too concave to have a centre is cut into triangles first.
 */
#include "base/exchange.h"
#include "base/ranks.h"
#include "mesh/mesh.h"
#include "mesh/triangulation.h"

#include <string.h>

/* A child's corner is a vertex of the cell, or from 4 on the midpoint of one of its edges. Bey's
 * splitting of a tetrahedron yields only three shapes, however often it is repeated. */
static const int tetrahedron_edges[6][2] = {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}};
static const int tetrahedron_children[8][4] = {{0, 4, 5, 6}, {4, 1, 7, 8}, {5, 7, 2, 9},
                                               {6, 8, 9, 3}, {4, 5, 6, 8}, {7, 5, 4, 8},
                                               {5, 6, 8, 9}, {8, 7, 5, 9}};

typedef struct Edge {
    GlobalIndex low, high;
} Edge;

static bool has_centre(const Mesh *mesh, LocalIndex cell) {
    return mesh_cell_kind(mesh, cell) == POLYGONS && mesh_cell_size(mesh, cell) > 3;
}

static int edge_count(const Mesh *mesh, LocalIndex cell) {
    CellKind kind = mesh_cell_kind(mesh, cell);
    return kind == LINES ? 1 : kind == TETRAHEDRA ? 6 : mesh_cell_size(mesh, cell);
}

static int child_count(const Mesh *mesh, LocalIndex cell) {
    return has_centre(mesh, cell) ? mesh_cell_size(mesh, cell)
                                  : 1 << cell_dimension(mesh_cell_kind(mesh, cell));
}

static Edge edge_of(const Mesh *mesh, LocalIndex cell, int k) {
    const GlobalIndex *corners = &mesh->corners[mesh->cell_start[cell]];
    bool solid = mesh_cell_kind(mesh, cell) == TETRAHEDRA;
    GlobalIndex a = corners[solid ? tetrahedron_edges[k][0] : k];
    GlobalIndex b = corners[solid ? tetrahedron_edges[k][1] : (k + 1) % mesh_cell_size(mesh, cell)];
    return (Edge){SMALLER(a, b), LARGER(a, b)};
}

#define FOR_EACH_EDGE(edge, mesh)                                                                  \
    for (LocalIndex cell = 0; cell < (mesh)->cells.count; cell++)                                  \
        for (int k = 0; k < edge_count(mesh, cell) && ((edge) = edge_of(mesh, cell, k), true); k++)

/* The distinct edges whose low ends are in this rank's slab. */
typedef struct OwnEdges {
    int64_t *start; /* By low end. */
    GlobalIndex *highs;
    int64_t count;
    GlobalIndex first_midpoint;
} OwnEdges;

static Status list_own_edges(const Slab *slab, const Exchange *exchange, Pool *pool,
                             OwnEdges *own) {
    const Edge *edges = exchange->received;
    int64_t *start = own->start = NEW_ZEROED(pool, int64_t, slab->count + 1);
    own->highs = NEW(pool, GlobalIndex, exchange->received_count);
    TRY(pool_status(pool));
    for (int64_t i = 0; i < exchange->received_count; i++)
        start[edges[i].low - slab->first + 1]++;
    accumulate_offsets(start, slab->count);
    for (int64_t i = 0; i < exchange->received_count; i++)
        own->highs[start[edges[i].low - slab->first]++] = edges[i].high;
    rewind_offsets(start, slab->count);
    for (LocalIndex low = 0; low < slab->count; low++) {
        GlobalIndex *highs = &own->highs[start[low]];
        int64_t distinct = sort_unique(highs, start[low + 1] - start[low]);
        memmove(&own->highs[own->count], highs, (size_t)distinct * sizeof *highs);
        start[low] = own->count;
        own->count += distinct;
    }
    start[slab->count] = own->count;
    return ANDIAMO_OK;
}

/* Afterwards the exchange yields the midpoint of each edge of each cell, in turn. */
static Status number_midpoints(const Mesh *mesh, Pool *pool, Exchange *exchange, OwnEdges *own) {
    const Slab *slab = &mesh->vertices;
    Edge edge;
    TRY(exchange_open(exchange, pool, mesh->comm, sizeof(Edge)));
    FOR_EACH_EDGE(edge, mesh)
        exchange_reserve(exchange, slab_holder(slab, edge.low), 1);
    TRY(exchange_allocate(exchange));
    FOR_EACH_EDGE(edge, mesh)
        *(Edge *)exchange_slot(exchange, slab_holder(slab, edge.low), 1) = edge;
    TRY(exchange_deliver(exchange));

    GlobalIndex *midpoints = NEW(pool, GlobalIndex, exchange->received_count);
    TRY_COLLECTIVE(mesh->comm, list_own_edges(slab, exchange, pool, own));
    own->first_midpoint = slab->total + count_before(mesh->comm, own->count);
    const Edge *asked = exchange->received;
    for (int64_t i = 0; i < exchange->received_count; i++) {
        const int64_t *range = &own->start[asked[i].low - slab->first];
        midpoints[i] = own->first_midpoint + range[0] +
                       find_sorted(&own->highs[range[0]], range[1] - range[0], asked[i].high);
    }
    pool_free(pool, exchange->received);
    TRY(exchange_reply(exchange, midpoints, sizeof *midpoints));
    pool_free(pool, midpoints);
    return ANDIAMO_OK;
}

static Status store_run(Mesh *fine, GlobalIndex first, int64_t count, const Vec3 *points) {
    return slab_store_run(&fine->vertices, fine->points, sizeof(Vec3), first, count, points);
}

static Status place_midpoints(const Mesh *mesh, const OwnEdges *own, Mesh *fine) {
    SCRATCH(scratch);
    Vec3 *points = NEW(&scratch, Vec3, own->count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(slab_fetch(&mesh->vertices, mesh->points, sizeof(Vec3), own->highs, own->count, points));
    for (LocalIndex low = 0; low < mesh->vertices.count; low++)
        for (int64_t i = own->start[low]; i < own->start[low + 1]; i++)
            points[i] = vec3_scale(vec3_add(points[i], mesh->points[low]), 0.5);
    return store_run(fine, own->first_midpoint, own->count, points);
}

/* A point from which every side is seen, or else the children would overlap: the mean of the
 * corners, or the middle of the diagonal nearest to it that will do. False if none will. */
static bool find_centre(const Vec3 *corners, int size, Vec3 *centre) {
    Vec3 sum = vec3(0, 0, 0);
    Places places[MAX_CELL_SIZE];
    for (int k = 0; k < size; k++)
        sum = vec3_add(sum, corners[k]);
    Vec3 mean = *centre = vec3_scale(sum, 1.0 / size);
    if (polygon_is_seen_from(corners, size, mean) || !triangulate_polygon(corners, size, places))
        return true;
    double nearest = INFINITY;
    for (int side = 0; side < 3 * (size - 2); side++) {
        int from = places[side / 3][side % 3], to = places[side / 3][(side + 1) % 3];
        Vec3 middle = vec3_scale(vec3_add(corners[from], corners[to]), 0.5);
        double distance = vec3_length(vec3_sub(middle, mean));
        if (to > from + 1 && distance < nearest && polygon_is_seen_from(corners, size, middle))
            nearest = distance, *centre = middle;
    }
    return nearest < INFINITY;
}

typedef struct Children {
    CellList list;
    GlobalIndex *next_corner;
    uint8_t *kinds;
} Children;

static Status begin_children(Pool *pool, MPI_Comm comm, int64_t count, int64_t most_corners,
                             Children *children) {
    children->list = (CellList){.indices = list_run(pool, count_before(comm, count), count),
                                .sizes = NEW(pool, int64_t, count),
                                .corners = NEW(pool, GlobalIndex, most_corners)};
    children->next_corner = children->list.corners;
    children->kinds = NEW(pool, uint8_t, count);
    return agree(comm, pool_status(pool));
}

static void add_child(Children *children, CellKind kind, int size, const GlobalIndex *corners) {
    children->kinds[children->list.count] = (uint8_t)kind;
    children->list.sizes[children->list.count++] = size;
    for (int k = 0; k < size; k++)
        *children->next_corner++ = corners[k];
}

static Status set_children(Mesh *mesh, const Children *children) {
    TRY(mesh_set_cells(mesh, children->list));
    return mesh_set_kinds(mesh, children->list.count, children->kinds);
}

static void split_line(const GlobalIndex *ends, GlobalIndex midpoint, Children *children) {
    add_child(children, LINES, 2, (GlobalIndex[]){ends[0], midpoint});
    add_child(children, LINES, 2, (GlobalIndex[]){midpoint, ends[1]});
}

static void split_tetrahedron(const GlobalIndex *corners, const GlobalIndex *midpoints,
                              Children *children) {
    for (int child = 0; child < 8; child++) {
        GlobalIndex own[4];
        for (int k = 0; k < 4; k++) {
            int node = tetrahedron_children[child][k];
            own[k] = node < 4 ? corners[node] : midpoints[node - 4];
        }
        add_child(children, TETRAHEDRA, 4, own);
    }
}

static void split_polygon(int size, const GlobalIndex *corners, const GlobalIndex *midpoints,
                          GlobalIndex centre, Children *children) {
    for (int k = 0; k < size; k++) {
        GlobalIndex before = midpoints[(k + size - 1) % size];
        add_child(children, POLYGONS, SMALLER(size, 4),
                  (GlobalIndex[]){corners[k], midpoints[k], size == 3 ? before : centre, before});
    }
    if (size == 3)
        add_child(children, POLYGONS, 3, midpoints);
}

static Status split_cells(const Mesh *mesh, Exchange *exchange, int64_t count, GlobalIndex centre,
                          Mesh *fine) {
    SCRATCH(scratch);
    Children children;
    TRY(begin_children(&scratch, mesh->comm, count, 4 * count, &children));
    GlobalIndex midpoints[MAX_CELL_SIZE] = {0};
    for (LocalIndex cell = 0; cell < mesh->cells.count; centre += has_centre(mesh, cell++)) {
        const GlobalIndex *corners = &mesh->corners[mesh->cell_start[cell]];
        for (int k = 0; k < edge_count(mesh, cell); k++)
            midpoints[k] = *(GlobalIndex *)exchange_slot(
                exchange, slab_holder(&mesh->vertices, edge_of(mesh, cell, k).low), 1);
        if (mesh_cell_kind(mesh, cell) == LINES)
            split_line(corners, midpoints[0], &children);
        else if (mesh_cell_kind(mesh, cell) == TETRAHEDRA)
            split_tetrahedron(corners, midpoints, &children);
        else
            split_polygon(mesh_cell_size(mesh, cell), corners, midpoints, centre, &children);
    }
    return set_children(fine, &children);
}

/* The same mesh, but with the marked polygons cut into triangles. */
static Status cut_polygons(const Mesh *mesh, const Vec3 *points, const bool *marks, Mesh *cut) {
    SCRATCH(scratch);
    int64_t count = 0;
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++)
        count += marks[cell] ? mesh_cell_size(mesh, cell) - 2 : 1;
    Children children;
    TRY(begin_children(&scratch, mesh->comm, count, 3 * mesh_corner_count(mesh), &children));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        const GlobalIndex *corners = &mesh->corners[mesh->cell_start[cell]];
        int size = mesh_cell_size(mesh, cell);
        if (!marks[cell]) {
            add_child(&children, mesh_cell_kind(mesh, cell), size, corners);
            continue;
        }
        Places places[MAX_CELL_SIZE];
        triangulate_polygon(&points[mesh->cell_start[cell]], size, places);
        for (int i = 0; i < size - 2; i++)
            add_child(&children, POLYGONS, 3,
                      (GlobalIndex[]){corners[places[i][0]], corners[places[i][1]],
                                      corners[places[i][2]]});
    }
    TRY(mesh_allocate(cut, POLYGONS, mesh->vertices.total, total_count(mesh->comm, count)));
    memcpy(cut->points, mesh->points, (size_t)mesh->vertices.count * sizeof(Vec3));
    return set_children(cut, &children);
}

/* Lists the centres of this rank's polygons. If some have none, makes `cut` instead. */
static Status list_centres(Pool *pool, const Mesh *mesh, List *centres, Mesh **cut) {
    SCRATCH(scratch);
    Vec3 *points = NULL;
    int64_t lacking = 0;
    if (mesh_count_cells(mesh, POLYGONS, 4, MAX_CELL_SIZE) == 0)
        return ANDIAMO_OK;
    TRY(mesh_corner_points(&scratch, mesh, &points));
    bool *lacks = NEW_ZEROED(&scratch, bool, mesh->cells.count);
    Vec3 *found = centres->items = NEW(pool, Vec3, mesh->cells.count);
    TRY_COLLECTIVE(mesh->comm, pools_status(&scratch, pool));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        lacks[cell] = has_centre(mesh, cell) &&
                      !find_centre(&points[mesh->cell_start[cell]], mesh_cell_size(mesh, cell),
                                   &found[centres->count++]);
        lacking += lacks[cell];
    }
    if (total_count(mesh->comm, lacking) == 0)
        return ANDIAMO_OK;
    TRY(mesh_create(mesh->comm, mesh->name, cut));
    return cut_polygons(mesh, points, lacks, *cut);
}

static Status subdivide_once(const Mesh *mesh, Mesh *fine) {
    SCRATCH(scratch);
    MPI_Comm comm = mesh->comm;
    Exchange exchange;
    OwnEdges own = {0};
    List centres = {0};
    SCOPED(release_mesh) Mesh *cut = NULL;
    TRY(list_centres(&scratch, mesh, &centres, &cut));
    if (cut)
        return subdivide_once(cut, fine);
    int64_t children = 0;
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++)
        children += child_count(mesh, cell);
    TRY(number_midpoints(mesh, &scratch, &exchange, &own));
    GlobalIndex before_centres = mesh->vertices.total + total_count(comm, own.count);
    GlobalIndex first_centre = before_centres + count_before(comm, centres.count);
    GlobalIndex vertex_total = before_centres + total_count(comm, centres.count);
    TRY(mesh_allocate(fine, mesh->kind, vertex_total, total_count(comm, children)));
    TRY(store_run(fine, mesh->vertices.first, mesh->vertices.count, mesh->points));
    TRY(place_midpoints(mesh, &own, fine));
    if (vertex_total > before_centres)
        TRY(store_run(fine, first_centre, centres.count, centres.items));
    pool_free(&scratch, centres.items);
    return split_cells(mesh, &exchange, children, first_centre, fine);
}

AndiamoStatus andiamo_mesh_subdivide(const AndiamoMesh *mesh, int times, AndiamoMesh **fine) {
    *fine = NULL;
    if (times < 0)
        return BAD_INPUT("%s: cannot be subdivided %d times", mesh->name, times);
    if ((double)mesh->cells.total * pow(1 << cell_dimension(mesh->kind), times) >
        (double)LOCAL_INDEX_MAX * size_of(mesh->comm))
        return BAD_INPUT("%s: after %d subdivisions, " TOO_LARGE_FOR_A_RANK, mesh->name, times);
    TRY(mesh_twin(mesh, fine));
    for (int level = 0; level < times; level++) {
        SCOPED(release_mesh) Mesh *coarse = *fine;
        TRY(mesh_create(mesh->comm, mesh->name, fine));
        TRY(mesh_deliver(subdivide_once(coarse, *fine), fine));
    }
    (*fine)->partitioner = mesh->partitioner;
    return ANDIAMO_OK;
}

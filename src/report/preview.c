#include "report/preview.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "mesh/triangulation.h"

enum {
    MOST_VERTICES = 40000,
    MOST_VERTICES_WITH_EDGES = 10000,
    FINEST_GRID = 1024
};

static int64_t pack(int64_t a, int64_t b, int64_t c) {
    return (a << PREVIEW_INDEX_BITS | b) << PREVIEW_INDEX_BITS | c;
}

/* The cube of a vertex, in a grid of that width; its own index if the width is 0. */
static int64_t cube_of(const Mesh *mesh, LocalIndex vertex, Vec3 origin, double width) {
    if (width == 0)
        return mesh->vertices.first + vertex;
    Vec3 place = vec3_scale(vec3_sub(mesh->points[vertex], origin), 1 / width);
    return pack((int64_t)place.x, (int64_t)place.y, (int64_t)place.z);
}

/* Lists the occupied cubes of all ranks, unless there are plainly too many. */
static Status find_cubes(Pool *pool, const Mesh *mesh, Vec3 origin, double width, List *cubes) {
    SCRATCH(scratch);
    GlobalIndex *own = NEW(&scratch, GlobalIndex, mesh->vertices.count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        own[vertex] = cube_of(mesh, vertex, origin, width);
    int64_t count = sort_unique(own, mesh->vertices.count);
    *cubes = (List){.count = (int64_t)reduce_real(mesh->comm, (double)count, MPI_MAX)};
    if (cubes->count > MOST_VERTICES)
        return ANDIAMO_OK;
    TRY(gather_everywhere(pool, mesh->comm, own, count, sizeof *own, cubes));
    cubes->count = sort_unique(cubes->items, cubes->count);
    return ANDIAMO_OK;
}

static Status merge_vertices(const Mesh *mesh, Preview *preview) {
    SCRATCH(scratch);
    Box bounds = mesh_bounds(mesh);
    double width = preview->decimated ? box_scale(bounds) / FINEST_GRID : 0;
    List cubes;
    TRY(find_cubes(&scratch, mesh, bounds.low, width, &cubes));
    while (cubes.count > MOST_VERTICES) {
        width *= fmax(1.1, pow((double)cubes.count / MOST_VERTICES,
                               1.0 / LARGER(cell_dimension(mesh->kind), 2)));
        TRY(find_cubes(&scratch, mesh, bounds.low, width, &cubes));
    }
    preview->count = (int)cubes.count;
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        preview->numbers[vertex] =
            (int)find_sorted(cubes.items, cubes.count, cube_of(mesh, vertex, bounds.low, width));
    return slab_fetch(&mesh->vertices, preview->numbers, sizeof(int), mesh->corners,
                      mesh_corner_count(mesh), preview->corner_numbers);
}

static void add_triangle(Pool *pool, List *triangles, int a, int b, int c) {
    int least = SMALLER(a, SMALLER(b, c)), most = LARGER(a, LARGER(b, c));
    if (a != b && b != c && c != a)
        APPEND(pool, triangles, int64_t, pack(least, a + b + c - least - most, most));
}

/* `corners` is NULL if all faces are triangles. */
static void add_face(Pool *pool, List *triangles, const int *numbers, const Vec3 *corners,
                     int size) {
    Places places[MAX_CELL_SIZE];
    if (corners)
        triangulate_polygon(corners, size, places);
    else
        triangulate_as_fan(size, places);
    for (int i = 0; i < size - 2; i++)
        add_triangle(pool, triangles, numbers[places[i][0]], numbers[places[i][1]],
                     numbers[places[i][2]]);
}

/* Keeps one of each; or, if `in_pairs`, only those that occur an odd number of times. That leaves
 * the surface of a solid, also after its vertices have been merged. */
static void drop_repeats(List *list, bool in_pairs) {
    int64_t *items = list->items, kept = 0;
    sort_indices(items, list->count);
    for (int64_t i = 0; i < list->count; i++)
        if (kept == 0 || items[kept - 1] != items[i])
            items[kept++] = items[i];
        else
            kept -= in_pairs;
    list->count = kept;
}

/* Appends to what rank 0 has. */
static Status collect(Pool *pool, MPI_Comm comm, List own, bool in_pairs, List *all) {
    SCRATCH(scratch);
    List gathered;
    drop_repeats(&own, in_pairs);
    TRY(gather_on_first(&scratch, comm, own.items, own.count, sizeof(int64_t), &gathered));
    drop_repeats(&gathered, in_pairs);
    for (int64_t i = 0; i < gathered.count; i++)
        APPEND(pool, all, int64_t, ((const int64_t *)gathered.items)[i]);
    return agree(comm, pool_status(pool));
}

static void add_edge(Pool *pool, List *edges, int a, int b) {
    if (a != b)
        APPEND(pool, edges, int64_t, pack(0, SMALLER(a, b), LARGER(a, b)));
}

Status preview_create(Pool *pool, const Mesh *mesh, Preview *preview) {
    SCRATCH(scratch);
    List faces = {0}, solid_faces = {0}, edges = {0}, lines = {0};
    *preview = (Preview){.decimated = mesh->vertices.total > MOST_VERTICES,
                         .numbers = NEW(pool, int, mesh->vertices.count),
                         .corner_numbers = NEW(pool, int, mesh_corner_count(mesh))};
    TRY_COLLECTIVE(mesh->comm, pool_status(pool));
    TRY(merge_vertices(mesh, preview));
    Vec3 *corners = NULL;
    if (mesh_count_cells(mesh, POLYGONS, 4, MAX_CELL_SIZE) > 0)
        TRY(mesh_corner_points(&scratch, mesh, &corners));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        const int *at = &preview->corner_numbers[mesh->cell_start[cell]];
        int size = mesh_cell_size(mesh, cell);
        if (mesh_cell_kind(mesh, cell) == LINES) {
            add_edge(&scratch, &lines, at[0], at[1]);
        } else if (mesh_cell_kind(mesh, cell) == TETRAHEDRA) {
            for (int k = 0; k < 4; k++)
                add_triangle(&scratch, &solid_faces, at[k], at[(k + 1) % 4], at[(k + 2) % 4]);
        } else {
            add_face(&scratch, &faces, at, corners ? &corners[mesh->cell_start[cell]] : NULL, size);
            for (int k = 0; k < size && mesh->vertices.total <= MOST_VERTICES_WITH_EDGES; k++)
                add_edge(&scratch, &edges, at[k], at[(k + 1) % size]);
        }
    }
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(collect(pool, mesh->comm, faces, false, &preview->triangles));
    TRY(collect(pool, mesh->comm, solid_faces, true, &preview->triangles));
    TRY(collect(pool, mesh->comm, lines, false, &preview->lines));
    return collect(pool, mesh->comm, edges, false, &preview->edges);
}

Status preview_points(Pool *pool, const Preview *preview, const Mesh *mesh, Vec3 **points) {
    double *counts = NEW_ZEROED(pool, double, preview->count);
    Vec3 *sums = *points = NEW_ZEROED(pool, Vec3, preview->count);
    TRY_COLLECTIVE(mesh->comm, pool_status(pool));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++) {
        int number = preview->numbers[vertex];
        sums[number] = vec3_add(sums[number], mesh->points[vertex]);
        counts[number]++;
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 3 * preview->count, MPI_DOUBLE, MPI_SUM, mesh->comm);
    MPI_Allreduce(MPI_IN_PLACE, counts, preview->count, MPI_DOUBLE, MPI_SUM, mesh->comm);
    for (int number = 0; number < preview->count; number++)
        sums[number] = vec3_scale(sums[number], 1 / counts[number]);
    return ANDIAMO_OK;
}

static double magnitude(const Field *field, LocalIndex row) {
    const double *values = field->values + (int64_t)row * field->components;
    return field->components == 1 ? fabs(values[0]) : vec3_length(vec3_of(values));
}

Status preview_field(Pool *pool, const Preview *preview, const Mesh *mesh, const Field *field,
                     double **values) {
    bool on_cells = field->location == ON_CELLS;
    const int *numbers = on_cells ? preview->corner_numbers : preview->numbers;
    double *largest = *values = NEW_ZEROED(pool, double, preview->count);
    TRY_COLLECTIVE(mesh->comm, pool_status(pool));
    for (LocalIndex i = 0; i < mesh_slab(mesh, field->location)->count; i++)
        for (int64_t k = on_cells ? mesh->cell_start[i] : i;
             k < (on_cells ? mesh->cell_start[i + 1] : i + 1); k++)
            largest[numbers[k]] = fmax(largest[numbers[k]], magnitude(field, i));
    MPI_Allreduce(MPI_IN_PLACE, largest, preview->count, MPI_DOUBLE, MPI_MAX, mesh->comm);
    return ANDIAMO_OK;
}

#include "report/preview.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "mesh/triangulation.h"

#include <stdlib.h>

enum {
    FINEST_GRID = 1024,
    GRID_BITS = 11,
    MOST_GROUPS = 1 << 24
};

typedef struct Grid {
    Vec3 origin;
    double width; /* Of a cube; 0 keeps all vertices apart. */
    const double *groups;
} Grid;

static int64_t cube_of(const Mesh *mesh, const Grid *grid, LocalIndex vertex) {
    if (grid->width == 0)
        return mesh->vertices.first + vertex;
    Vec3 place = vec3_scale(vec3_sub(mesh->points[vertex], grid->origin), 1 / grid->width);
    int64_t cube = grid->groups ? (int64_t)fmin(fmax(grid->groups[vertex], 0), MOST_GROUPS) : 0;
    for (int axis = 0; axis < 3; axis++)
        cube = cube << GRID_BITS | (int64_t)place.at[axis];
    return cube;
}

/* Lists the occupied cubes of all ranks, unless there are plainly too many. */
static Status find_cubes(Pool *pool, const Mesh *mesh, const Grid *grid, int most, List *cubes) {
    SCRATCH(scratch);
    GlobalIndex *own = NEW(&scratch, GlobalIndex, mesh->vertices.count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        own[vertex] = cube_of(mesh, grid, vertex);
    int64_t count = sort_unique(own, mesh->vertices.count);
    *cubes = (List){.count = (int64_t)reduce_real(mesh->comm, (double)count, MPI_MAX)};
    if (cubes->count > most)
        return ANDIAMO_OK;
    TRY(gather_everywhere(pool, mesh->comm, own, count, sizeof *own, cubes));
    cubes->count = sort_unique(cubes->items, cubes->count);
    return ANDIAMO_OK;
}

static Status merge_vertices(const Mesh *mesh, const double *groups, int most, Preview *preview) {
    SCRATCH(scratch);
    Box bounds = mesh_bounds(mesh);
    Grid grid = {bounds.low, preview->decimated ? box_scale(bounds) / FINEST_GRID : 0, groups};
    List cubes;
    TRY(find_cubes(&scratch, mesh, &grid, most, &cubes));
    while (cubes.count > most) {
        grid.width *=
            fmax(1.1, pow((double)cubes.count / most, 1.0 / LARGER(cell_dimension(mesh->kind), 2)));
        if (grid.groups && grid.width > box_scale(bounds)) /* The groups alone are too many. */
            grid = (Grid){bounds.low, box_scale(bounds) / FINEST_GRID, NULL};
        TRY(find_cubes(&scratch, mesh, &grid, most, &cubes));
    }
    preview->count = (int)cubes.count;
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        preview->numbers[vertex] =
            (int)find_sorted(cubes.items, cubes.count, cube_of(mesh, &grid, vertex));
    return slab_fetch(&mesh->vertices, preview->numbers, sizeof(int), mesh->corners,
                      mesh_corner_count(mesh), preview->corner_numbers);
}

static void add_simplex(Pool *pool, List *list, int a, int b, int c, GlobalIndex cell) {
    if (a != b && b != c && c != a)
        APPEND(pool, list, Simplex, ((Simplex){{a, b, c}, cell}));
}

static void add_triangles(Pool *pool, List *list, const int *numbers, const Places *places,
                          int count, GlobalIndex cell) {
    for (int i = 0; i < count; i++)
        add_simplex(pool, list, numbers[places[i][0]], numbers[places[i][1]], numbers[places[i][2]],
                    cell);
}

/* The same for any order of the corners. */
static int64_t key_of(const Simplex *simplex) {
    int64_t a = simplex->corners[0] + 1, b = simplex->corners[1] + 1, c = simplex->corners[2] + 1;
    int64_t least = SMALLER(a, SMALLER(b, c)), most = LARGER(a, LARGER(b, c));
    return least << 42 | (a + b + c - least - most) << 21 | most;
}

static int compare(int64_t a, int64_t b) {
    return (a > b) - (a < b);
}

static int by_corners(const void *left, const void *right) {
    const Simplex *a = left, *b = right;
    return 2 * compare(key_of(a), key_of(b)) + compare(a->cell, b->cell);
}

static int by_cell(const void *left, const void *right) {
    const Simplex *a = left, *b = right;
    return 2 * compare(a->cell, b->cell) + compare(key_of(a), key_of(b));
}

static void sort_simplices(List *list, int (*order)(const void *, const void *)) {
    if (list->count > 0)
        qsort(list->items, (size_t)list->count, sizeof(Simplex), order);
}

/* Keeps one of each; or, if `in_pairs`, only those that occur an odd number of times. That leaves
 * the surface of a solid, also after its vertices have been merged. */
static void drop_repeats(List *list, bool in_pairs) {
    Simplex *items = list->items;
    int64_t kept = 0;
    sort_simplices(list, by_corners);
    for (int64_t i = 0; i < list->count; i++)
        if (kept == 0 || key_of(&items[kept - 1]) != key_of(&items[i]))
            items[kept++] = items[i];
        else
            kept -= in_pairs;
    list->count = kept;
}

/* Adds to what rank 0 has. */
static Status collect(Pool *pool, MPI_Comm comm, List own, bool in_pairs, List *all) {
    SCRATCH(scratch);
    List gathered;
    drop_repeats(&own, in_pairs);
    TRY(gather_on_first(&scratch, comm, own.items, own.count, sizeof(Simplex), &gathered));
    drop_repeats(&gathered, in_pairs);
    for (int64_t i = 0; i < gathered.count; i++)
        APPEND(pool, all, Simplex, ((const Simplex *)gathered.items)[i]);
    sort_simplices(all, by_cell);
    return agree(comm, pool_status(pool));
}

static Status collect_simplices(Pool *pool, const Mesh *mesh, Preview *preview) {
    static const Places tetrahedron_faces[] = {{0, 2, 1}, {0, 1, 3}, {1, 2, 3}, {0, 3, 2}};
    SCRATCH(scratch);
    List faces = {0}, solid_faces = {0}, lines = {0};
    Vec3 *corners = NULL;
    if (mesh_count_cells(mesh, POLYGONS, 4, MAX_CELL_SIZE) > 0)
        TRY(mesh_corner_points(&scratch, mesh, &corners));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        const int *at = &preview->corner_numbers[mesh->cell_start[cell]];
        GlobalIndex index = mesh->cells.first + cell;
        int size = mesh_cell_size(mesh, cell);
        Places places[MAX_CELL_SIZE];
        if (mesh_cell_kind(mesh, cell) == LINES) {
            add_simplex(&scratch, &lines, at[0], at[1], -1, index);
        } else if (mesh_cell_kind(mesh, cell) == TETRAHEDRA) {
            add_triangles(&scratch, &solid_faces, at, tetrahedron_faces, 4, index);
        } else {
            if (corners)
                triangulate_polygon(&corners[mesh->cell_start[cell]], size, places);
            else
                triangulate_as_fan(size, places);
            add_triangles(&scratch, &faces, at, places, size - 2, index);
        }
    }
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(collect(pool, mesh->comm, faces, false, &preview->triangles));
    TRY(collect(pool, mesh->comm, solid_faces, true, &preview->triangles));
    return collect(pool, mesh->comm, lines, false, &preview->lines);
}

/* Numbers the vertices in the order of their first use, which keeps neighbours together and leaves
 * out the inside of a solid. */
static Status renumber(const Mesh *mesh, Preview *preview) {
    SCRATCH(scratch);
    int old_count = preview->count, *numbers = NEW(&scratch, int, old_count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    for (int old = 0; old < old_count; old++)
        numbers[old] = -1;
    preview->count = 0;
    const List *lists[] = {&preview->triangles, &preview->lines};
    for (int i = 0; i < COUNT_OF(lists); i++)
        for (int64_t k = 0; k < 3 * lists[i]->count; k++) {
            int *corner = &((Simplex *)lists[i]->items)[k / 3].corners[k % 3];
            if (*corner >= 0 && numbers[*corner] < 0)
                numbers[*corner] = preview->count++;
            *corner = *corner < 0 ? -1 : numbers[*corner];
        }
    MPI_Bcast(numbers, old_count, MPI_INT, 0, mesh->comm);
    MPI_Bcast(&preview->count, 1, MPI_INT, 0, mesh->comm);
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        preview->numbers[vertex] = numbers[preview->numbers[vertex]];
    for (int64_t k = 0; k < mesh_corner_count(mesh); k++)
        preview->corner_numbers[k] = numbers[preview->corner_numbers[k]];
    return ANDIAMO_OK;
}

Status preview_create(Pool *pool, const Mesh *mesh, const double *groups, int most_vertices,
                      Preview *preview) {
    *preview = (Preview){.decimated = mesh->vertices.total > most_vertices,
                         .numbers = NEW(pool, int, mesh->vertices.count),
                         .corner_numbers = NEW(pool, int, mesh_corner_count(mesh))};
    TRY_COLLECTIVE(mesh->comm, pool_status(pool));
    TRY(merge_vertices(mesh, groups, most_vertices, preview));
    TRY(collect_simplices(pool, mesh, preview));
    bool has_cells = total_count(mesh->comm, preview->triangles.count + preview->lines.count) > 0;
    return has_cells ? renumber(mesh, preview) : ANDIAMO_OK;
}

Status preview_outline(Pool *pool, const Preview *preview, const Mesh *mesh, List *sides) {
    SCRATCH(scratch);
    List own = {0};
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        const int *at = &preview->corner_numbers[mesh->cell_start[cell]];
        int size = mesh_cell_kind(mesh, cell) == POLYGONS ? mesh_cell_size(mesh, cell) : 0;
        for (int k = 0; k < size; k++)
            add_simplex(&scratch, &own, at[k], at[(k + 1) % size], -1, mesh->cells.first + cell);
    }
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    *sides = (List){0};
    return collect(pool, mesh->comm, own, true, sides);
}

Status preview_points(Pool *pool, const Preview *preview, const Mesh *mesh, Vec3 **points) {
    double *counts = NEW_ZEROED(pool, double, preview->count);
    Vec3 *sums = *points = NEW_ZEROED(pool, Vec3, preview->count);
    TRY_COLLECTIVE(mesh->comm, pool_status(pool));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++) {
        int number = preview->numbers[vertex];
        if (number >= 0)
            sums[number] = vec3_add(sums[number], mesh->points[vertex]), counts[number]++;
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 3 * preview->count, MPI_DOUBLE, MPI_SUM, mesh->comm);
    MPI_Allreduce(MPI_IN_PLACE, counts, preview->count, MPI_DOUBLE, MPI_SUM, mesh->comm);
    for (int number = 0; number < preview->count; number++)
        sums[number] = vec3_scale(sums[number], 1 / counts[number]);
    return ANDIAMO_OK;
}

static double scalar_of(const Field *field, LocalIndex row) {
    const double *values = field->values + (int64_t)row * field->components;
    return field->components == 1 ? values[0] : vec3_length(vec3_of(values));
}

static Status fetch_cell_values(Pool *pool, const Preview *preview, const Mesh *mesh,
                                const Field *field, List *values) {
    const Simplex *triangles = preview->triangles.items, *lines = preview->lines.items;
    int64_t triangle_count = preview->triangles.count;
    values->count = triangle_count + preview->lines.count;
    values->items = NEW(pool, double, values->count);
    GlobalIndex *cells = NEW(pool, GlobalIndex, values->count);
    double *scalars = NEW(pool, double, mesh->cells.count);
    TRY_COLLECTIVE(mesh->comm, pool_status(pool));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++)
        scalars[cell] = scalar_of(field, cell);
    for (int64_t i = 0; i < values->count; i++)
        cells[i] = i < triangle_count ? triangles[i].cell : lines[i - triangle_count].cell;
    return slab_fetch(&mesh->cells, scalars, sizeof(double), cells, values->count, values->items);
}

Status preview_field(Pool *pool, const Preview *preview, const Mesh *mesh, const Field *field,
                     List *values) {
    if (preview_keeps_cells(preview, field))
        return fetch_cell_values(pool, preview, mesh, field, values);
    bool on_cells = field->location == ON_CELLS;
    const int *numbers = on_cells ? preview->corner_numbers : preview->numbers;
    int count = preview->count;
    double *above = NEW_ZEROED(pool, double, 2 * (int64_t)count); /* Above zero, and below. */
    TRY_COLLECTIVE(mesh->comm, pool_status(pool));
    double *below = above + count;
    for (LocalIndex i = 0; i < mesh_slab(mesh, field->location)->count; i++)
        for (int64_t k = on_cells ? mesh->cell_start[i] : i;
             k < (on_cells ? mesh->cell_start[i + 1] : i + 1); k++)
            if (numbers[k] >= 0) {
                above[numbers[k]] = fmax(above[numbers[k]], scalar_of(field, i));
                below[numbers[k]] = fmax(below[numbers[k]], -scalar_of(field, i));
            }
    MPI_Allreduce(MPI_IN_PLACE, above, 2 * count, MPI_DOUBLE, MPI_MAX, mesh->comm);
    for (int number = 0; number < count; number++)
        above[number] = above[number] >= below[number] ? above[number] : -below[number];
    *values = (List){.items = above, .count = count};
    return ANDIAMO_OK;
}

/* Meshes from formulas. A shape is a mapped grid, so a rank computes only its own slabs. */
#include "mesh/hilbert.h"
#include "mesh/mesh.h"

#include <string.h>

enum {
    MAX_RESOLUTION = 100000
};

/* How a grid square or cube falls into cells. Bit k of a corner is its offset along axis k. */
typedef struct Pattern {
    int cell_count, cell_size;
    int corners[6][4];
} Pattern;

static const Pattern one_quad = {1, 4, {{0, 1, 3, 2}}};
static const Pattern two_triangles = {2, 3, {{0, 1, 3}, {0, 3, 2}}};
static const Pattern six_tetrahedra = {
    6, 4, {{0, 1, 3, 7}, {0, 3, 2, 7}, {0, 2, 6, 7}, {0, 6, 4, 7}, {0, 4, 5, 7}, {0, 5, 1, 7}}};

typedef struct Shape {
    const char *name;
    const Pattern *pattern;
    int default_resolution;
    int proportions[3]; /* Cells along each axis, for each unit of resolution. */
    bool periodic;
    Vec3 (*place)(Vec3 unit_cube_point);
} Shape;

/* A vault with a wave in it, over a bent plan: doubly curved, so its quads are twisted. */
static Vec3 place_on_roof(Vec3 at) {
    double u = 2 * at.x - 1, v = 2 * at.y - 1;
    double height = 5 * (1 - v * v) * (1 - 0.4 * u * u) + 1.5 * sin(4 * u + 1.5 * v) + 2 * u * v;
    return vec3(20 * u + 1.5 * sin(2 * v), 10 * v + 2 * cos(2.5 * u), height);
}

/* The grid winds around the tube, away from the lines of curvature. */
static Vec3 place_on_torus(Vec3 at) {
    double around = 2 * M_PI * at.x, across = 2 * M_PI * at.y + 0.6 * sin(3 * around);
    double radius = 3 + cos(across);
    return vec3(radius * cos(around), radius * sin(around), sin(across));
}

static Vec3 place_in_bar(Vec3 at) {
    return vec3(8 * at.x, at.y, at.z);
}

static Vec3 place_on_sheet(Vec3 at) {
    return vec3(at.x - 0.5, 0, 0.5 - at.y);
}

/* Each eighth of the square goes to one of the octagon's. */
static Vec3 place_in_octagon(Vec3 at) {
    double u = 2 * at.x - 1, v = 2 * at.y - 1, across = fmin(fabs(u), fabs(v));
    return vec3(copysign(fabs(u) - across + across * M_SQRT1_2, u),
                copysign(fabs(v) - across + across * M_SQRT1_2, v), 0);
}

static const Shape shapes[] = {
    {"roof", &one_quad, 40, {2, 1, 0}, false, place_on_roof},
    {"torus", &one_quad, 32, {3, 1, 0}, true, place_on_torus},
    {"sheet", &two_triangles, 40, {1, 1, 0}, false, place_on_sheet},
    {"bar", &two_triangles, 20, {8, 1, 0}, false, place_in_bar},
    {"octagon", &two_triangles, 1, {2, 2, 0}, false, place_in_octagon},
    {"hilbert", NULL, 3, {0}, false, NULL},
    {"beam", &six_tetrahedra, 6, {8, 1, 1}, false, place_in_bar},
};

/* The first axis varies slowest, so the first and the last vertices are the ends of a bar. */
typedef struct Grid {
    int64_t cells[3], vertices[3];
} Grid;

static void grid_position(const int64_t extent[3], GlobalIndex index, int64_t position[3]) {
    for (int axis = 2; axis >= 0; axis--) {
        position[axis] = index % extent[axis];
        index /= extent[axis];
    }
}

static void place_vertices(const Shape *shape, const Grid *grid, Mesh *mesh) {
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++) {
        int64_t position[3];
        grid_position(grid->vertices, mesh->vertices.first + vertex, position);
        Vec3 at;
        for (int axis = 0; axis < 3; axis++)
            at.at[axis] = (double)position[axis] / (double)grid->cells[axis];
        mesh->points[vertex] = shape->place(at);
    }
}

static void connect_cells(const Pattern *pattern, const Grid *grid, Mesh *mesh) {
    int64_t corner = 0;
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        GlobalIndex index = mesh->cells.first + cell;
        int64_t position[3];
        grid_position(grid->cells, index / pattern->cell_count, position);
        for (int k = 0; k < pattern->cell_size; k++) {
            int offsets = pattern->corners[index % pattern->cell_count][k];
            GlobalIndex vertex = 0;
            for (int axis = 0; axis < 3; axis++)
                vertex = vertex * grid->vertices[axis] +
                         (position[axis] + (offsets >> axis & 1)) % grid->vertices[axis];
            mesh->corners[corner++] = vertex;
        }
        mesh->cell_start[cell + 1] = corner;
    }
}

static Status generate(const Shape *shape, int resolution, Mesh *mesh) {
    Grid grid;
    GlobalIndex vertex_count = 1, cell_count = shape->pattern->cell_count;
    for (int axis = 0; axis < 3; axis++) {
        int64_t cells = (int64_t)shape->proportions[axis] * resolution;
        grid.cells[axis] = LARGER(cells, 1);
        grid.vertices[axis] = shape->periodic ? grid.cells[axis] : cells + 1;
        vertex_count *= grid.vertices[axis];
        cell_count *= grid.cells[axis];
    }
    TRY(mesh_allocate(mesh, shape->proportions[2] ? TETRAHEDRA : POLYGONS, vertex_count,
                      cell_count));
    mesh->corners =
        NEW(&mesh->memory, GlobalIndex, (int64_t)mesh->cells.count * shape->pattern->cell_size);
    TRY_COLLECTIVE(mesh->comm, pool_status(&mesh->memory));
    place_vertices(shape, &grid, mesh);
    connect_cells(shape->pattern, &grid, mesh);
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_mesh_generate(MPI_Comm comm, const char *shape, int resolution,
                                    AndiamoMesh **mesh) {
    *mesh = NULL;
    for (const Shape *known = shapes; known < shapes + COUNT_OF(shapes); known++) {
        if (strcmp(known->name, shape) != 0)
            continue;
        int least = known->periodic ? 3 : 1;
        if (resolution == 0)
            resolution = known->default_resolution;
        if (resolution < least || resolution > MAX_RESOLUTION)
            return BAD_INPUT("the resolution of a %s lies between %d and %d, not at %d", shape,
                             least, MAX_RESOLUTION, resolution);
        TRY(mesh_create(comm, shape, mesh));
        return mesh_deliver(known->place ? generate(known, resolution, *mesh)
                                         : generate_hilbert(resolution, *mesh),
                            mesh);
    }
    return BAD_INPUT(
        "unknown shape '%s'; there are roof, torus, sheet, bar, octagon, hilbert and beam", shape);
}

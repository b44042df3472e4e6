/* A mesh as its file has it: vertices and cells in file order, each cut into slabs. */
#pragma once

#include "andiamo/mesh.h"
#include "base/pool.h"
#include "base/slab.h"
#include "base/vec3.h"
#include "mesh/cell.h"
#include "mesh/obj_attributes.h"

enum {
    MAX_CELL_SIZE = 1024,
    MAX_FIELDS = 64,
    MAX_FIELD_NAME = 64
};

/* Beyond this, single-precision parts of the solver overflow. */
#define MAX_COORDINATE 1e15

typedef enum Location {
    ON_VERTICES,
    ON_CELLS
} Location;

/* The vertex fields that hold texture coordinates. */
#define TEXTURE_U "texture_u"
#define TEXTURE_V "texture_v"

typedef struct Field {
    char name[MAX_FIELD_NAME];
    Location location;
    int components; /* 1, 3 for a vector, or 6 for a symmetric tensor: xx, yy, zz, xy, yz, xz. */
    double *values;
} Field;

typedef struct AndiamoMesh {
    MPI_Comm comm;
    Pool memory;
    int extra_owners;
    char *name;      /* For messages: the path, or the shape. */
    CellKind kind;   /* Of the cells of the highest dimension; POLYGONS if there are no cells. */
    CellKinds kinds; /* Of all ranks' cells. */
    uint8_t *cell_kinds; /* The CellKind of each; NULL unless they are mixed. */
    AndiamoPartitioner partitioner;
    bool only_fans; /* Concave faces count as fans too, for checkpoints that were solved so. */
    Slab vertices, cells;
    Vec3 *points;
    int64_t *cell_start; /* Into corners; from 0 on every rank. */
    GlobalIndex *corners;
    struct AndiamoMesh *cell_owner; /* Of a twin. */
    struct AndiamoMesh *texture;    /* The same cells in the plane, if they are cut apart there. */
    double plane_unit; /* The length of a unit of the texture, or of a flat mesh; 0 if unknown. */
    ObjAttributes *obj_attributes; /* May be NULL. */
    Field fields[MAX_FIELDS];
    int field_count;
} Mesh;

/* A mesh of nothing. Collective. */
Status mesh_create(MPI_Comm comm, const char *name, Mesh **mesh);

/* Sets the slabs, and allocates the points and cell starts. Collective. */
Status mesh_allocate(Mesh *mesh, CellKind kind, GlobalIndex vertex_count, GlobalIndex cell_count);

typedef struct CellList {
    int64_t count;
    GlobalIndex *indices; /* In the file. */
    int64_t *sizes;
    GlobalIndex *corners;
} CellList;

/* Fills the cells of an allocated mesh from lists that name each once, on any rank. Collective. */
Status mesh_set_cells(Mesh *mesh, CellList cells);

/* Replaces the one kind that mesh_allocate gave all cells. The ranks give runs of CellKind, in rank
 * order. Collective. */
Status mesh_set_kinds(Mesh *mesh, int64_t count, const uint8_t *kinds);

/* Drops the polygons and lines whose vertices all belong to tetrahedra: that is how mesh generators
 * mark the boundary of a solid. Collective. */
Status mesh_drop_boundary_cells(Mesh *mesh);

/* The values of the field of that name, which is added if it is new. Collective. */
Status mesh_wide_field(Mesh *mesh, const char *name, Location location, int components,
                       double **values);

static inline Status mesh_field(Mesh *mesh, const char *name, Location location, double **values) {
    return mesh_wide_field(mesh, name, location, 1, values);
}

/* NULL unless there is one, of one component. Local. */
double *mesh_find_field(const Mesh *mesh, const char *name, Location location);

/* A mesh with points of its own, a copy at first, and no fields, that shares another's cells and
 * keeps them alive. Collective. */
Status mesh_twin(const Mesh *original, Mesh **twin);

static inline void release_mesh(Mesh **mesh) {
    andiamo_mesh_free(*mesh);
}

/* Hands a finished mesh to the caller, or frees a failed one. */
Status mesh_deliver(Status status, Mesh **mesh);

static inline const Slab *mesh_slab(const Mesh *mesh, Location location) {
    return location == ON_VERTICES ? &mesh->vertices : &mesh->cells;
}

static inline bool mesh_has(const Mesh *mesh, CellKind kind) {
    return has_kind(mesh->kinds, kind);
}

static inline CellKind mesh_cell_kind(const Mesh *mesh, LocalIndex cell) {
    return mesh->cell_kinds ? (CellKind)mesh->cell_kinds[cell] : mesh->kind;
}

static inline int mesh_cell_size(const Mesh *mesh, LocalIndex cell) {
    return (int)(mesh->cell_start[cell + 1] - mesh->cell_start[cell]);
}

static inline int64_t mesh_corner_count(const Mesh *mesh) {
    return mesh->cell_start[mesh->cells.count];
}

static inline bool is_coordinate(double value) {
    return fabs(value) <= MAX_COORDINATE;
}

/* The point of each corner of this rank's cells. Collective. */
Status mesh_corner_points(Pool *pool, const Mesh *mesh, Vec3 **points);

/* Local. */
Status mesh_check_points(const Mesh *mesh);

/* Collective. */
Box mesh_bounds(const Mesh *mesh);

/* How many cells of a kind have from `least` to `most` vertices. Collective. */
int64_t mesh_count_cells(const Mesh *mesh, CellKind kind, int least, int most);

/* Of the mesh's size: what a single-precision exporter may leave of a constant z. */
#define FLATNESS_TOLERANCE 1e-6

static inline bool is_flat(Box bounds) {
    return bounds.high.z - bounds.low.z <= FLATNESS_TOLERANCE * box_scale(bounds);
}

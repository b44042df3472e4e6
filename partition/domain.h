/* One rank's part of a mesh.
 *
 * Every vertex has one owner. A rank holds every cell that touches a vertex it owns, so it sees the
 * whole star of each; the other vertices of those cells are its ghosts. A cell's home is the owner
 * of its first vertex, and only there does the cell count.
 *
 * Local indices run over the owned vertices, in spatial order, and then over the ghosts. Numbers
 * are the global counterpart: rank by rank, and within a rank as the local indices. They number the
 * rows of the matrix. File indices are the vertices' places in the mesh file. */
#pragma once

#include "mesh/mesh.h"

typedef struct Domain {
    MPI_Comm comm;
    Pool memory;
    char *name; /* This and the next six are the mesh's. */
    ObjAttributes *obj_attributes;
    CellKind kind;
    CellKinds kinds;
    AndiamoPartitioner partitioner;
    bool only_fans;
    Slab file_vertices, file_cells;

    LocalIndex owned_count, ghost_count;
    GlobalIndex *first_numbers; /* Of each rank, and the total. */
    GlobalIndex first_number;   /* Of this rank. */
    GlobalIndex *ghost_numbers; /* Ascending. */
    GlobalIndex *file_indices;  /* Of owned vertices and ghosts. */
    Vec3 *points;               /* Of owned vertices and ghosts. */

    LocalIndex cell_count; /* In file order. */
    GlobalIndex *cell_file_indices;
    uint8_t *cell_kinds; /* NULL unless the mesh's are mixed. */
    int common_size;     /* Of all cells; 0 if they differ, and only then is there cell_start. */
    int64_t *cell_start;
    LocalIndex *corners;
} Domain;

/* Sends each vertex of the mesh's slab to its owner, with its cells. With NULL for owners, vertices
 * stay where they are. Collective. */
Status domain_create(const Mesh *mesh, const int *owners, Domain *domain);

void domain_release(Domain *domain);

/* For constraints that reach beyond the cells. Negative numbers are passed over. The points move,
 * and the ghosts get new local indices. Collective. */
Status domain_add_ghosts(Domain *domain, const Mesh *mesh, const GlobalIndex *numbers,
                         int64_t count);

/* Of any file indices. Collective. */
Status domain_find_numbers(const Domain *domain, const GlobalIndex *indices, int64_t count,
                           GlobalIndex *numbers);

/* The way back: a new mesh with the domain's cells, whose points the caller fills. Collective. */
Status domain_to_mesh(const Domain *domain, Mesh **mesh);

static inline LocalIndex domain_vertex_count(const Domain *domain) {
    return domain->owned_count + domain->ghost_count;
}

static inline GlobalIndex domain_number(const Domain *domain, LocalIndex vertex) {
    return vertex < domain->owned_count ? domain->first_number + vertex
                                        : domain->ghost_numbers[vertex - domain->owned_count];
}

static inline bool domain_owns(const Domain *domain, GlobalIndex number) {
    return number >= domain->first_number && number < domain->first_number + domain->owned_count;
}

/* Of a number that is owned, or a ghost's. */
static inline LocalIndex domain_local_index(const Domain *domain, GlobalIndex number) {
    return (LocalIndex)(domain_owns(domain, number)
                            ? number - domain->first_number
                            : domain->owned_count +
                                  find_sorted(domain->ghost_numbers, domain->ghost_count, number));
}

static inline int64_t domain_first_corner(const Domain *domain, LocalIndex cell) {
    return domain->common_size ? (int64_t)cell * domain->common_size : domain->cell_start[cell];
}

static inline CellKind domain_cell_kind(const Domain *domain, LocalIndex cell) {
    return domain->cell_kinds ? (CellKind)domain->cell_kinds[cell] : domain->kind;
}

static inline int domain_cell_size(const Domain *domain, LocalIndex cell) {
    return (int)(domain_first_corner(domain, cell + 1) - domain_first_corner(domain, cell));
}

static inline const LocalIndex *domain_cell(const Domain *domain, LocalIndex cell) {
    return &domain->corners[domain_first_corner(domain, cell)];
}

static inline bool domain_is_home(const Domain *domain, LocalIndex cell) {
    return domain_cell(domain, cell)[0] < domain->owned_count;
}

/* Move one item for each owned vertex from and to a piece in file order. Collective. */
static inline Status domain_fetch(const Domain *domain, const void *piece, size_t item_size,
                                  void *owned) {
    return slab_fetch(&domain->file_vertices, piece, item_size, domain->file_indices,
                      domain->owned_count, owned);
}

static inline Status domain_store(const Domain *domain, void *piece, size_t item_size,
                                  const void *owned) {
    return slab_store(&domain->file_vertices, piece, item_size, domain->file_indices,
                      domain->owned_count, owned);
}

/* The same for cells, each from its home. Overwrites the values. Collective. */
Status domain_store_cells(const Domain *domain, void *piece, size_t item_size, void *values);

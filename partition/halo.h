/* Keeps ghost copies of a distributed array's items, through a PetscSF. All collective. */
#pragma once

#include "base/petsc.h"
#include "partition/domain.h"

#include <petscsf.h>

/* On one rank there is no forest, and nothing to do. */
typedef struct Halo {
    PetscSF forest;
    MPI_Datatype item;
    bool owns_item;
    int neighbours;
    int64_t bytes;
} Halo;

/* An item is `width` values of `type`. first_numbers has each rank's first item. */
Status halo_create(MPI_Comm comm, const GlobalIndex *first_numbers,
                   const GlobalIndex *ghost_numbers, LocalIndex ghost_count, MPI_Datatype type,
                   int width, Halo *halo);
void halo_release(Halo *halo);

/* For `width` doubles at each vertex of a domain. */
static inline Status domain_halo(const Domain *domain, int width, Halo *halo) {
    return halo_create(domain->comm, domain->first_numbers, domain->ghost_numbers,
                       domain->ghost_count, MPI_DOUBLE, width, halo);
}

/* Copies owned items to their ghosts. Between the two calls the owned items may be read. */
Status halo_begin_update(const Halo *halo, const void *owned, void *ghosts);
Status halo_end_update(const Halo *halo, const void *owned, void *ghosts);

static inline Status halo_update(const Halo *halo, const void *owned, void *ghosts) {
    TRY(halo_begin_update(halo, owned, ghosts));
    return halo_end_update(halo, owned, ghosts);
}

/* Folds ghosts into their owners' items, in a fixed order. */
Status halo_reduce(const Halo *halo, const void *ghosts, void *owned, MPI_Op operation);

#include "partition/halo.h"

#include "base/pool.h"
#include "base/traffic.h"

Status halo_create(MPI_Comm comm, const GlobalIndex *first_numbers,
                   const GlobalIndex *ghost_numbers, LocalIndex ghost_count, MPI_Datatype type,
                   int width, Halo *halo) {
    *halo = (Halo){0};
    int rank = rank_of(comm), ranks = size_of(comm);
    if (ranks == 1)
        return ANDIAMO_OK;
    SCRATCH(scratch);
    PetscSFNode *roots = NEW(&scratch, PetscSFNode, ghost_count);
    TRY_COLLECTIVE(comm, pool_status(&scratch));
    for (LocalIndex ghost = 0; ghost < ghost_count; ghost++) {
        int64_t owner = find_sorted(first_numbers, ranks, ghost_numbers[ghost]);
        assert(ghost_numbers[ghost] >= 0 && ghost_numbers[ghost] < first_numbers[ranks]);
        halo->neighbours += ghost == 0 || roots[ghost - 1].rank != owner;
        roots[ghost].rank = (int)owner;
        roots[ghost].index = (PetscInt)(ghost_numbers[ghost] - first_numbers[owner]);
    }
    TRY_PETSC(PetscSFCreate(comm, &halo->forest));
    halo->item = type;
    halo->owns_item = width > 1; /* PETSc cannot reduce a derived type of one value. */
    if (halo->owns_item) {
        MPI_Type_contiguous(width, type, &halo->item);
        MPI_Type_commit(&halo->item);
    }
    TRY_PETSC(PetscSFSetGraph(halo->forest,
                              (PetscInt)(first_numbers[rank + 1] - first_numbers[rank]),
                              ghost_count, NULL, PETSC_COPY_VALUES, roots, PETSC_COPY_VALUES));
    TRY_PETSC(PetscSFSetFromOptions(halo->forest));
    TRY_PETSC(PetscSFSetUp(halo->forest));
    int item_bytes = 0;
    MPI_Type_size(halo->item, &item_bytes);
    halo->bytes = (int64_t)ghost_count * item_bytes;
    return ANDIAMO_OK;
}

void halo_release(Halo *halo) {
    if (!halo->forest)
        return;
    PetscSFDestroy(&halo->forest);
    if (halo->owns_item)
        MPI_Type_free(&halo->item);
}

/* Messages and bytes are counted on the rank that has the ghosts. */
static Status finish_exchange(const Halo *halo, double started, PetscErrorCode code) {
    traffic.halo_seconds += seconds_now() - started;
    traffic.messages += halo->neighbours;
    traffic.bytes += halo->bytes;
    return petsc_status(code);
}

Status halo_begin_update(const Halo *halo, const void *owned, void *ghosts) {
    if (!halo->forest)
        return ANDIAMO_OK;
    double started = seconds_now();
    TRY_PETSC(PetscSFBcastBegin(halo->forest, halo->item, owned, ghosts, MPI_REPLACE));
    traffic.halo_seconds += seconds_now() - started;
    return ANDIAMO_OK;
}

Status halo_end_update(const Halo *halo, const void *owned, void *ghosts) {
    if (!halo->forest)
        return ANDIAMO_OK;
    double started = seconds_now();
    return finish_exchange(halo, started,
                           PetscSFBcastEnd(halo->forest, halo->item, owned, ghosts, MPI_REPLACE));
}

Status halo_reduce(const Halo *halo, const void *ghosts, void *owned, MPI_Op operation) {
    if (!halo->forest)
        return ANDIAMO_OK;
    double started = seconds_now();
    TRY_PETSC(PetscSFReduceBegin(halo->forest, halo->item, ghosts, owned, operation));
    return finish_exchange(halo, started,
                           PetscSFReduceEnd(halo->forest, halo->item, ghosts, owned, operation));
}

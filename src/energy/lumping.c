/* Adds up each row's diagonal, and a bound on its absolute sum, block by block. */
#include "base/damping.h"
#include "energy/assembly.h"
#include "energy/moves.h"

typedef struct RowSums {
    double diagonal, absolute;
} RowSums;

static void add_slice(const Tile *tile, const Slice *slice, const bool *fixed, double *block,
                      RowSums *sums) {
    int lanes = simd_lanes(), arity = slice->term->arity;
    for (int i = 0; i < slice->count; i++) {
        const LocalIndex *points = &slice->indices[slice_slot(lanes, i, 0, arity)];
        find_block(slice, i, block);
        for (int k = 0; k < arity; k++) {
            LocalIndex column = tile_vertex(tile, points[k * lanes]);
            sums[column].diagonal += slice->term->weight * block[k * arity + k];
            for (int row = 0; row < arity && !fixed[column]; row++)
                sums[tile_vertex(tile, points[row * lanes])].absolute +=
                    slice->term->weight * fabs(block[k * arity + row]);
        }
    }
}

static Status fill_diagonal(const Domain *domain, const RowSums *sums, Mat matrix) {
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        PetscInt row = (PetscInt)domain_number(domain, vertex);
        double value = damped_diagonal(sums[vertex].diagonal, sums[vertex].absolute);
        TRY_PETSC(MatSetValue(matrix, row, row, value > 0 ? value : 1, INSERT_VALUES));
    }
    return ANDIAMO_OK;
}

Status assemble_lumped_stiffness(const Energy *energy, const bool *fixed, Mat *matrix) {
    SCRATCH(scratch);
    SCOPED(halo_release) Halo halo = {0};
    const Domain *domain = energy->domain;
    if (energy->changing)
        return BAD_INPUT("%s: Jacobi sweeps cannot follow a changing set of terms", domain->name);
    RowSums *sums = NEW_ZEROED(&scratch, RowSums, domain_vertex_count(domain));
    double *block = NEW(&scratch, double, MAX_CELL_SIZE *MAX_CELL_SIZE);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    TRY(check_petsc_indices(domain, 0));
    TRY_COLLECTIVE(domain->comm, petsc_status(MatCreateAIJ(
                                     domain->comm, domain->owned_count, domain->owned_count,
                                     PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, matrix)));

    for (const Tile *tile = energy->tiles; tile < energy->tiles + energy->tile_count; tile++)
        FOR_EACH_SLICE(slice, tile)
            add_slice(tile, slice, fixed, block, sums);
    TRY(domain_halo(domain, 2, &halo));
    TRY(halo_reduce(&halo, sums + domain->owned_count, sums, MPI_SUM));
    TRY_COLLECTIVE(domain->comm, fill_diagonal(domain, sums, *matrix));
    return finish_stiffness(*matrix);
}

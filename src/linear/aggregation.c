/* GAMG finds such aggregates in the square of the matrix's graph, which takes several times the
 * memory of the matrix. Ours stay within a rank, and need only its rows. */
#include "linear/aggregation.h"

#include "base/ranks.h"

#include <math.h>

enum {
    NO_AGGREGATE = -1
};

/* Of the Jacobi step that smooths the interpolation, for a spectrum within [0, 1]. */
static const double damping = 1.4;

static bool is_local(const Sparse *rows, int64_t entry) {
    return rows->columns[entry] < rows->row_count;
}

/* A row without neighbours, as that of a pin, is left to the smoother. */
static bool can_start_aggregate(const Sparse *rows, const LocalIndex *aggregates, LocalIndex row) {
    for (int64_t k = rows->start[row]; k < rows->start[row + 1]; k++)
        if (is_local(rows, k) && aggregates[rows->columns[k]] != NO_AGGREGATE)
            return false;
    return rows->start[row + 1] - rows->start[row] > 1;
}

static LocalIndex strongest_aggregate(const Sparse *rows, const LocalIndex *aggregates,
                                      LocalIndex row) {
    LocalIndex best = NO_AGGREGATE;
    double strength = -1;
    for (int64_t k = rows->start[row]; k < rows->start[row + 1]; k++)
        if (is_local(rows, k) && aggregates[rows->columns[k]] != NO_AGGREGATE &&
            fabs(rows->values[k]) > strength)
            best = aggregates[rows->columns[k]], strength = fabs(rows->values[k]);
    return best;
}

/* Disjoint neighbourhoods are the cores, and each other row joins one. Returns their count. */
static LocalIndex find_aggregates(const Sparse *rows, LocalIndex *cores, LocalIndex *aggregates) {
    LocalIndex count = 0;
    for (LocalIndex row = 0; row < rows->row_count; row++)
        cores[row] = NO_AGGREGATE;
    for (LocalIndex row = 0; row < rows->row_count; row++) {
        if (!can_start_aggregate(rows, cores, row))
            continue;
        for (int64_t k = rows->start[row]; k < rows->start[row + 1]; k++)
            if (is_local(rows, k))
                cores[rows->columns[k]] = count;
        count++;
    }
#pragma omp parallel for schedule(static)
    for (LocalIndex row = 0; row < rows->row_count; row++)
        aggregates[row] =
            cores[row] != NO_AGGREGATE ? cores[row] : strongest_aggregate(rows, cores, row);
    return count;
}

/* A column for each aggregate, with ones in its rows. */
static Status create_indicator(MPI_Comm comm, const Sparse *rows, Mat *indicator) {
    SCRATCH(scratch);
    LocalIndex *cores = NEW(&scratch, LocalIndex, rows->row_count);
    LocalIndex *aggregates = NEW(&scratch, LocalIndex, rows->row_count);
    TRY_COLLECTIVE(comm, pool_status(&scratch));
    LocalIndex count = find_aggregates(rows, cores, aggregates);
    int64_t first_row = count_before(comm, rows->row_count), first = count_before(comm, count);
    TRY_PETSC(MatCreateAIJ(comm, rows->row_count, count, PETSC_DETERMINE, PETSC_DETERMINE,
                           count > 0, NULL, 0, NULL, indicator));
    for (LocalIndex row = 0; row < rows->row_count; row++)
        if (aggregates[row] != NO_AGGREGATE)
            TRY_PETSC(MatSetValue(*indicator, (PetscInt)(first_row + row),
                                  (PetscInt)(first + aggregates[row]), 1, INSERT_VALUES));
    TRY_PETSC(MatAssemblyBegin(*indicator, MAT_FINAL_ASSEMBLY));
    return petsc_status(MatAssemblyEnd(*indicator, MAT_FINAL_ASSEMBLY));
}

/* Over the sums of absolute values, which bound the spectrum with no estimate of it. */
static Status find_jacobi_factors(const Sparse *rows, Vec factors) {
    double *values = NULL;
    TRY_PETSC(VecGetArrayWrite(factors, &values));
    for (LocalIndex row = 0; row < rows->row_count; row++) {
        double sum = 0;
        for (int64_t k = rows->start[row]; k < rows->start[row + 1]; k++)
            sum += fabs(rows->values[k]);
        values[row] = sum > 0 ? -damping / sum : 0;
    }
    return petsc_status(VecRestoreArrayWrite(factors, &values));
}

static Status create_interpolation(Mat matrix, Mat *interpolation) {
    SCRATCH(scratch);
    SCOPED(release_matrix) Mat indicator = NULL;
    SCOPED(release_vector) Vec factors = NULL;
    LocalRows local;
    TRY(local_rows_copy(&scratch, matrix, &local));
    TRY(create_indicator(comm_of(matrix), &local.rows, &indicator));
    TRY_PETSC(MatCreateVecs(matrix, NULL, &factors));
    TRY(find_jacobi_factors(&local.rows, factors));
    pool_release(&scratch);
    TRY_PETSC(MatMatMult(matrix, indicator, MAT_INITIAL_MATRIX, 1, interpolation));
    TRY_PETSC(MatProductClear(*interpolation));
    TRY_PETSC(MatDiagonalScale(*interpolation, factors, NULL));
    return petsc_status(MatAXPY(*interpolation, 1, indicator, SUBSET_NONZERO_PATTERN));
}

Status coarsen_by_aggregation(Mat matrix, Mat *interpolation, Mat *coarse) {
    trim_heap(); /* PETSc's freed matrices would otherwise add to each peak. */
    TRY(create_interpolation(matrix, interpolation));
    trim_heap();
    TRY_PETSC(MatPtAP(matrix, *interpolation, MAT_INITIAL_MATRIX, 1, coarse));
    TRY_PETSC(MatProductClear(*coarse));
    trim_heap();
    return petsc_status(MatSetOption(*coarse, MAT_SPD, PETSC_TRUE));
}

/* One damped Jacobi sweep. */
#include "base/damping.h"
#include "linear/inverse.h"

typedef struct Jacobi {
    Pool memory;
    int dimension;
    PetscInt count;
    double *inverse_diagonal;
} Jacobi;

static Status read_rows(Jacobi *jacobi, Mat matrix) {
    PetscInt first = 0, end = 0;
    TRY_PETSC(MatGetOwnershipRange(matrix, &first, &end));
    jacobi->count = end - first;
    jacobi->inverse_diagonal = NEW(&jacobi->memory, double, jacobi->count);
    TRY(pool_status(&jacobi->memory));
    for (PetscInt row = first; row < end; row++) {
        PetscInt count = 0;
        const PetscInt *columns = NULL;
        const double *values = NULL;
        double diagonal = 0, sum = 0;
        TRY_PETSC(MatGetRow(matrix, row, &count, &columns, &values));
        for (PetscInt k = 0; k < count; k++) {
            sum += fabs(values[k]);
            diagonal += columns[k] == row ? values[k] : 0;
        }
        TRY_PETSC(MatRestoreRow(matrix, row, &count, &columns, &values));
        jacobi->inverse_diagonal[row - first] = sum > 0 ? 1 / damped_diagonal(diagonal, sum) : 0;
    }
    return ANDIAMO_OK;
}

static Status create(void *self, Mat *matrix, Usage usage) {
    Jacobi *jacobi = self;
    jacobi->dimension = usage.dimension;
    return agree(comm_of(*matrix), read_rows(jacobi, *matrix));
}

static Status apply(void *self, const double *input, double *output) {
    const Jacobi *jacobi = self;
    int dimension = jacobi->dimension;
#pragma omp parallel for schedule(static)
    for (int64_t row = 0; row < jacobi->count; row++)
        for (int64_t k = row * dimension; k < (row + 1) * dimension; k++)
            output[k] = jacobi->inverse_diagonal[row] * input[k];
    return ANDIAMO_OK;
}

static int64_t stored_bytes(const void *self) {
    return pool_bytes(&((const Jacobi *)self)->memory);
}

static void release(void *self) {
    pool_release(&((Jacobi *)self)->memory);
}

const InverseKind jacobi_inverse = {sizeof(Jacobi), create, apply, stored_bytes,
                                    release,        NULL,   NULL};

/* Sparse matrices in compressed rows, with local indices. */
#pragma once

#include "base/petsc.h"
#include "base/pool.h"

#include <petscmat.h>

typedef struct Sparse {
    LocalIndex row_count;
    int64_t *start;
    LocalIndex *columns;
    double *values;
} Sparse;

/* This rank's rows of a distributed matrix. Columns count its own first, and then the ghosts. */
typedef struct LocalRows {
    Sparse rows;
    LocalIndex owned_columns, ghost_count;
    GlobalIndex *first_numbers; /* Each rank's first column. */
    GlobalIndex *ghost_numbers; /* Ascending. */
} LocalRows;

static inline MPI_Comm comm_of(Mat matrix) {
    return PetscObjectComm((PetscObject)matrix);
}

static inline void release_matrix(Mat *matrix) {
    MatDestroy(matrix);
}

static inline void release_vector(Vec *vector) {
    VecDestroy(vector);
}

/* Collective. */
Status local_rows_copy(Pool *pool, Mat matrix, LocalRows *local);

/* The factor that brings the largest entry of all ranks to 1, well inside single precision's range.
 * Collective. */
double normalizing_factor(MPI_Comm comm, const Sparse *rows);

typedef struct SparseEntry {
    LocalIndex row, column;
    double value;
} SparseEntry;

/* From the entries of one triangle, or of either; those in the same place add up. */
Status sparse_from_triangle(Pool *pool, LocalIndex size, const SparseEntry *entries, int64_t count,
                            Sparse *matrix);

/* Times our direct step beside CHOLMOD, called directly on all columns at once. Both get the matrix
 * of a file in PETSc's binary format, and one right side. For cholmod.py. */
#include "andiamo/andiamo.h"
#include "base/ranks.h"
#include "linear/inverse.h"

#include <cholmod.h>
#include <stdio.h>

enum {
    COLUMNS = 3,
    SOLVES = 20
};

typedef struct Timing {
    double set_up, solve, bytes;
} Timing;

/* Vectors interleave their columns. */
static double relative_residual(const Sparse *matrix, const double *right, const double *x) {
    double residual = 0, norm = 0;
    for (int64_t i = 0; i < (int64_t)COLUMNS * matrix->row_count; i++) {
        double sum = -right[i];
        for (int64_t k = matrix->start[i / COLUMNS]; k < matrix->start[i / COLUMNS + 1]; k++)
            sum += matrix->values[k] * x[(int64_t)COLUMNS * matrix->columns[k] + i % COLUMNS];
        residual += sum * sum, norm += right[i] * right[i];
    }
    return sqrt(residual / norm);
}

static Status time_ours(Mat *matrix, const double *right, double *x, Timing *timing) {
    SCRATCH(scratch);
    void *direct = NEW_ZEROED(&scratch, char, (int64_t)direct_inverse.size);
    TRY(pool_status(&scratch));
    double started = seconds_now();
    Status status = direct_inverse.create(direct, matrix, (Usage){.dimension = COLUMNS});
    timing->set_up = seconds_now() - started;
    for (int i = 0; i < SOLVES && status == ANDIAMO_OK; i++) {
        started = seconds_now();
        status = direct_inverse.apply(direct, right, x);
        timing->solve = fmin(timing->solve, seconds_now() - started);
    }
    timing->bytes = (double)direct_inverse.stored_bytes(direct);
    direct_inverse.release(direct);
    return status;
}

/* The upper triangle by columns is the lower one by rows. */
static cholmod_sparse *upper_triangle(const Sparse *matrix, cholmod_common *common) {
    size_t size = (size_t)matrix->row_count;
    cholmod_sparse *upper = cholmod_allocate_sparse(size, size, (size_t)matrix->start[size], true,
                                                    true, 1, CHOLMOD_REAL, common);
    int *start = upper->p, *rows = upper->i, count = 0;
    for (LocalIndex column = 0; column < matrix->row_count; start[++column] = count)
        for (int64_t k = matrix->start[column]; k < matrix->start[column + 1]; k++)
            if (matrix->columns[k] <= column) {
                rows[count] = matrix->columns[k];
                ((double *)upper->x)[count++] = matrix->values[k];
            }
    return upper;
}

/* CHOLMOD keeps its own layout of vectors, and its work space, off the clock. */
static void time_cholmod(const Sparse *matrix, int layout, const double *right, double *x,
                         Timing *timing) {
    cholmod_common common;
    cholmod_start(&common);
    common.supernodal = layout;
    size_t size = (size_t)matrix->row_count;
    cholmod_sparse *upper = upper_triangle(matrix, &common);
    cholmod_dense *sides = cholmod_zeros(size, COLUMNS, CHOLMOD_REAL, &common);
    cholmod_dense *solution = NULL, *work[2] = {NULL, NULL};
    for (size_t i = 0; i < COLUMNS * size; i++)
        ((double *)sides->x)[i % COLUMNS * size + i / COLUMNS] = right[i];
    double started = seconds_now();
    cholmod_factor *factor = cholmod_analyze(upper, &common);
    cholmod_factorize(upper, factor, &common);
    timing->set_up = seconds_now() - started;
    for (int i = 0; i < SOLVES; i++) {
        started = seconds_now();
        cholmod_solve2(CHOLMOD_A, factor, sides, NULL, &solution, NULL, work, work + 1, &common);
        timing->solve = fmin(timing->solve, seconds_now() - started);
    }
    timing->bytes = factor->is_super ? 8.0 * (double)factor->xsize + 4.0 * (double)factor->ssize
                                     : 12.0 * (double)factor->nzmax;
    for (size_t i = 0; i < COLUMNS * size; i++)
        x[i] = ((double *)solution->x)[i % COLUMNS * size + i / COLUMNS];
    cholmod_free_factor(&factor, &common);
    cholmod_free_sparse(&upper, &common);
    for (int i = 0; i < 4; i++)
        cholmod_free_dense((cholmod_dense **[]){&sides, &solution, work, work + 1}[i], &common);
    cholmod_finish(&common);
}

static Status load_matrix(const char *path, Mat *matrix) {
    PetscViewer viewer = NULL;
    TRY_PETSC(PetscViewerBinaryOpen(MPI_COMM_WORLD, path, FILE_MODE_READ, &viewer));
    TRY_PETSC(MatCreate(MPI_COMM_WORLD, matrix));
    TRY_PETSC(MatLoad(*matrix, viewer));
    return petsc_status(PetscViewerDestroy(&viewer));
}

/* A line each for ours, supernodal and simplicial: seconds, bytes, and the residual. */
static Status compare(const char *path) {
    SCRATCH(scratch);
    SCOPED(release_matrix) Mat matrix = NULL;
    LocalRows local;
    TRY(load_matrix(path, &matrix));
    TRY(local_rows_copy(&scratch, matrix, &local));
    int64_t count = (int64_t)COLUMNS * local.rows.row_count;
    double *right = NEW(&scratch, double, count), *x = NEW_ZEROED(&scratch, double, count);
    TRY(pool_status(&scratch));
    for (int64_t i = 0; i < count; i++)
        right[i] = sin((double)i);
    for (int side = 0; side < 3; side++) {
        Timing timing = {.solve = INFINITY};
        if (side == 0)
            TRY(time_ours(&matrix, right, x, &timing));
        else
            time_cholmod(&local.rows, side == 1 ? CHOLMOD_SUPERNODAL : CHOLMOD_SIMPLICIAL, right, x,
                         &timing);
        printf("%g %g %g %g\n", timing.set_up, timing.solve, timing.bytes,
               relative_residual(&local.rows, right, x));
    }
    return ANDIAMO_OK;
}

int main(int count, char **words) {
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &(int){0});
    Status status =
        count == 2 ? andiamo_initialize(MPI_COMM_WORLD, 0, NULL) : BAD_INPUT("give one matrix");
    if (status == ANDIAMO_OK)
        status = compare(words[1]);
    if (status != ANDIAMO_OK)
        fprintf(stderr, "%s\n", andiamo_last_error());
    andiamo_finalize();
    MPI_Finalize();
    return status != ANDIAMO_OK;
}

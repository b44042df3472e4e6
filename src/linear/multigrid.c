/* One V-cycle of smoothed aggregation. PETSc's GAMG coarsens all but the large scalar levels. The
 * cycle is ours: it reads each matrix once for all columns, in single precision, on all threads. */
#include "base/ranks.h"
#include "base/simd.h"
#include "linear/aggregation.h"
#include "linear/inverse.h"
#include "partition/halo.h"

#include <float.h>
#include <petscksp.h>

enum {
    /* A level costs six halo exchanges, and the direct solve of the coarsest only one reduction. So
     * that level grows with the ranks, and small ones before it are gathered onto fewer. */
    LEAST_COARSEST_ROWS = 400,
    COARSEST_ROWS_ON_A_RANK = 100,
    MOST_COARSEST_ROWS = 4000,
    FEWEST_ROWS_ON_A_RANK = 2000,
    MANY_ROWS_ON_A_RANK = 8 * FEWEST_ROWS_ON_A_RANK,
    THRIFTY_ROWS_ON_A_RANK = 250000,
    MOST_LEVELS = 32,
    PARALLEL_ROWS = 1024
};

/* Two Richardson steps with these weights are Chebyshev smoothing of the fourth kind, for a
 * spectrum within [0, 1]. */
static const float smoothing_weights[2] = {2.8944272F, 1.1055728F};

typedef struct Operator {
    LocalIndex row_count, owned_columns, ghost_count;
    uint32_t *start;
    LocalIndex *columns;
    float *values;
    Halo halo;
} Operator;

/* Vectors have room for the ghosts of any operator that reads them. */
typedef struct Level {
    Operator matrix, restriction, interpolation; /* The last two lead to and from the next level. */
    float *inverse_sums;                         /* Of each row's absolute values. */
    Float4 *right_side, *solution, *spare;
} Level;

typedef struct Multigrid {
    Pool memory;
    int dimension, level_count;
    double scale;              /* Of all matrices and right sides. */
    Level levels[MOST_LEVELS]; /* The finest first. */
    void *coarse_solver;
    double *coarse_input, *coarse_output;
} Multigrid;

/* A scale of 0 asks for the normalizing one. */
static Status copy_operator(Multigrid *multigrid, Mat matrix, double *scale, Operator *copy) {
    SCRATCH(scratch);
    LocalRows local;
    TRY(local_rows_copy(&scratch, matrix, &local));
    const Sparse *rows = &local.rows;
    int64_t count = rows->start[rows->row_count];
    if (total_count(comm_of(matrix), count > UINT32_MAX) > 0)
        return BAD_INPUT("a rank's share of the matrix is too large for multigrid; use more ranks");
    if (*scale == 0)
        *scale = normalizing_factor(comm_of(matrix), rows);
    *copy = (Operator){rows->row_count,
                       local.owned_columns,
                       local.ghost_count,
                       NEW(&multigrid->memory, uint32_t, rows->row_count + 1),
                       NEW(&multigrid->memory, LocalIndex, count),
                       NEW(&multigrid->memory, float, count),
                       {0}};
    TRY_COLLECTIVE(comm_of(matrix), pool_status(&multigrid->memory));
    for (LocalIndex row = 0; row <= rows->row_count; row++)
        copy->start[row] = (uint32_t)rows->start[row];
    memcpy(copy->columns, rows->columns, (size_t)count * sizeof *rows->columns);
    for (int64_t k = 0; k < count; k++)
        copy->values[k] = (float)(*scale * rows->values[k]);
    return halo_create(comm_of(matrix), local.first_numbers, local.ghost_numbers, local.ghost_count,
                       MPI_FLOAT, 4, &copy->halo);
}

static Status copy_transfers(Multigrid *multigrid, Mat interpolation, Level *level) {
    SCOPED(release_matrix) Mat restriction = NULL;
    TRY_PETSC(MatTranspose(interpolation, MAT_INITIAL_MATRIX, &restriction));
    TRY(copy_operator(multigrid, interpolation, &(double){1}, &level->interpolation));
    return copy_operator(multigrid, restriction, &(double){1}, &level->restriction);
}

static Status allocate_level(Multigrid *multigrid, Level *level) {
    const Operator *matrix = &level->matrix;
    LocalIndex ghosts = LARGER(matrix->ghost_count, level->restriction.ghost_count);
    if (level > multigrid->levels)
        ghosts = LARGER(ghosts, level[-1].interpolation.ghost_count);
    level->inverse_sums = NEW(&multigrid->memory, float, matrix->row_count);
    level->right_side = NEW(&multigrid->memory, Float4, matrix->row_count);
    level->solution = NEW(&multigrid->memory, Float4, matrix->row_count + ghosts);
    level->spare = NEW(&multigrid->memory, Float4, matrix->row_count + ghosts);
    TRY(pool_status(&multigrid->memory));
    for (LocalIndex row = 0; row < matrix->row_count; row++) {
        float sum = 0;
        for (int64_t k = matrix->start[row]; k < matrix->start[row + 1]; k++)
            sum += fabsf(matrix->values[k]);
        level->inverse_sums[row] = sum > FLT_MIN ? 1 / sum : 0;
    }
    return ANDIAMO_OK;
}

static Status create_coarse_solver(Multigrid *multigrid, Mat matrix) {
    int64_t values = 3 * (int64_t)multigrid->levels[multigrid->level_count - 1].matrix.row_count;
    multigrid->coarse_input = NEW(&multigrid->memory, double, values);
    multigrid->coarse_output = NEW(&multigrid->memory, double, values);
    multigrid->coarse_solver = NEW_ZEROED(&multigrid->memory, char, (int64_t)direct_inverse.size);
    TRY_COLLECTIVE(comm_of(matrix), pool_status(&multigrid->memory));
    TRY_PETSC(PetscObjectReference((PetscObject)matrix));
    SCOPED(release_matrix) Mat reference = matrix;
    return direct_inverse.create(multigrid->coarse_solver, &reference, (Usage){.dimension = 3});
}

/* The coarsest level has no interpolation. */
static Status add_level(Multigrid *multigrid, Mat matrix, Mat interpolation) {
    if (multigrid->level_count == MOST_LEVELS)
        return FAILURE("multigrid has more than %d levels", MOST_LEVELS);
    Level *level = &multigrid->levels[multigrid->level_count++];
    TRY(copy_operator(multigrid, matrix, &multigrid->scale, &level->matrix));
    return interpolation ? copy_transfers(multigrid, interpolation, level)
                         : create_coarse_solver(multigrid, matrix);
}

/* Rounding to single precision could make a singular matrix indefinite; this much prevents it. */
static Status thicken_diagonal(Mat matrix) {
    SCOPED(release_vector) Vec diagonal = NULL;
    TRY_PETSC(MatCreateVecs(matrix, &diagonal, NULL));
    TRY_PETSC(MatGetDiagonal(matrix, diagonal));
    TRY_PETSC(VecScale(diagonal, FLT_EPSILON));
    return petsc_status(MatDiagonalSet(matrix, diagonal, ADD_VALUES));
}

static void release_preconditioner(PC *preconditioner) {
    PCDestroy(preconditioner);
}

static PetscInt count_rows(Mat matrix) {
    PetscInt rows = 0;
    MatGetSize(matrix, &rows, NULL);
    return rows;
}

/* Large levels set the peak of memory, and need no gathering. GAMG's options apply to all levels.
 */
static bool suits_own_aggregation(Mat matrix) {
    PetscInt block = 0;
    MatGetBlockSize(matrix, &block);
    return block == 1 && count_rows(matrix) / size_of(comm_of(matrix)) > MANY_ROWS_ON_A_RANK &&
           !has_petsc_options("pc") && !has_petsc_options("mat_coarsen");
}

/* Swaps the matrix for the first that is small. */
static Status add_large_levels(Multigrid *multigrid, Mat *matrix) {
    while (suits_own_aggregation(*matrix)) {
        SCOPED(release_matrix) Mat interpolation = NULL;
        SCOPED(release_matrix) Mat coarse = NULL;
        TRY(coarsen_by_aggregation(*matrix, &interpolation, &coarse));
        if (count_rows(coarse) == 0 || count_rows(coarse) > count_rows(*matrix) / 2)
            break; /* Most rows have no neighbours on their rank. */
        TRY(add_level(multigrid, *matrix, interpolation));
        SWAP(*matrix, coarse);
    }
    return ANDIAMO_OK;
}

/* PETSc counts levels from the coarsest. */
static Status add_levels_of_gamg(Multigrid *multigrid, Mat matrix) {
    SCOPED(release_preconditioner) PC gamg = NULL;
    int ranks = size_of(comm_of(matrix));
    PetscInt level_count = 1;
    PetscInt coarsest =
        LARGER(LEAST_COARSEST_ROWS, SMALLER(COARSEST_ROWS_ON_A_RANK * ranks, MOST_COARSEST_ROWS));
    if (count_rows(matrix) > coarsest) {
        TRY_PETSC(PCCreate(comm_of(matrix), &gamg));
        TRY_PETSC(PCSetOptionsPrefix(gamg, petsc_prefix()));
        TRY_PETSC(PCSetType(gamg, PCGAMG));
        TRY_PETSC(PCSetOperators(gamg, matrix, matrix));
        TRY_PETSC(PCGAMGSetCoarseEqLim(gamg, coarsest));
        TRY_PETSC(PCGAMGSetProcEqLim(gamg, FEWEST_ROWS_ON_A_RANK));
        TRY_PETSC(PCSetFromOptions(gamg));
        if (multigrid->level_count > 0) /* Only large levels are worth the loss in convergence. */
            TRY_PETSC(PCGAMGSetAggressiveLevels(gamg, 0));
        TRY_PETSC(PCSetUp(gamg));
        TRY_PETSC(PCMGGetLevels(gamg, &level_count));
    }
    for (PetscInt level = level_count - 1; level > 0; level--) {
        KSP smoother = NULL;
        Mat interpolation = NULL;
        TRY_PETSC(PCMGGetInterpolation(gamg, level, &interpolation));
        TRY(add_level(multigrid, matrix, interpolation));
        TRY_PETSC(PCMGGetSmoother(gamg, level - 1, &smoother));
        TRY_PETSC(KSPGetOperators(smoother, NULL, &matrix));
    }
    return add_level(multigrid, matrix, NULL);
}

static Status add_levels(Multigrid *multigrid, Mat *matrix) {
    TRY(add_large_levels(multigrid, matrix));
    return add_levels_of_gamg(multigrid, *matrix);
}

/* Across ranks, PETSc's default for PᵀAP sets the peak of memory. This one is slower, but leaner.
 */
static Status coarsen(Multigrid *multigrid, Mat *matrix) {
    static const char option[] = "-matptap_via";
    int ranks = size_of(comm_of(*matrix));
    PetscBool chosen = PETSC_FALSE;
    TRY_PETSC(PetscOptionsHasName(NULL, NULL, option, &chosen));
    if (chosen || ranks == 1 || count_rows(*matrix) / ranks <= THRIFTY_ROWS_ON_A_RANK)
        return add_levels(multigrid, matrix);
    TRY_PETSC(PetscOptionsSetValue(NULL, option, "allatonce"));
    Status status = add_levels(multigrid, matrix);
    TRY_PETSC(PetscOptionsClearValue(NULL, option));
    return status;
}

static Status replace_by_copy(Mat *matrix) {
    SCOPED(release_matrix) Mat copy = NULL;
    MatNullSpace modes = NULL;
    TRY_PETSC(MatDuplicate(*matrix, MAT_COPY_VALUES, &copy));
    TRY_PETSC(MatGetNearNullSpace(*matrix, &modes));
    TRY_PETSC(MatSetNearNullSpace(copy, modes));
    SWAP(*matrix, copy);
    return ANDIAMO_OK;
}

static Status create(void *self, Mat *matrix, Usage usage) {
    Multigrid *multigrid = self;
    multigrid->dimension = usage.dimension;
    if (usage.tolerance > 0) /* Conjugate gradients need the matrix as it is. */
        TRY(replace_by_copy(matrix));
    TRY(thicken_diagonal(*matrix));
    TRY(coarsen(multigrid, matrix));
    trim_heap();
    for (int depth = 0; depth < multigrid->level_count; depth++)
        TRY_COLLECTIVE(comm_of(*matrix), allocate_level(multigrid, &multigrid->levels[depth]));
    return ANDIAMO_OK;
}

static inline Float4 row_times(const Operator *matrix, LocalIndex row, const Float4 *vector) {
    Float4 sums[2] = {{0}, {0}};
    int64_t k = matrix->start[row], end = matrix->start[row + 1];
    for (; k + 1 < end; k += 2) {
        sums[0] += matrix->values[k] * vector[matrix->columns[k]];
        sums[1] += matrix->values[k + 1] * vector[matrix->columns[k + 1]];
    }
    if (k < end)
        sums[0] += matrix->values[k] * vector[matrix->columns[k]];
    return sums[0] + sums[1];
}

typedef enum Pass {
    PRODUCT,     /* A x */
    ADD_PRODUCT, /* output + A x */
    RESIDUAL,    /* b - A x */
    SMOOTH       /* x + weight (b - A x) / row sum */
} Pass;

static Status run_pass(Pass pass, const Level *level, const Operator *matrix, Float4 *input,
                       float weight, Float4 *output) {
    TRY(halo_update(&matrix->halo, input, input + matrix->owned_columns));
#pragma omp parallel if (matrix->row_count > PARALLEL_ROWS)
    {
        FLUSH_DENORMALS_IN_SCOPE;
#pragma omp for schedule(static) nowait
        for (LocalIndex row = 0; row < matrix->row_count; row++) {
            Float4 product = row_times(matrix, row, input);
            if (pass == PRODUCT)
                output[row] = product;
            else if (pass == ADD_PRODUCT)
                output[row] += product;
            else if (pass == RESIDUAL)
                output[row] = level->right_side[row] - product;
            else
                output[row] = input[row] + weight * level->inverse_sums[row] *
                                               (level->right_side[row] - product);
        }
    }
    return ANDIAMO_OK;
}

static Status smooth(Level *level, int step) {
    TRY(run_pass(SMOOTH, level, &level->matrix, level->solution, smoothing_weights[step],
                 level->spare));
    SWAP(level->solution, level->spare);
    return ANDIAMO_OK;
}

static Status solve_coarsest(Multigrid *multigrid, Level *level) {
    for (LocalIndex row = 0; row < level->matrix.row_count; row++)
        widen_row(multigrid->coarse_input, row, 3, level->right_side[row]);
    TRY(direct_inverse.apply(multigrid->coarse_solver, multigrid->coarse_input,
                             multigrid->coarse_output));
    for (LocalIndex row = 0; row < level->matrix.row_count; row++)
        level->solution[row] = narrow_row(multigrid->coarse_output, row, 3, 1 / multigrid->scale);
    return ANDIAMO_OK;
}

static Status cycle(Multigrid *multigrid) {
    Level *level = multigrid->levels, *coarsest = level + multigrid->level_count - 1;
    for (; level < coarsest; level++) {
#pragma omp parallel for schedule(static) if (level->matrix.row_count > PARALLEL_ROWS)
        for (LocalIndex row = 0; row < level->matrix.row_count; row++)
            level->solution[row] =
                smoothing_weights[0] * level->inverse_sums[row] * level->right_side[row];
        TRY(smooth(level, 1));
        TRY(run_pass(RESIDUAL, level, &level->matrix, level->solution, 0, level->spare));
        TRY(run_pass(PRODUCT, level, &level->restriction, level->spare, 0, level[1].right_side));
    }
    TRY(solve_coarsest(multigrid, level));
    while (level-- > multigrid->levels) {
        TRY(run_pass(ADD_PRODUCT, level, &level->interpolation, level[1].solution, 0,
                     level->solution));
        TRY(smooth(level, 1));
        TRY(smooth(level, 0));
    }
    return ANDIAMO_OK;
}

static Status apply(void *self, const double *input, double *output) {
    Multigrid *multigrid = self;
    Level *finest = multigrid->levels;
#pragma omp parallel for schedule(static)
    for (LocalIndex row = 0; row < finest->matrix.row_count; row++)
        finest->right_side[row] = narrow_row(input, row, multigrid->dimension, multigrid->scale);
    TRY(cycle(multigrid));
#pragma omp parallel for schedule(static)
    for (LocalIndex row = 0; row < finest->matrix.row_count; row++)
        widen_row(output, row, multigrid->dimension, finest->solution[row]);
    return ANDIAMO_OK;
}

static int64_t stored_bytes(const void *self) {
    const Multigrid *multigrid = self;
    return pool_bytes(&multigrid->memory) + direct_inverse.stored_bytes(multigrid->coarse_solver);
}

static void release(void *self) {
    Multigrid *multigrid = self;
    for (int depth = 0; depth < multigrid->level_count; depth++) {
        halo_release(&multigrid->levels[depth].matrix.halo);
        halo_release(&multigrid->levels[depth].restriction.halo);
        halo_release(&multigrid->levels[depth].interpolation.halo);
    }
    if (multigrid->coarse_solver)
        direct_inverse.release(multigrid->coarse_solver);
    pool_release(&multigrid->memory);
}

const InverseKind multigrid_inverse = {sizeof(Multigrid), create, apply, stored_bytes,
                                       release,           NULL,   NULL};

#include "linear/conjugate_gradients.h"

#include "base/traffic.h"
#include "linear/block_kernels.h"

#include <string.h>

/* What the ranks add up in a step. */
typedef struct Sums {
    StepProducts products;
    Vec3 loads[]; /* A vector's sum over each aggregate. */
} Sums;

typedef struct Run {
    const SlicedMatrix *matrix;
    Band *bands;
    Float4 *directions;
    StepProducts *shares; /* By chunk. */
    LocalIndex *places;   /* Of each row, counted through all bands' lanes. */
    Sums *sums;

    CoarseLevel *level;
    LocalIndex aggregate_count; /* 0 without a coarse level. */
    Float4
        *moves;   /* The coarse level's answer to the residual, and a 0 for rows in no aggregate. */
    Vec3 *answer; /* Its answer to the last loads. */
} Run;

/* Threads gain nothing on fewer. */
enum {
    FEWEST_CHUNKS = 4
};

static void advance(const Run *run, double length, double turn) {
    const BlockKernels *kernels = SIMD_PICK(block_kernels);
    const SlicedMatrix *matrix = run->matrix;
#pragma omp parallel if (matrix->chunk_count >= FEWEST_CHUNKS)
    {
        FLUSH_DENORMALS_IN_SCOPE;
#pragma omp for schedule(static) nowait
        for (LocalIndex chunk = 0; chunk < matrix->chunk_count; chunk++)
            run->shares[chunk].rr =
                kernels->advance(&matrix->chunks[chunk], &run->bands[chunk * CHUNK_BANDS],
                                 run->directions, run->moves, (float)length, (float)turn);
    }
}

/* Gives this rank's share of the products. */
static Status multiply(const Run *run, StepProducts *sums) {
    const BlockKernels *kernels = SIMD_PICK(block_kernels);
    const SlicedMatrix *matrix = run->matrix;
    TRY(halo_update(&matrix->halo, run->directions, run->directions + matrix->row_count));
#pragma omp parallel if (matrix->chunk_count >= FEWEST_CHUNKS)
    {
        FLUSH_DENORMALS_IN_SCOPE;
#pragma omp for schedule(static) nowait
        for (LocalIndex chunk = 0; chunk < matrix->chunk_count; chunk++)
            kernels->multiply(&matrix->chunks[chunk], &run->bands[chunk * CHUNK_BANDS],
                              run->directions, &run->shares[chunk]);
    }
    *sums = (StepProducts){0};
    for (const StepProducts *own = run->shares; own < run->shares + matrix->chunk_count; own++)
        *sums = (StepProducts){sums->pq + own->pq, sums->rq + own->rq, sums->qq + own->qq,
                               sums->rr + own->rr};
    return ANDIAMO_OK;
}

static Vec3 sum_aggregate(const Run *run, LocalIndex own, bool of_residual) {
    const CoarseLevel *level = run->level;
    Vec3 sum = vec3(0, 0, 0);
    for (LocalIndex k = level->start[own]; k < level->start[own + 1]; k++) {
        uint32_t place = (uint32_t)run->places[level->rows[k]];
        const Band *band = &run->bands[place / BAND_ROWS];
        const Float8 *vector = of_residual ? band->residual : band->product;
        for (int axis = 0; axis < 3; axis++)
            sum.at[axis] += vector[axis][place % BAND_ROWS];
    }
    return sum;
}

/* Adds up the products over the ranks, and with them the loads of the residual or else of q. Then
 * finds the coarse level's answer to those. */
static void reduce(const Run *run, bool of_residual) {
    CoarseLevel *level = run->level;
    Vec3 *loads = run->sums->loads;
    size_t bytes = (size_t)run->aggregate_count * sizeof *loads;
    LocalIndex own_count = run->aggregate_count > 0 ? level->own_count : 0;
    memset(loads, 0, bytes);
#pragma omp parallel for schedule(static) if (run->matrix->chunk_count >= FEWEST_CHUNKS)
    for (LocalIndex own = 0; own < own_count; own++)
        loads[level->first + own] = sum_aggregate(run, own, of_residual);
    sum_over_ranks(run->matrix->comm, run->sums, (int)((sizeof(Sums) + bytes) / sizeof(double)),
                   MPI_DOUBLE);
    if (run->aggregate_count > 0)
        coarse_level_solve(level, loads, run->answer);
}

static void add_answer(const Run *run, double factor) {
    for (LocalIndex i = 0; i < run->aggregate_count; i++)
        for (int axis = 0; axis < 3; axis++)
            run->moves[i][axis] += (float)(factor * run->answer[i].at[axis]);
}

static Status find_products(const Run *run, StepProducts *products) {
    TRY(multiply(run, &run->sums->products));
    reduce(run, false);
    *products = run->sums->products;
    for (LocalIndex i = 0; i < run->aggregate_count; i++) {
        Float4 move = run->moves[i];
        products->rq += vec3_dot(run->sums->loads[i], vec3(move[0], move[1], move[2]));
        products->qq += vec3_dot(run->sums->loads[i], run->answer[i]);
    }
    return ANDIAMO_OK;
}

/* Rounding may have left the block indefinite, by far less than what this adds to it. */
static void invert(const Blocks *blocks, int lane, Band *band) {
    Vec3 columns[3];
    double shift = 0;
    for (int i = 0; i < 3; i++)
        shift += 1e-6 * blocks->values[i][i][lane];
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            columns[i].at[j] = blocks->values[i][j][lane] + (i == j) * shift;
    double determinant = vec3_dot(columns[0], vec3_cross(columns[1], columns[2]));
    double inverse = determinant > 0 ? 1 / determinant : 0;
    for (int i = 0; i < 3; i++) {
        Vec3 row = vec3_cross(columns[(i + 1) % 3], columns[(i + 2) % 3]);
        for (int j = 0; j < 3; j++)
            band->inverse[i][j][lane] = (float)(row.at[j] * inverse);
    }
}

static Status create_run(Pool *pool, const SlicedMatrix *matrix, CoarseLevel *level,
                         const bool *fixed, const double *right_side, double factor, Run *run) {
    int64_t band_count = divide_up(matrix->row_count, BAND_ROWS);
    LocalIndex count = level->is_factored ? level->count : 0;
    *run = (Run){.matrix = matrix,
                 .bands = NEW(pool, Band, band_count),
                 .directions = NEW_ZEROED(pool, Float4, matrix->column_count + 1),
                 .shares = NEW(pool, StepProducts, matrix->chunk_count),
                 .places = NEW(pool, LocalIndex, matrix->row_count),
                 .sums = pool_allocate(pool, 1, sizeof(Sums) + (size_t)count * sizeof(Vec3), true),
                 .level = level,
                 .aggregate_count = count,
                 .moves = NEW_ZEROED(pool, Float4, count + 1),
                 .answer = NEW(pool, Vec3, count)};
    TRY(pool_status(pool));
#pragma omp parallel for schedule(static)
    for (int64_t band = 0; band < band_count; band++) {
        const Blocks *diagonal = band_diagonal(matrix, band);
        run->bands[band] = (Band){0};
        for (int lane = 0; lane < BAND_ROWS; lane++) {
            int64_t row = diagonal->columns[lane];
            bool moves = row < matrix->row_count && !fixed[row];
            run->bands[band].aggregates[lane] = moves && count > 0 ? level->aggregates[row] : count;
            if (!moves)
                continue;
            run->places[row] = (LocalIndex)(band * BAND_ROWS + lane);
            invert(diagonal, lane, &run->bands[band]);
            for (int axis = 0; axis < 3; axis++)
                run->bands[band].residual[axis][lane] =
                    (float)(factor * right_side[3 * row + axis]);
        }
    }
    return ANDIAMO_OK;
}

static void store_solution(const Run *run, double factor, double *solution) {
    const SlicedMatrix *matrix = run->matrix;
#pragma omp parallel for schedule(static)
    for (int64_t band = 0; band < divide_up(matrix->row_count, BAND_ROWS); band++)
        for (int lane = 0; lane < BAND_ROWS; lane++) {
            int64_t row = band_diagonal(matrix, band)->columns[lane];
            for (int axis = 0; row < matrix->row_count && axis < 3; axis++)
                solution[3 * row + axis] = factor * run->bands[band].solution[axis][lane];
        }
}

/* The next residual's square is predicted, so that a step has one reduction. Each step lowers the
 * squared error by a known amount, and the gain of the last quarter stands for what is left. */
static Status descend(const Run *run, double *gains, Descent descent) {
    gains[0] = 0;
    if (run->aggregate_count > 0)
        reduce(run, true);
    add_answer(run, 1);
    advance(run, 0, 0);
    for (int step = 1; step <= descent.most_steps; step++) {
        StepProducts sums;
        TRY(find_products(run, &sums));
        if (!(sums.pq > 0 && sums.rr > 0))
            break;
        double length = sums.rr / sums.pq;
        double next = sums.rr - length * (2 * sums.rq - length * sums.qq);
        add_answer(run, -length);
        advance(run, length, fmax(next / sums.rr, 0));
        gains[step] = gains[step - 1] + length * sums.rr;
        double lately = gains[step] - gains[LARGER(step - 4 - step / 4, 0)];
        if (lately <= descent.tolerance * descent.tolerance * gains[step])
            break;
    }
    return ANDIAMO_OK;
}

static bool is_free(const Band *band, int lane) {
    return band->inverse[0][0][lane] != 0;
}

/* One more step, in which all rows move alike. Where nothing holds them it leaves a residual whose
 * sum is 0, so that a rough solve keeps the momentum. */
static Status translate(const Run *run) {
    const SlicedMatrix *matrix = run->matrix;
    Band *end = run->bands + divide_up(matrix->row_count, BAND_ROWS);
    Vec3 sum = vec3(0, 0, 0);
    for (const Band *band = run->bands; band < end; band++)
        for (int axis = 0; axis < 3; axis++)
            for (int lane = 0; lane < BAND_ROWS; lane++)
                sum.at[axis] += is_free(band, lane) ? band->residual[axis][lane] : 0;
    sum_over_ranks(matrix->comm, sum.at, 3, MPI_DOUBLE);
    double length = vec3_length(sum);
    if (!(length > 0))
        return ANDIAMO_OK;
    Vec3 unit = vec3_scale(sum, 1 / length);
    for (Band *band = run->bands; band < end; band++)
        for (int lane = 0; lane < BAND_ROWS; lane++) {
            LocalIndex row = band_diagonal(matrix, band - run->bands)->columns[lane];
            for (int axis = 0; axis < 3; axis++)
                run->directions[row][axis] = band->direction[axis][lane] =
                    is_free(band, lane) ? (float)unit.at[axis] : 0;
        }
    StepProducts sums;
    TRY(multiply(run, &sums));
    sum_over_ranks(matrix->comm, &sums.pq, 1, MPI_DOUBLE);
    if (sums.pq > 0)
        advance(run, length / sums.pq, 0);
    return ANDIAMO_OK;
}

Status conjugate_gradients(const SlicedMatrix *matrix, CoarseLevel *level, const bool *fixed,
                           const double *right_side, double *solution, Descent descent) {
    SCRATCH(scratch);
    Run run;
    double largest = 0, *gains = NEW(&scratch, double, descent.most_steps + 1);
    for (int64_t i = 0; i < 3 * (int64_t)matrix->row_count; i++)
        largest = LARGER(largest, fabs(right_side[i]));
    largest = reduce_real(matrix->comm, largest, MPI_MAX);
    TRY_COLLECTIVE(matrix->comm, create_run(&scratch, matrix, level, fixed, right_side,
                                            largest > 0 ? 1 / largest : 0, &run));
    TRY(descend(&run, gains, descent));
    TRY(translate(&run));
    store_solution(&run, largest, solution);
    return ANDIAMO_OK;
}

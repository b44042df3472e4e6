/* The methods on a map that is not a mesh's: a sum of one-dimensional wells, with B a multiple of
 * the identity. */
#include "methods/iteration.h"
#include "support.h"

enum {
    SIZE = 700
};

typedef struct Wells {
    Slab slab;
    int distinct; /* Stiffnesses. */
    double quartic, step_length;
    int64_t cancel_at;
} Wells;

static double stiffness_at(const Wells *wells, GlobalIndex index) {
    return pow(0.01, (double)(index % wells->distinct) / (wells->distinct - 1));
}

/* Each well is least, and zero, at 1. */
static Status evaluate(void *context, const double *x, double *energy, double *gradient) {
    const Wells *wells = context;
    *energy = 0;
    for (LocalIndex i = 0; i < wells->slab.count; i++) {
        double k = stiffness_at(wells, wells->slab.first + i), d = x[i] - 1;
        *energy += k * d * d / 2 + wells->quartic * d * d * d * d / 4;
        gradient[i] = k * d + wells->quartic * d * d * d;
    }
    return ANDIAMO_OK;
}

static Status correct(void *context, const double *gradient, double *correction) {
    const Wells *wells = context;
    for (LocalIndex i = 0; i < wells->slab.count; i++)
        correction[i] = wells->step_length * gradient[i];
    return ANDIAMO_OK;
}

static AndiamoStopReason run(Wells *wells, AndiamoSolveOptions options, Iteration *iteration) {
    assert_ok(slab_split(MPI_COMM_WORLD, SIZE, &wells->slab));

    assert_ok(resolve_method_options(&options));
    FixedPointProblem problem = {.comm = MPI_COMM_WORLD,
                                 .size = wells->slab.count,
                                 .residual_unit = sqrt(SIZE),
                                 .context = wells,
                                 .evaluate = evaluate,
                                 .correct = correct};
    assert_ok(iteration_create(problem, &options, iteration));
    for (LocalIndex i = 0; i < wells->slab.count; i++)
        iteration->x[i] = 1 + noise(wells->slab.first + i, 0);
    AndiamoStopReason reason = ANDIAMO_STOP_STALLED;
    assert_ok(iteration_start(iteration));
    while (!iteration_is_finished(iteration, &reason)) {
        double energy = iteration->progress.energy;
        iteration->wants_to_stop = wells->cancel_at > 0 &&
                                   iteration->progress.iteration >= wells->cancel_at &&
                                   rank_of(MPI_COMM_WORLD) == size_of(MPI_COMM_WORLD) - 1;
        assert_ok(iteration_advance(iteration));
        assert_true(iteration->stalled || iteration->progress.energy < energy);
    }
    return reason;
}

static AndiamoSolveOptions using(AndiamoMethod method, double tolerance, int64_t iterations) {
    AndiamoSolveOptions options = andiamo_default_solve_options();
    options.method = method;
    options.tolerance = tolerance;
    options.max_iterations = iterations;
    return options;
}

static void plain_steps_follow_the_closed_form(void **state) {
    (void)state;
    Wells wells = {.distinct = 9, .step_length = 1};
    SCOPED(iteration_release) Iteration iteration = {0};
    assert_int_equal(run(&wells, using(ANDIAMO_METHOD_PLAIN, 0, 7), &iteration),
                     ANDIAMO_STOP_ITERATIONS);
    assert_int_equal(iteration.progress.evaluations, 8);
    for (GlobalIndex i = 0, index = wells.slab.first; i < wells.slab.count; i++, index++)
        assert_near(iteration.x[i] - 1, noise(index, 0) * pow(1 - stiffness_at(&wells, index), 7),
                    1e-14);
}

/* As GMRES and conjugate gradients do, in one step for each distinct eigenvalue. */
static void anderson_ends_on_a_quadratic(void **state) {
    (void)state;
    for (AndiamoMethod method = ANDIAMO_METHOD_AUTO; method <= ANDIAMO_METHOD_ANDERSON; method++) {
        Wells wells = {.distinct = 3, .step_length = 1};
        SCOPED(iteration_release) Iteration iteration = {0};
        assert_int_equal(run(&wells, using(method, 1e-6, 3 + 1), &iteration),
                         ANDIAMO_STOP_CONVERGED);
    }
}

/* A step length of 5 breaks the promise that plain steps lower the energy. */
static void every_method_descends_to_the_minimum(void **state) {
    (void)state;
    for (AndiamoMethod method = 0; andiamo_method_name(method); method++)
        for (int length = 1; length <= 5; length += 4) {
            Wells wells = {.distinct = 50, .quartic = 0.3, .step_length = length};
            SCOPED(iteration_release) Iteration iteration = {0};
            int64_t limit =
                method_of(method)->window == 0 ? 3000 : 600; /* Wells have no Hessian. */
            assert_int_equal(run(&wells, using(method, 1e-10, limit), &iteration),
                             ANDIAMO_STOP_CONVERGED);
            for (LocalIndex i = 0; i < wells.slab.count; i++)
                assert_near(iteration.x[i], 1, 1e-6);
        }
}

static void one_rank_can_cancel(void **state) {
    (void)state;
    Wells wells = {.distinct = 50, .step_length = 1, .cancel_at = 4};
    SCOPED(iteration_release) Iteration iteration = {0};
    assert_int_equal(run(&wells, using(ANDIAMO_METHOD_AUTO, 0, -1), &iteration),
                     ANDIAMO_STOP_CANCELLED);
    assert_int_equal(iteration.progress.iteration, 5);
}

/* The products that come from recurrences, against those of the vectors. Here y is u. */
static void products_stay_true_as_the_window_moves(void **state) {
    (void)state;
    Wells wells = {.distinct = 50, .quartic = 2, .step_length = 1};
    SCOPED(iteration_release) Iteration iteration = {0};
    run(&wells, using(ANDIAMO_METHOD_AUTO, 0, 25), &iteration);
    const History *history = &iteration.history;
    const Products *products = &history->products;
    assert_true(products->count >= 3);
    for (int i = 0; i < products->count; i++)
        for (int j = 0; j < products->count; j++) {
            double sum = 0;
            for (int64_t k = 0; k < history->size; k++)
                sum += (double)history->steps[i][k] * history->changes[j][k];
            assert_near(products->sy[i][j], reduce_real(MPI_COMM_WORLD, sum, MPI_SUM),
                        1e-5 * sqrt(products->sy[i][i] * products->sy[j][j]));
        }
}

static void equal_columns_share_the_solution(void **state) {
    (void)state;
    Gram matrix = {{2, 2, 0}, {2, 2, 0}, {0, 0, 0}};
    double solution[3];
    solve_minimum_norm(3, matrix, (double[]){4, 4, 0}, 1e-14, solution);
    assert_near(solution[0], 1, 1e-14);
    assert_near(solution[1], 1, 1e-14);
    assert_near(solution[2], 0, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(plain_steps_follow_the_closed_form),
                                       cmocka_unit_test(anderson_ends_on_a_quadratic),
                                       cmocka_unit_test(every_method_descends_to_the_minimum),
                                       cmocka_unit_test(one_rank_can_cancel),
                                       cmocka_unit_test(products_stay_true_as_the_window_moves),
                                       cmocka_unit_test(equal_columns_share_the_solution)};
    return RUN_TESTS(tests);
}

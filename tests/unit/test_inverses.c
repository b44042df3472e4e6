/* The global steps, against PETSc's own product with the matrix. */
#include "energy/assembly.h"
#include "fixtures.h"

#include <omp.h>

static void create_step(Mat matrix, int dimension, AndiamoGlobalStep choice, GlobalStep *step) {
    assert_int_equal(PetscObjectReference((PetscObject)matrix), 0);
    assert_ok(global_step_create(&matrix, (Usage){.dimension = dimension}, choice, step));
}

/* The error of solving K x = K solution, in K's norm and relative to the solution's. */
static double solve_error(Mat matrix, int dimension, const double *solution, int64_t size) {
    SCRATCH(pool);
    SCOPED(global_step_release) GlobalStep step = {0};
    double *right_side = NEW(&pool, double, size), *error = NEW(&pool, double, size);
    multiply(matrix, dimension, solution, right_side);
    double norm2 = dot_over_ranks(right_side, solution, size);
    create_step(matrix, dimension, ANDIAMO_GLOBAL_DIRECT, &step);
    assert_ok(global_step_apply(&step, right_side, error));
    for (int64_t i = 0; i < size; i++)
        error[i] -= solution[i];
    assert_true(dot_over_ranks(error, error, size) <
                100 * dot_over_ranks(solution, solution, size));
    multiply(matrix, dimension, error, right_side);
    return sqrt(fabs(dot_over_ranks(right_side, error, size)) / norm2);
}

static void direct_solves_meshes_on_any_threads(void **state) {
    (void)state;
    for (Fixture fixture = 0; fixture < FIXTURE_COUNT; fixture++) {
        SCRATCH(pool);
        SCOPED(release_matrix) Mat matrix = NULL;
        Problem *problem = create_fixture(MPI_COMM_WORLD, fixture);
        assert_ok(assemble_stiffness(&problem->model.energy, problem->model.fixed, &matrix));
        for (int threads = 4; threads > 0; threads--) {
            omp_set_num_threads(threads);
            assert_near(solve_error(matrix, problem->model.dimension,
                                    noise_vector(&pool, problem, 1), model_size(&problem->model)),
                        0, 1e-5);
        }
        andiamo_problem_free(problem);
    }
}

static void add_spring(Mat matrix, const PetscInt ends[2], double w) {
    assert_int_equal(MatSetValues(matrix, 2, ends, 2, ends, (double[]){w, -w, -w, w}, ADD_VALUES),
                     0);
}

static Mat assembled(Mat matrix) {
    assert_int_equal(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY), 0);
    assert_int_equal(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY), 0);
    return matrix;
}

/* Springs to random nodes within `reach`; without anchors every component is singular. */
static Mat random_network(PetscInt size, int degree, int reach, double anchor, double scale) {
    Mat matrix = NULL;
    assert_int_equal(MatCreateAIJ(MPI_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 40, NULL,
                                  40, NULL, &matrix),
                     0);
    assert_int_equal(MatSetOption(matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE), 0);
    for (PetscInt node = 0; node < size && rank_of(MPI_COMM_WORLD) == 0; node++) {
        assert_int_equal(MatSetValue(matrix, node, node, scale * anchor, ADD_VALUES), 0);
        for (int k = 0; k < degree; k++) {
            PetscInt ends[2] = {node, node + 1 + (PetscInt)(reach * fabs(noise(node, k)))};
            double w = scale * exp(2 * noise(node, 20 + k));
            if (ends[1] < size && noise(node, 40) > -0.6)
                add_spring(matrix, ends, w);
        }
    }
    return assembled(matrix);
}

static void direct_solves_random_networks(void **state) {
    (void)state;
    const struct {
        int size, degree, reach;
        double anchor, scale;
    } cases[] = {{1, 0, 1, 1, 1},       {3, 1, 1, 0.5, 1},         {50, 0, 1, 1, 1e-40},
                 {3000, 1, 1, 0, 1},    {3000, 2, 30, 1e-3, 1e40}, {2000, 3, 10, 0, 1},
                 {700, 4, 700, 0.1, 1}, {1100, 8, 1100, 0.1, 1}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        SCRATCH(pool);
        SCOPED(release_matrix)
        Mat matrix = random_network(cases[i].size, cases[i].degree, cases[i].reach, cases[i].anchor,
                                    cases[i].scale);
        PetscInt first = 0, end = 0;
        assert_int_equal(MatGetOwnershipRange(matrix, &first, &end), 0);
        int64_t size = 3 * (int64_t)(end - first);
        double *solution = NEW(&pool, double, size);
        for (int64_t k = 0; k < size; k++)
            solution[k] = noise(3 * (int64_t)first + k, 50);
        omp_set_num_threads(1 + i % 3);
        assert_near(solve_error(matrix, 3, solution, size), 0, 1e-5);
    }
}

/* How much a step of x -= B K x shrinks, in K's norm, what many such steps have left over. */
static double contraction(Mat matrix, GlobalStep *step, double *x, int64_t size) {
    SCRATCH(pool);
    double *product = NEW(&pool, double, size), *correction = NEW(&pool, double, size);
    double ratio = 0, previous = 0;
    for (int round = 0; round < 25; round++) {
        multiply(matrix, step->usage.dimension, x, product);
        double norm = sqrt(dot_over_ranks(x, product, size));
        ratio = round ? fmax(ratio, norm / previous) : 0;
        previous = norm;
        assert_ok(global_step_apply(step, product, correction));
        for (int64_t i = 0; i < size; i++)
            x[i] -= correction[i];
    }
    return ratio;
}

static void check_symmetry(GlobalStep *step, const double *a, const double *b, int64_t size) {
    SCRATCH(pool);
    double *of_a = NEW(&pool, double, size), *of_b = NEW(&pool, double, size);
    assert_ok(global_step_apply(step, a, of_a));
    assert_ok(global_step_apply(step, b, of_b));
    assert_near(dot_over_ranks(b, of_a, size), dot_over_ranks(a, of_b, size),
                1e-5 * dot_over_ranks(a, of_a, size));
}

static void inexact_steps_are_symmetric_and_contract(void **state) {
    (void)state;
    for (Fixture fixture = 0; fixture < FIXTURE_COUNT; fixture++) {
        SCOPED(release_matrix) Mat matrix = NULL;
        Problem *problem = create_fixture(MPI_COMM_WORLD, fixture);
        assert_ok(assemble_stiffness(&problem->model.energy, problem->model.fixed, &matrix));
        for (AndiamoGlobalStep choice = ANDIAMO_GLOBAL_MULTIGRID; choice <= ANDIAMO_GLOBAL_JACOBI;
             choice++) {
            SCRATCH(pool);
            SCOPED(global_step_release) GlobalStep step = {0};
            int64_t size = model_size(&problem->model);
            double *x = noise_vector(&pool, problem, 1);
            create_step(matrix, problem->model.dimension, choice, &step);
            check_symmetry(&step, x, noise_vector(&pool, problem, 2), size);
            assert_true(contraction(matrix, &step, x, size) <
                        (choice == ANDIAMO_GLOBAL_MULTIGRID ? 0.85 : 1));
        }
        andiamo_problem_free(problem);
    }
}

/* Springs of uneven stiffness on a grid, whose first row is anchored. Each `period`th node has
 * none. */
static Mat grid_network(PetscInt side, PetscInt period) {
    Mat matrix = NULL;
    PetscInt size = side * side, first = 0, end = 0;
    assert_int_equal(MatCreateAIJ(MPI_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 5, NULL,
                                  4, NULL, &matrix),
                     0);
    assert_int_equal(MatGetOwnershipRange(matrix, &first, &end), 0);
    for (PetscInt node = first; node < end; node++) {
        bool anchored = node < side || node % period == 0;
        assert_int_equal(MatSetValue(matrix, node, node, anchored, ADD_VALUES), 0);
        for (int axis = 0; axis < 2; axis++) {
            PetscInt ends[2] = {node, node + (axis ? side : 1)};
            double w = exp(noise(node, axis));
            if (ends[1] < size && ends[0] % period && ends[1] % period)
                add_spring(matrix, ends, w);
        }
    }
    return assembled(matrix);
}

/* Large enough for our own aggregation, on up to five ranks. A diagonal matrix has no aggregates.
 */
static void multigrid_contracts_on_large_grids(void **state) {
    (void)state;
    const PetscInt periods[] = {997, 1};
    for (int i = 0; i < COUNT_OF(periods); i++) {
        SCRATCH(pool);
        SCOPED(release_matrix) Mat matrix = grid_network(290, periods[i]);
        SCOPED(global_step_release) GlobalStep step = {0};
        PetscInt first = 0, end = 0;
        assert_int_equal(MatGetOwnershipRange(matrix, &first, &end), 0);
        double *x = NEW(&pool, double, end - first), *other = NEW(&pool, double, end - first);
        for (PetscInt row = first; row < end; row++)
            x[row - first] = 1 + noise(row, 3), other[row - first] = noise(row, 4);
        create_step(matrix, 1, ANDIAMO_GLOBAL_MULTIGRID, &step);
        check_symmetry(&step, x, other, end - first);
        assert_near(contraction(matrix, &step, x, end - first), 0, 0.7);
    }
}

/* Such a grid is cut into pieces for ordering. On one rank its factor is also large enough to be
 * kept in 16 bits, but only once every node is anchored. */
static void direct_solves_large_grids(void **state) {
    (void)state;
    SCRATCH(pool);
    bool alone = size_of(MPI_COMM_WORLD) == 1;
    SCOPED(release_matrix) Mat matrix = grid_network(alone ? 330 : 160, 1 << 30);
    PetscInt first = 0, end = 0;
    assert_int_equal(MatGetOwnershipRange(matrix, &first, &end), 0);
    int64_t size = 3 * (int64_t)(end - first);
    double *solution = NEW(&pool, double, size);
    for (int64_t k = 0; k < size; k++)
        solution[k] = 1 + noise(3 * (int64_t)first + k, 5);
    omp_set_num_threads(3);
    assert_near(solve_error(matrix, 3, solution, size), 0, 1e-5);
    assert_int_equal(MatShift(matrix, 0.01), 0);
    double error = solve_error(matrix, 3, solution, size);
    assert_true(alone ? error > 1e-6 && error < 2e-4 : error < 1e-6);
    omp_set_num_threads(1);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(direct_solves_meshes_on_any_threads),
                                       cmocka_unit_test(direct_solves_random_networks),
                                       cmocka_unit_test(direct_solves_large_grids),
                                       cmocka_unit_test(inexact_steps_are_symmetric_and_contract),
                                       cmocka_unit_test(multigrid_contracts_on_large_grids)};
    return RUN_TESTS(tests);
}

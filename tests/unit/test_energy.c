/* The assembled energy: its gradient, its matrix, and what it must not depend on. */
#include "energy/assembly.h"
#include "fixtures.h"

#include <andiamo/parameterize.h>

#include <omp.h>

static double energy_along(Problem *problem, const double *direction, double distance,
                           double *gradient) {
    SCRATCH(pool);
    double *x = NEW(&pool, double, model_size(&problem->model)), energy = 0;
    for (int64_t i = 0; i < model_size(&problem->model); i++)
        x[i] = problem->model.start[i] + distance * direction[i];
    assert_ok(energy_evaluate(&problem->model.energy, x, &energy, gradient));
    return reduce_real(problem->model.domain.comm, energy, MPI_SUM);
}

static void gradients_match_finite_differences(void **state) {
    (void)state;
    for (Fixture fixture = 0; fixture < FIXTURE_COUNT; fixture++) {
        SCRATCH(pool);
        Problem *problem = create_fixture(MPI_COMM_WORLD, fixture);
        int64_t size = model_size(&problem->model);
        double *gradient = NEW(&pool, double, size), step = 1e-6;
        for (int stream = 1; stream <= 3; stream++) {
            double *direction = noise_vector(&pool, problem, stream);
            double rise = energy_along(problem, direction, step, gradient) -
                          energy_along(problem, direction, -step, gradient);
            energy_along(problem, direction, 0, gradient);
            assert_near(dot_over_ranks(gradient, direction, size), rise / (2 * step),
                        1e-6 * sqrt(dot_over_ranks(gradient, gradient, size)));
        }
        andiamo_problem_free(problem);
    }
}

/* With the projections held, the energy is the quadratic of K; letting them follow can only lower
 * it. Far away, where the feasible sets no longer matter, K is no larger than it must be. */
static void the_matrix_bounds_the_energy(void **state) {
    (void)state;
    for (Fixture fixture = 0; fixture < FIXTURE_COUNT; fixture++) {
        SCRATCH(pool);
        SCOPED(release_matrix) Mat matrix = NULL;
        Problem *problem = create_fixture(MPI_COMM_WORLD, fixture);
        int64_t size = model_size(&problem->model);
        double *direction = noise_vector(&pool, problem, 1), *vector = NEW(&pool, double, size);
        assert_ok(assemble_stiffness(&problem->model.energy, problem->model.fixed, &matrix));
        multiply(matrix, problem->model.dimension, direction, vector);
        double curvature = dot_over_ranks(vector, direction, size);
        double start = energy_along(problem, direction, 0, vector);
        double slope = dot_over_ranks(vector, direction, size);
        for (int power = -3; power <= 2; power++) {
            double t = pow(10, power);
            assert_true(energy_along(problem, direction, t, vector) <=
                        start + t * slope + t * t * curvature / 2);
        }
        if (fixture == BEND_BAR || fixture == BEND_BEAM)
            assert_near(energy_along(problem, direction, 1e8, vector), 1e16 * curvature / 2,
                        1e9 * curvature);
        andiamo_problem_free(problem);
    }
}

static void check_hessian(Problem *problem) {
    SCRATCH(pool);
    SCOPED(hessian_release) Hessian hessian = {0};
    int64_t size = model_size(&problem->model);
    double *direction = noise_vector(&pool, problem, 1), *probe = noise_vector(&pool, problem, 2);
    double *product = NEW(&pool, double, size), *gradient = NEW(&pool, double, size), step = 1e-7;
    assert_ok(hessian_assemble(&hessian, &problem->model.energy, problem->model.fixed,
                               problem->model.start, EXACT_CURVATURE));
    multiply(hessian.matrix, 1, direction, product);
    energy_along(problem, direction, step, gradient);
    double rise = dot_over_ranks(gradient, probe, size);
    energy_along(problem, direction, -step, gradient);
    rise -= dot_over_ranks(gradient, probe, size);
    assert_near(dot_over_ranks(product, probe, size), rise / (2 * step),
                1e-6 * sqrt(dot_over_ranks(product, product, size)));

    double exact = dot_over_ranks(product, direction, size);
    assert_ok(hessian_assemble(&hessian, &problem->model.energy, problem->model.fixed,
                               problem->model.start, PROJECTED_CURVATURE));
    multiply(hessian.matrix, 1, direction, product);
    assert_true(dot_over_ranks(product, direction, size) > fmax(exact, 0));
    andiamo_problem_free(problem);
}

static void hessians_match_finite_differences(void **state) {
    (void)state;
    SCOPED(release_mesh) Mesh *roof = rough_mesh(MPI_COMM_WORLD, "roof", 6, 0.02);
    Problem *flattening = NULL;
    assert_ok(andiamo_parameterize_problem(roof, &(AndiamoParameterizeOptions){0}, &flattening));
    check_hessian(flattening);
    check_hessian(create_fixture(MPI_COMM_WORLD, BEND_BAR));
    check_hessian(create_fixture(MPI_COMM_WORLD, BEND_BEAM));
}

/* On flat faces the Gauss-Newton matrix is the exact Hessian. */
static void a_hard_projection_gets_its_hessian_from_differences(void **state) {
    (void)state;
    SCRATCH(pool);
    SCOPED(release_mesh) Mesh *roof = rough_mesh(MPI_COMM_WORLD, "roof", 6, 0);
    SCOPED(hessian_release) Hessian hessian = {0};
    AndiamoPlanarizeOptions options = {.planar_weight = 3, .hard_planar = true, .free = true};
    Problem *problem = NULL;
    assert_ok(andiamo_planarize_problem(roof, &options, &problem));
    Model *model = &problem->model;
    int64_t size = model_size(model);
    for (int64_t i = 0; i < size; i += 3)
        model->start[i + 2] = 0.3 * model->start[i] - 0.4 * model->start[i + 1];
    double *direction = noise_vector(&pool, problem, 1), *product = NEW(&pool, double, size);
    double *gradient = NEW(&pool, double, size), step = 1e-7;
    assert_ok(hessian_assemble(&hessian, &model->energy, model->fixed, model->start,
                               PROJECTED_CURVATURE));
    multiply(hessian.matrix, 1, direction, product);
    energy_along(problem, direction, step, gradient);
    assert_true(dot_over_ranks(product, product, size) > 1);
    for (int64_t i = 0; i < size; i++)
        assert_near(product[i], gradient[i] / step, 1e-4);
    andiamo_problem_free(problem);
}

static double fixture_energy(MPI_Comm comm, Fixture fixture, double *gradient_norm2) {
    SCRATCH(pool);
    Problem *problem = create_fixture(comm, fixture);
    double *gradient = NEW(&pool, double, model_size(&problem->model)), sum = 0;
    double energy = energy_along(problem, noise_vector(&pool, problem, 1), 0.05, gradient);
    for (int64_t i = 0; i < model_size(&problem->model); i++)
        sum += gradient[i] * gradient[i];
    *gradient_norm2 = reduce_real(comm, sum, MPI_SUM);
    andiamo_problem_free(problem);
    return energy;
}

static void ranks_and_instruction_sets_change_only_rounding(void **state) {
    (void)state;
    for (Fixture fixture = 0; fixture < FIXTURE_COUNT; fixture++) {
        double norm2 = 0, plain_norm2 = 0, energy = fixture_energy(MPI_COMM_WORLD, fixture, &norm2);
        SimdLevel level = simd_level();
        assert_ok(simd_select("portable"));
        double plain_energy = fixture_energy(MPI_COMM_SELF, fixture, &plain_norm2);
        assert_ok(simd_select(simd_name(level)));
        assert_near(energy, plain_energy, 1e-12 * energy);
        assert_near(norm2, plain_norm2, 1e-11 * norm2);
    }
}

static void threads_change_no_bit(void **state) {
    (void)state;
    for (Fixture fixture = 0; fixture < FIXTURE_COUNT; fixture++) {
        double results[2][2];
        for (int i = 0; i < 2; i++) {
            omp_set_num_threads(i ? 3 : 1);
            results[i][0] = fixture_energy(MPI_COMM_WORLD, fixture, &results[i][1]);
        }
        assert_memory_equal(results[0], results[1], sizeof results[0]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gradients_match_finite_differences),
        cmocka_unit_test(hessians_match_finite_differences),
        cmocka_unit_test(a_hard_projection_gets_its_hessian_from_differences),
        cmocka_unit_test(the_matrix_bounds_the_energy),
        cmocka_unit_test(ranks_and_instruction_sets_change_only_rounding),
        cmocka_unit_test(threads_change_no_bit)};
    return RUN_TESTS(tests);
}

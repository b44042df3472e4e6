/* What the public API promises beyond what the program uses of it. */
#include "fixtures.h"

static AndiamoSolveReport solve_plainly(Problem *problem, int64_t iterations) {
    AndiamoSolveOptions options = andiamo_default_solve_options();
    AndiamoSolveReport report;
    options.method = ANDIAMO_METHOD_PLAIN;
    options.max_iterations = iterations;
    assert_ok(andiamo_solve(problem, &options, &report));
    return report;
}

static void a_second_solve_goes_on_from_the_first(void **state) {
    (void)state;
    Problem *whole = create_fixture(MPI_COMM_WORLD, BEND_BAR);
    Problem *halves = create_fixture(MPI_COMM_WORLD, BEND_BAR);
    double halfway = solve_plainly(halves, 3).last.energy;
    AndiamoSolveReport second = solve_plainly(halves, 3);
    assert_near(second.initial_energy, halfway, 0);
    assert_near(second.last.energy, solve_plainly(whole, 6).last.energy, 0);
    andiamo_problem_free(whole);
    andiamo_problem_free(halves);
}

/* The groups solve different problems, so any use of the world would hang or mix them. */
static void groups_of_ranks_solve_side_by_side(void **state) {
    (void)state;
    MPI_Comm group = MPI_COMM_NULL;
    Fixture fixture = rank_of(MPI_COMM_WORLD) % 2 ? PLANARIZE_ROOF : BEND_BEAM;
    MPI_Comm_split(MPI_COMM_WORLD, (int)fixture, 0, &group);
    Problem *shared = create_fixture(group, fixture),
            *alone = create_fixture(MPI_COMM_SELF, fixture);
    double expected = solve_plainly(alone, 4).last.energy;
    assert_near(solve_plainly(shared, 4).last.energy, expected, 1e-5 * expected);
    andiamo_problem_free(shared);
    andiamo_problem_free(alone);
    MPI_Comm_free(&group);
}

static void a_mistake_on_one_rank_fails_on_all(void **state) {
    (void)state;
    Mesh *mesh = rough_mesh(MPI_COMM_WORLD, "beam", 1, 0);
    Problem *problem = NULL;
    AndiamoDeformOptions options = andiamo_default_deform_options();
    options.handles = (AndiamoHandles){rank_of(MPI_COMM_WORLD) == size_of(MPI_COMM_WORLD) - 1,
                                       (int64_t[]){36}, (double[]){0, 0, 0}};
    assert_int_equal(andiamo_deform_problem(mesh, &options, &problem), ANDIAMO_BAD_INPUT);
    assert_string_equal(andiamo_last_error(), "beam: has no vertex 36 to fix");
    assert_null(problem);
    andiamo_mesh_free(mesh);
}

static void bad_options_are_refused(void **state) {
    (void)state;
    Problem *problem = create_fixture(MPI_COMM_WORLD, BEND_BAR);
    const AndiamoSolveOptions bad[] = {{.method = (AndiamoMethod)99},
                                       {.global_step = (AndiamoGlobalStep)99},
                                       {.window = -1},
                                       {.tolerance = NAN},
                                       {.mixing = -3}};
    for (int i = 0; i < COUNT_OF(bad); i++)
        assert_int_equal(andiamo_solve(problem, &bad[i], &(AndiamoSolveReport){0}),
                         ANDIAMO_BAD_INPUT);
    andiamo_problem_free(problem);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_second_solve_goes_on_from_the_first),
                                       cmocka_unit_test(groups_of_ranks_solve_side_by_side),
                                       cmocka_unit_test(a_mistake_on_one_rank_fails_on_all),
                                       cmocka_unit_test(bad_options_are_refused)};
    return RUN_TESTS(tests);
}

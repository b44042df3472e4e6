/* The terms of form finding against finite differences, soft and hard, and against one rank. */
#include "energy/multipliers.h"
#include "fixtures.h"

typedef struct Case {
    const char *type;
    AndiamoValue value;
    bool can_be_hard;
} Case;

static const Case cases[] = {
    {.type = "soap_film", {"regularity", 1, .numbers = (const double[]){0.3}}},
    {.type = "pressure", {"pressure", 1, .numbers = (const double[]){2}}},
    {"enclosed_volume", {"volume", 1, .numbers = (const double[]){0.2}}, true},
    {"on_curve",
     {"curve", 12, .numbers = (const double[]){0, 0, 0, 1, 2, 3, 1, 2, 3, -1, 2, 0}},
     true},
    {"rod_bending", {"relative", 1, .numbers = (const double[]){1}}, true},
    {"hinge", {"angle", 1, .numbers = (const double[]){-20}}, true},
    {"equal_length", {0}, true}};

enum {
    SIDE = 19,
    VERTICES = SIDE * SIDE
};

/* A rough, open tube of quads with two rims, and a line that winds around it. */
static Mesh *create_tube(MPI_Comm comm) {
    static double points[3 * VERTICES];
    static int64_t starts[2 * VERTICES], corners[6 * VERTICES];
    AndiamoMeshPiece piece = {VERTICES, points, 0, starts, .corners = corners};
    for (int v = 0; v < VERTICES; v++) {
        int ring = v / SIDE, next = ring * SIDE + (v + 1) % SIDE;
        double angle = 2 * M_PI * v / SIDE;
        memcpy(&points[3 * v],
               (double[]){cos(angle) + 0.03 * noise(v, 0), sin(angle) + 0.03 * noise(v, 1),
                          0.2 * ring + 0.03 * noise(v, 2)},
               sizeof(Vec3));
        const int64_t cells[2][4] = {{v, next, next + SIDE, v + SIDE}, {v, next + SIDE}};
        for (int k = 0; k < 2 && ring + 1 < SIDE; k++) {
            int64_t start = starts[piece.cell_count], size = k ? 2 : 4;
            memcpy(&corners[start], cells[k], (size_t)size * sizeof *corners);
            starts[++piece.cell_count] = start + size;
        }
    }
    Mesh *mesh = NULL;
    if (rank_of(comm) > 0)
        piece.vertex_count = piece.cell_count = 0;
    assert_ok(andiamo_mesh_create(comm, &piece, &mesh));
    return mesh;
}

static double energy_along(Problem *problem, int stream, double distance, double *gradient) {
    SCRATCH(pool);
    Model *model = &problem->model;
    double *x = noise_vector(&pool, problem, 1), *step = noise_vector(&pool, problem, stream);
    double energy = 0;
    for (int64_t i = 0; i < model_size(model); i++)
        x[i] = model->start[i] + 0.02 * x[i] + distance * step[i];
    assert_ok(energy_evaluate(&model->energy, x, &energy, gradient));
    return reduce_real(model->domain.comm, energy, MPI_SUM);
}

/* Returns the energy. A hard term has the multipliers of one step. */
static double check_gradient(MPI_Comm comm, const Case *test, bool hard) {
    SCRATCH(pool);
    SCOPED(release_mesh) Mesh *mesh = create_tube(comm);
    AndiamoConstraint constraints[] = {andiamo_named_constraint("closeness"),
                                       andiamo_named_constraint(test->type)};
    constraints[0].weight = 1e-6;
    constraints[1].hard = hard;
    constraints[1].parameter_count = test->value.name != NULL;
    constraints[1].parameters = &test->value;
    Problem *problem = NULL;
    assert_ok(andiamo_custom_problem(mesh, &(AndiamoCustomOptions){2, .constraints = constraints},
                                     &problem));
    int64_t size = model_size(&problem->model);
    double *gradient = noise_vector(&pool, problem, 4), energy = 0, step = 1e-6;
    for (int64_t i = 0; i < size; i++)
        gradient[i] = problem->model.start[i] + 0.01 * gradient[i];
    assert_ok(update_multipliers(&problem->model.energy, gradient, &(Infeasibility){0}));
    for (int stream = 2; stream <= 3; stream++) {
        double *direction = noise_vector(&pool, problem, stream), sums[2] = {0};
        double rise = energy_along(problem, stream, step, gradient) -
                      energy_along(problem, stream, -step, gradient);
        energy = energy_along(problem, stream, 0, gradient);
        for (int64_t i = 0; i < size; i++)
            sums[0] += gradient[i] * direction[i], sums[1] += gradient[i] * gradient[i];
        MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, comm);
        assert_true(sqrt(sums[1]) > 1e-3);
        assert_near(sums[0], rise / (2 * step), 1e-6 * sqrt(sums[1]));
    }
    andiamo_problem_free(problem);
    return energy;
}

static void gradients_are_right_on_any_ranks(void **state) {
    (void)state;
    for (const Case *test = cases; test < cases + COUNT_OF(cases); test++)
        for (int hard = 0; hard <= test->can_be_hard; hard++) {
            double alone = check_gradient(MPI_COMM_SELF, test, hard);
            assert_near(check_gradient(MPI_COMM_WORLD, test, hard), alone, 1e-10 * fabs(alone));
        }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(gradients_are_right_on_any_ranks)};
    return RUN_TESTS(tests);
}

/* Small problems of each kind, the same on any number of ranks. */
#pragma once

#include "run/problem.h"
#include "support.h"

typedef enum Fixture {
    PLANARIZE_ROOF,
    WIRE_TORUS,
    BEND_BAR,
    BEND_BEAM,
    FIXTURE_COUNT
} Fixture;

static inline Problem *create_fixture(MPI_Comm comm, Fixture fixture) {
    static const char *const shapes[] = {"roof", "torus", "bar", "beam"};
    static const int resolutions[] = {22, 18, 12, 5};
    Mesh *mesh = rough_mesh(comm, shapes[fixture], resolutions[fixture], 0.02);
    Mesh *reference = rough_mesh(comm, shapes[fixture], 7, 0);
    Problem *problem = NULL;
    AndiamoPlanarizeOptions planarize = andiamo_default_planarize_options();
    AndiamoWiremeshOptions wiremesh = andiamo_default_wiremesh_options();
    AndiamoDeformOptions deform = andiamo_default_deform_options();
    planarize.reference = wiremesh.reference = reference;
    planarize.free = true;
    wiremesh.angle_range[0] = 80;
    deform.handles = (AndiamoHandles){3, (int64_t[]){0, 5, mesh->vertices.total - 1},
                                      (double[]){0, 0, 0, 0, 0.5, 0, 7, 3, 0}};
    assert_ok(fixture == PLANARIZE_ROOF ? andiamo_planarize_problem(mesh, &planarize, &problem)
              : fixture == WIRE_TORUS   ? andiamo_wiremesh_problem(mesh, &wiremesh, &problem)
                                        : andiamo_deform_problem(mesh, &deform, &problem));
    andiamo_mesh_free(mesh);
    andiamo_mesh_free(reference);
    return problem;
}

/* Zero at fixed vertices. */
static inline double *noise_vector(Pool *pool, const Problem *problem, int stream) {
    double *vector = NEW(pool, double, model_size(&problem->model));
    assert_ok(pool_status(pool));
    for (int64_t i = 0; i < model_size(&problem->model); i++) {
        int64_t vertex = i / problem->model.dimension;
        vector[i] = problem->model.fixed[vertex]
                        ? 0
                        : noise(problem->model.domain.file_indices[vertex],
                                3 * stream + (int)(i % problem->model.dimension));
    }
    return vector;
}

/* product = K vector */
static inline void multiply(Mat matrix, int dimension, const double *vector, double *product) {
    SCOPED(release_matrix) Mat blocked = NULL;
    SCOPED(release_vector) Vec input = NULL;
    SCOPED(release_vector) Vec output = NULL;
    PetscInt rows = 0;
    assert_int_equal(MatGetLocalSize(matrix, &rows, NULL), 0);
    rows *= dimension;
    assert_int_equal(MatCreateMAIJ(matrix, dimension, &blocked), 0);
    assert_int_equal(VecCreateMPIWithArray(comm_of(matrix), 1, rows, PETSC_DECIDE, vector, &input),
                     0);
    assert_int_equal(
        VecCreateMPIWithArray(comm_of(matrix), 1, rows, PETSC_DECIDE, product, &output), 0);
    assert_int_equal(MatMult(blocked, input, output), 0);
}

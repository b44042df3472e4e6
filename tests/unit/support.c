#include "support.h"

#include <omp.h>
#include <stdio.h>

static int64_t draws;

double noise(int64_t index, int stream) {
    uint64_t bits = ((uint64_t)index * 64 + (uint64_t)stream + 1) * 0x9E3779B97F4A7C15U;
    for (int round = 0; round < 3; round++)
        bits = (bits ^ bits >> 29) * 0xBF58476D1CE4E5B9U;
    return (double)(bits >> 11) * 0x1p-52 - 1;
}

double random_real(void) {
    return noise(draws++, 63);
}

Vec3 random_vec3(void) {
    double x = random_real(), y = random_real();
    return vec3(x, y, random_real());
}

Mesh *rough_mesh(MPI_Comm comm, const char *shape, int resolution, double roughness) {
    Mesh *mesh = NULL;
    assert_ok(andiamo_mesh_generate(comm, shape, resolution, &mesh));
    int axes = strcmp(shape, "bar") == 0 ? 2 : 3;
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        for (int axis = 0; axis < axes; axis++)
            mesh->points[vertex].at[axis] += roughness * noise(mesh->vertices.first + vertex, axis);
    return mesh;
}

double dot_over_ranks(const double *a, const double *b, int64_t count) {
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return reduce_real(MPI_COMM_WORLD, sum, MPI_SUM);
}

int run_tests_everywhere(const struct CMUnitTest *tests, size_t count) {
    int provided = 0, failures = 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    if (size_of(MPI_COMM_WORLD) > 1) /* The other ranks would wait for one that failed. */
        setenv("CMOCKA_TEST_ABORT", "1", 1);
    if (andiamo_initialize(MPI_COMM_WORLD, 0, NULL) != ANDIAMO_OK)
        return 1;
    for (int level = 0; level < SIMD_LEVEL_COUNT; level++) {
        if (simd_select(simd_name(level)) != ANDIAMO_OK) {
            printf("Skipped: %s\n", andiamo_last_error());
            continue;
        }
        draws = 0;
        omp_set_num_threads(2);
        failures += _cmocka_run_group_tests(simd_name(level), tests, count, NULL, NULL);
    }
    andiamo_finalize();
    MPI_Finalize();
    if (count_live_blocks() != 0)
        printf("%" PRId64 " blocks have leaked\n", count_live_blocks());
    return failures > 0 || count_live_blocks() != 0;
}

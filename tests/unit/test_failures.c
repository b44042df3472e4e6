/* An allocation that fails on one rank, anywhere, ends the call on all with one message. */
#include "support.h"

#include "andiamo/andiamo.h"

#include <errno.h>
#include <omp.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* The linker sends the pools' allocations here. */
// NOLINTBEGIN(clang-diagnostic-reserved-identifier)
int __real_posix_memalign(void **memory, size_t alignment, size_t size);
int __wrap_posix_memalign(void **memory, size_t alignment, size_t size);

static _Atomic int64_t countdown;

int __wrap_posix_memalign(void **memory, size_t alignment, size_t size) {
    return --countdown == 0 ? ENOMEM : __real_posix_memalign(memory, alignment, size);
}
// NOLINTEND(clang-diagnostic-reserved-identifier)

typedef Status Stating(const Mesh *mesh, AndiamoProblem **problem);

typedef struct Story {
    const char *shape, *path;
    Stating *state;
    AndiamoGlobalStep step;
} Story;

static Status planarize(const Mesh *mesh, AndiamoProblem **problem) {
    AndiamoPlanarizeOptions options = andiamo_default_planarize_options();
    options.hard_planar = true;
    return andiamo_planarize_problem(mesh, &options, problem);
}

static Status simulate(const Mesh *mesh, AndiamoProblem **problem) {
    AndiamoSimulateOptions options = andiamo_default_simulate_options();
    options.ground = -1;
    return andiamo_simulate_problem(mesh, &options, problem);
}

static Status parameterize(const Mesh *mesh, AndiamoProblem **problem) {
    return andiamo_parameterize_problem(mesh, &(AndiamoParameterizeOptions){0}, problem);
}

static Status tessellate(const Mesh *mesh, AndiamoProblem **problem) {
    return andiamo_cvt_problem(mesh, &(AndiamoCvtOptions){.site_count = 9}, problem);
}

static Status customize(const Mesh *mesh, AndiamoProblem **problem) {
    AndiamoConstraint constraints[] = {andiamo_default_constraint(ANDIAMO_CONSTRAINT_ARAP),
                                       andiamo_default_constraint(ANDIAMO_CONSTRAINT_CIRCLE)};
    constraints[1].selection.type = ANDIAMO_SELECT_BOUNDARY;
    return andiamo_custom_problem(
        mesh, &(AndiamoCustomOptions){.constraint_count = 2, .constraints = constraints}, problem);
}

static void release_problem(AndiamoProblem **problem) {
    andiamo_problem_free(*problem);
}

static Status tell(const Story *story) {
    SCOPED(release_mesh) Mesh *generated = NULL;
    SCOPED(release_mesh) Mesh *mesh = NULL;
    SCOPED(release_mesh) Mesh *resumed = NULL;
    SCOPED(release_mesh) Mesh *result = NULL;
    SCOPED(release_problem) AndiamoProblem *problem = NULL;
    AndiamoSolveOptions options = andiamo_default_solve_options();
    AndiamoWriteOptions write = andiamo_default_write_options();
    options.max_iterations = options.frames.count = 1;
    options.global_step = story->step;
    options.checkpoint.path = "checkpoint.h5";
    TRY(andiamo_mesh_generate(MPI_COMM_WORLD, story->shape, 2, &generated));
    TRY(andiamo_mesh_write(generated, story->path, &write));
    TRY(andiamo_mesh_read(MPI_COMM_WORLD, story->path, &mesh));
    TRY(story->state(mesh, &problem));
    TRY(andiamo_solve(problem, &options, &(AndiamoSolveReport){0}));
    andiamo_problem_free(problem);
    TRY(andiamo_resume(MPI_COMM_WORLD, "checkpoint.h5", &resumed, &problem, &options));
    TRY(andiamo_get_result(problem, &result, &(AndiamoQuality){0}));
    TRY(andiamo_write_result(problem, result, "result.h5", &write, "{}"));
    return andiamo_write_report(MPI_COMM_WORLD, 1, (const char *[]){"result.h5"}, "report.html");
}

/* Every so many of the allocations fail, each in a run of its own. */
static void fail_in_turn(const Story *story, int64_t stride) {
    int rank = rank_of(MPI_COMM_WORLD), ranks = size_of(MPI_COMM_WORLD);
    for (int64_t turn = 0, left = 0; left <= 0; turn++) {
        int victim = (int)(turn % ranks);
        int64_t blocks = count_live_blocks();
        countdown = rank == victim ? 1 + turn * stride : 0;
        Status status = tell(story);
        left = total_count(MPI_COMM_WORLD, rank == victim ? countdown : 0);
        countdown = 0;
        assert_int_equal(status, left > 0 ? ANDIAMO_OK : ANDIAMO_FAILED);
        assert_true(left > 0 || strstr(andiamo_last_error(), "out of memory"));
        assert_int_equal(count_live_blocks(), blocks);
        assert_true(left <= 0 || turn > 0);
    }
}

static void allocations_fail_cleanly(void **state) {
    (void)state;
    static const Story stories[] = {{"roof", "mesh.obj", planarize, ANDIAMO_GLOBAL_DIRECT},
                                    {"beam", "mesh.vtu", simulate, ANDIAMO_GLOBAL_MULTIGRID},
                                    {"roof", "mesh.stl", parameterize, ANDIAMO_GLOBAL_DIRECT},
                                    {"octagon", "mesh.msh", tessellate, ANDIAMO_GLOBAL_AUTO},
                                    {"roof", "mesh.h5", customize, ANDIAMO_GLOBAL_JACOBI}};
    const char *stride = getenv("ANDIAMO_FAILURE_STRIDE");
    char folder[] = "/dev/shm/andiamo-XXXXXX";
    if (simd_level() != SIMD_PORTABLE)
        skip(); /* The instruction sets allocate alike. */
    assert_true(rank_of(MPI_COMM_WORLD) > 0 || mkdtemp(folder));
    MPI_Bcast(folder, sizeof folder, MPI_CHAR, 0, MPI_COMM_WORLD);
    assert_int_equal(chdir(folder), 0);
    omp_set_num_threads(1);
    for (const Story *story = stories; story < stories + COUNT_OF(stories); story++) {
        fail_in_turn(story,
                     stride ? strtol(stride, NULL, 10) : 11 + 20 * (size_of(MPI_COMM_WORLD) - 1));
        unlink(story->path);
    }
    unlink("checkpoint.h5");
    unlink("result.h5");
    unlink("obstacles-result.h5");
    unlink("report.html");
    assert_true(rank_of(MPI_COMM_WORLD) > 0 || rmdir(folder) == 0); /* Nothing else was left. */
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(allocations_fail_cleanly)};
    return RUN_TESTS(tests);
}

/* A parallel write and a restart, done as any run does them, and checked. */
#include "cli/doctor/doctor.h"

#include <limits.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>

/* The resolutions of a torus that give a rank about 30,000 and 1,200 vertices. */
enum {
    WRITE_RESOLUTION = 100,
    SOLVE_RESOLUTION = 20,
    ITERATIONS = 6
};

static AndiamoStatus generate(int resolution_of_a_rank, AndiamoMesh **mesh) {
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    int resolution = (int)(resolution_of_a_rank * sqrt(fmin(ranks, 1024)));
    return andiamo_mesh_generate(MPI_COMM_WORLD, "torus", resolution, mesh);
}

static bool are_equal(const AndiamoMesh *first, const AndiamoMesh *second) {
    AndiamoMeshPiece a = andiamo_mesh_piece(first), b = andiamo_mesh_piece(second);
    bool equal = a.vertex_count == b.vertex_count && a.cell_count == b.cell_count &&
                 a.cell_starts[a.cell_count] == b.cell_starts[b.cell_count];
    for (int64_t i = 0; equal && i < 3 * a.vertex_count; i++)
        equal = a.points[i] == b.points[i];
    for (int64_t i = 0; equal && i < a.cell_starts[a.cell_count]; i++)
        equal = a.corners[i] == b.corners[i];
    return count_ranks(!equal) == 0;
}

static AndiamoStatus write_and_read(const char *path, double *seconds, bool *equal) {
    SCOPED(release_mesh) AndiamoMesh *written = NULL;
    SCOPED(release_mesh) AndiamoMesh *read = NULL;
    AndiamoWriteOptions options = andiamo_default_write_options();
    TRY(generate(WRITE_RESOLUTION, &written));
    double start = MPI_Wtime();
    TRY(andiamo_mesh_write(written, path, &options));
    *seconds = MPI_Wtime() - start;
    TRY(andiamo_mesh_read(MPI_COMM_WORLD, path, &read));
    *equal = are_equal(written, read);
    return ANDIAMO_OK;
}

static void report_failure(const char *trial, const char *cause, Findings *findings) {
    say_row(trial, "failed");
    add_finding(findings, FAULT,
                "The %s failed: %s. Check your quota and 'ulimit -f'. If there is room, try "
                "another file system, or under Open MPI its other MPI-IO: OMPI_MCA_io=^ompio.",
                trial, cause);
}

void try_parallel_write(const char *folder, Findings *findings) {
    char path[PATH_MAX + 16];
    double seconds = 0;
    bool equal = false;
    struct stat file = {0};
    snprintf(path, sizeof path, "%s/mesh.vtkhdf", folder);
    if (write_and_read(path, &seconds, &equal) != ANDIAMO_OK)
        report_failure("parallel write", andiamo_last_error(), findings);
    else if (!equal)
        report_failure("parallel write", "what was read differs from what was written", findings);
    else if (is_speaker() && stat(path, &file) == 0)
        say_row("parallel write", "%.1f MB in %.2f s, and read back intact",
                1e-6 * (double)file.st_size, seconds);
}

static void release_problem(AndiamoProblem **problem) {
    andiamo_problem_free(*problem);
}

/* With a path, saves a checkpoint there. */
static AndiamoStatus solve_afresh(int iterations, const char *path, AndiamoMesh **result) {
    SCOPED(release_mesh) AndiamoMesh *mesh = NULL;
    SCOPED(release_problem) AndiamoProblem *problem = NULL;
    AndiamoWiremeshOptions wiremesh = andiamo_default_wiremesh_options();
    AndiamoSolveOptions options = andiamo_default_solve_options();
    AndiamoSolveReport report;
    AndiamoQuality quality;
    options.max_iterations = iterations;
    options.checkpoint.path = path;
    TRY(generate(SOLVE_RESOLUTION, &mesh));
    TRY(andiamo_wiremesh_problem(mesh, &wiremesh, &problem));
    TRY(andiamo_solve(problem, &options, &report));
    return andiamo_get_result(problem, result, &quality);
}

static AndiamoStatus stop_and_resume(const char *path, AndiamoMesh **result) {
    SCOPED(release_mesh) AndiamoMesh *mesh = NULL;
    SCOPED(release_problem) AndiamoProblem *problem = NULL;
    AndiamoSolveOptions options;
    AndiamoSolveReport report;
    AndiamoQuality quality;
    TRY(solve_afresh(ITERATIONS / 2, path, NULL));
    TRY(andiamo_resume(MPI_COMM_WORLD, path, &mesh, &problem, &options));
    options.max_iterations = ITERATIONS;
    TRY(andiamo_solve(problem, &options, &report));
    return andiamo_get_result(problem, result, &quality);
}

void try_checkpoint(const char *folder, Findings *findings) {
    SCOPED(release_mesh) AndiamoMesh *resumed = NULL;
    SCOPED(release_mesh) AndiamoMesh *unbroken = NULL;
    char path[PATH_MAX + 16];
    snprintf(path, sizeof path, "%s/checkpoint.h5", folder);
    if (stop_and_resume(path, &resumed) != ANDIAMO_OK ||
        solve_afresh(ITERATIONS, NULL, &unbroken) != ANDIAMO_OK)
        report_failure("checkpoint", andiamo_last_error(), findings);
    else if (!are_equal(resumed, unbroken))
        report_failure("checkpoint", "the resumed run differs from an unbroken one", findings);
    else
        say_row("checkpoint", "resumed, and ended exactly as an unbroken run");
}

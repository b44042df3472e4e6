/* The solving commands: read, state the problem, solve, write. */
#include "cli/commands.h"
#include "cli/platform.h"
#include "cli/progress.h"
#include "cli/summary.h"

#include <omp.h>
#include <string.h>

typedef struct Job {
    Arguments *arguments;
    AndiamoMesh *mesh, *second_mesh; /* The reference surface, or the initial shape. */
    AndiamoProblem *problem;
    double started;
    Summary summary;
} Job;

static void release_job(Job *job) {
    andiamo_problem_free(job->problem);
    andiamo_mesh_free(job->mesh);
    andiamo_mesh_free(job->second_mesh);
}

static AndiamoStatus check_outputs(const Arguments *arguments) {
    const char *paths[] = {arguments->output, arguments->history, arguments->summary};
    for (int i = 0; i < COUNT_OF(paths); i++) {
        if (!paths[i])
            continue;
        TRY(andiamo_check_output(MPI_COMM_WORLD, paths[i]));
        for (int j = 0; j < i; j++)
            if (paths[j] && strcmp(paths[i], paths[j]) == 0 && strncmp(paths[i], "/dev/", 5) != 0)
                return USAGE_ERROR("%s: is named for two outputs", paths[i]);
    }
    return ANDIAMO_OK;
}

static AndiamoStatus read_meshes(Job *job, const char *second_path) {
    const Arguments *arguments = job->arguments;
    job->started = seconds_running();
    TRY(check_outputs(arguments));
    TRY(andiamo_mesh_read(MPI_COMM_WORLD, arguments->operands[0], &job->mesh));
    TRY(andiamo_mesh_check_output(job->mesh, arguments->output));
    if (second_path)
        TRY(andiamo_mesh_read(MPI_COMM_WORLD, second_path, &job->second_mesh));
    job->summary.read_seconds = seconds_running() - job->started;
    return ANDIAMO_OK;
}

static AndiamoStatus conclude(Job *job) {
    const Arguments *arguments = job->arguments;
    Summary *summary = &job->summary;
    summary->arguments = arguments;
    summary->vertices = andiamo_mesh_vertex_count(job->mesh);
    summary->cells = andiamo_mesh_cell_count(job->mesh);
    summary->threads = omp_get_max_threads();
    MPI_Comm_size(MPI_COMM_WORLD, &summary->ranks);
    summary->peak_memory_bytes = peak_memory_bytes();
    summary->total_seconds = seconds_running();
    if (arguments->summary)
        TRY(write_summary(summary, arguments->summary));
    if (!arguments->quiet)
        print_summary(summary);
    return ANDIAMO_OK;
}

static AndiamoStatus solve_and_write(Job *job) {
    Arguments *arguments = job->arguments;
    SCOPED(monitor_release) Monitor monitor = {0};
    andiamo_mesh_free(job->second_mesh);
    job->second_mesh = NULL;
    TRY(monitor_start(&monitor, arguments->quiet, arguments->history != NULL));
    arguments->solve.on_progress = monitor_progress;
    arguments->solve.progress_context = &monitor;
    TRY(andiamo_solve(job->problem, &arguments->solve, &job->summary.report));
    monitor_stop(&monitor);

    double solved = seconds_running();
    TRY(andiamo_store_result(job->problem, job->mesh, &job->summary.quality));
    TRY(andiamo_mesh_write(job->mesh, arguments->output, &arguments->write));
    if (arguments->history)
        TRY(text_write(&monitor.history, arguments->history));
    job->summary.write_seconds = seconds_running() - solved;
    return conclude(job);
}

AndiamoStatus run_planarize(Arguments *arguments) {
    SCOPED(release_job) Job job = {.arguments = arguments};
    TRY(read_meshes(&job, arguments->reference));
    arguments->planarize.reference = job.second_mesh;
    TRY(andiamo_planarize_problem(job.mesh, &arguments->planarize, &job.problem));
    return solve_and_write(&job);
}

AndiamoStatus run_wiremesh(Arguments *arguments) {
    SCOPED(release_job) Job job = {.arguments = arguments};
    TRY(read_meshes(&job, arguments->reference));
    arguments->wiremesh.reference = job.second_mesh;
    TRY(andiamo_wiremesh_problem(job.mesh, &arguments->wiremesh, &job.problem));
    return solve_and_write(&job);
}

AndiamoStatus run_deform(Arguments *arguments) {
    SCOPED(release_job) Job job = {.arguments = arguments};
    AndiamoDeformOptions *options = &arguments->deform;
    TRY(read_meshes(&job, arguments->initial));
    TRY(andiamo_handles_read(job.mesh, arguments->handles, arguments->handle_positions,
                             arguments->index_base, &options->handles));
    job.summary.read_seconds = seconds_running() - job.started;
    options->initial = job.second_mesh;
    AndiamoStatus status = andiamo_deform_problem(job.mesh, options, &job.problem);
    andiamo_handles_free(&options->handles);
    TRY(status);
    return solve_and_write(&job);
}

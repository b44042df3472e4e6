#include "cli/job.h"

#include "cli/platform.h"
#include "cli/progress.h"
#include "cli/stopping.h"

#include <omp.h>
#include <string.h>

AndiamoStatus check_outputs(const Arguments *arguments) {
    const AndiamoCheckpointOptions *checkpoint = &arguments->solve.checkpoint;
    const char *paths[] = {arguments->output,  arguments->flat,    arguments->cells,
                           arguments->history, arguments->summary, checkpoint->path};
    if (checkpoint->every > 0 && !checkpoint->path)
        return USAGE_ERROR("--checkpoint-every needs --checkpoint FILE");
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

AndiamoStatus check_mesh_outputs(const Job *job) {
    const char *paths[] = {job->arguments->output, job->arguments->flat, job->arguments->cells};
    for (int i = 0; i < COUNT_OF(paths); i++)
        if (paths[i])
            TRY(andiamo_mesh_check_output(job->mesh, paths[i]));
    return ANDIAMO_OK;
}

typedef struct Watch {
    Monitor monitor;
    double time_limit;
} Watch;

static bool on_progress(const AndiamoProgress *progress, void *context) {
    Watch *watch = context;
    monitor_show(&watch->monitor, progress);
    return !was_signalled() && seconds_running() < watch->time_limit;
}

static AndiamoStatus solve(Job *job) {
    Arguments *arguments = job->arguments;
    Summary *summary = &job->summary;
    Watch watch = {monitor_start(arguments->quiet), arguments->time_limit};
    AndiamoSolveOptions options = arguments->solve;
    options.on_progress = on_progress;
    options.progress_context = &watch;
    options.keep_history = arguments->history != NULL;
    options.frames.path = arguments->command->id == SIMULATE ? arguments->output : NULL;
    options.frames.write = arguments->write;
    AndiamoStatus status = andiamo_solve(job->problem, &options, &summary->report);
    monitor_stop(&watch.monitor);
    TRY(status);

    int signalled = was_signalled();
    MPI_Allreduce(MPI_IN_PLACE, &signalled, 1, MPI_INT, MPI_LOR, MPI_COMM_WORLD);
    bool cancelled = summary->report.stop_reason == ANDIAMO_STOP_CANCELLED;
    summary->stop_reason = !cancelled  ? andiamo_stop_reason_name(summary->report.stop_reason)
                           : signalled ? "signal"
                                       : "time_limit";
    summary->resumable = cancelled && options.checkpoint.path;
    return ANDIAMO_OK;
}

static AndiamoStatus write_side_mesh(Job *job, const char *path,
                                     AndiamoStatus (*make)(AndiamoProblem *, AndiamoMesh **)) {
    SCOPED(release_mesh) AndiamoMesh *mesh = NULL;
    if (!path || job->summary.resumable)
        return ANDIAMO_OK;
    TRY(make(job->problem, &mesh));
    return andiamo_mesh_write(mesh, path, &job->arguments->write);
}

/* An unfinished run that can be resumed leaves no result to mistake for the final one. */
static AndiamoStatus write_outputs(Job *job) {
    const Arguments *arguments = job->arguments;
    double started = seconds_running();
    bool has_result = arguments->command->id != SIMULATE && !job->summary.resumable;
    TRY(andiamo_get_result(job->problem, has_result ? &job->mesh : NULL, &job->summary.quality));
    if (has_result)
        TRY(andiamo_mesh_write(job->mesh, arguments->output, &arguments->write));
    TRY(write_side_mesh(job, arguments->flat, andiamo_get_flat_mesh));
    TRY(write_side_mesh(job, arguments->cells, andiamo_get_voronoi_cells));
    if (arguments->history)
        TRY(andiamo_write_history(job->problem, arguments->history));
    job->summary.write_seconds = job->summary.report.write_seconds + seconds_running() - started;
    return ANDIAMO_OK;
}

AndiamoStatus job_finish(Job *job) {
    const Arguments *arguments = job->arguments;
    Summary *summary = &job->summary;
    summary->arguments = arguments;

    andiamo_mesh_free(job->mesh); /* The solve needs the room. */
    job->mesh = NULL;
    TRY(solve(job));
    TRY(write_outputs(job));

    summary->report.setup_seconds += summary->sizing_seconds;
    summary->threads = omp_get_max_threads();
    MPI_Comm_size(MPI_COMM_WORLD, &summary->ranks);
    summary->peak_memory_bytes = peak_memory_bytes();
    summary->total_seconds = seconds_running();
    if (arguments->summary)
        TRY(write_summary(summary, arguments->summary));
    if (!arguments->quiet)
        print_summary(summary);
    if (summary->resumable)
        note_early_stop();
    return ANDIAMO_OK;
}

void job_release(Job *job) {
    andiamo_problem_free(job->problem);
    andiamo_mesh_free(job->mesh);
}

#include "cli/job.h"

#include "cli/platform.h"
#include "cli/progress.h"
#include "cli/stopping.h"

#include <fnmatch.h>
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

static bool holds_texture(const char *path) {
    static const char *const patterns[] = {"*.obj?(.gz)", "*.ply?(.gz)", "*.vtu?(.gz)", "*.vtkhdf",
                                           "*.h5"};
    for (int i = 0; i < COUNT_OF(patterns); i++)
        if (fnmatch(patterns[i], path, FNM_EXTMATCH | FNM_CASEFOLD) == 0)
            return true;
    return false;
}

AndiamoStatus check_mesh_outputs(const Job *job) {
    const char *paths[] = {job->arguments->output, job->arguments->flat, job->arguments->cells};
    for (int i = 0; i < COUNT_OF(paths); i++)
        if (paths[i])
            TRY(andiamo_mesh_check_output(job->mesh, paths[i]));
    if (job->arguments->command->id == PARAMETERIZE && paths[0] && !holds_texture(paths[0]))
        return USAGE_ERROR("%s: this format cannot hold texture coordinates; write .obj, .ply, "
                           ".vtu or .vtkhdf, and name it with --flat for the flat mesh",
                           paths[0]);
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
    options.keep_history = true;
    options.frames.path = arguments->dynamic ? arguments->output : NULL;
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
    if (summary->report.infeasibility >= summary->report.used.hard_tolerance &&
        !summary->resumable && summary->report.stop_reason != ANDIAMO_STOP_INFEASIBLE)
        print_warning("the run ended before the hard constraints were met", NULL);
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

/* Brings the figures that grow up to date, and words the summary. */
static AndiamoStatus take_stock(Summary *summary, double writing_since, Text *json) {
    summary->write_seconds = summary->report.write_seconds + seconds_running() - writing_since;
    summary->peak_memory_bytes = peak_memory_bytes();
    summary->total_seconds = seconds_running();
    return format_summary(summary, json);
}

/* An unfinished run that can be resumed leaves no result to mistake for the final one. */
static AndiamoStatus write_outputs(Job *job) {
    SCOPED(text_release) Text so_far = {0};
    SCOPED(text_release) Text final = {0};
    const Arguments *arguments = job->arguments;
    double started = seconds_running();
    bool has_result = !arguments->dynamic && !job->summary.resumable;
    TRY(andiamo_get_result(job->problem, has_result ? &job->mesh : NULL, &job->summary.quality));
    TRY(take_stock(&job->summary, started, &so_far));
    TRY(andiamo_write_result(job->problem, job->mesh, arguments->output, &arguments->write,
                             so_far.characters));
    TRY(write_side_mesh(job, arguments->flat, andiamo_get_flat_mesh));
    TRY(write_side_mesh(job, arguments->cells, andiamo_get_voronoi_cells));
    if (arguments->history)
        TRY(andiamo_write_history(job->problem, arguments->history));
    TRY(take_stock(&job->summary, started, &final));
    return arguments->summary
               ? andiamo_write_text(MPI_COMM_WORLD, arguments->summary, final.characters)
               : ANDIAMO_OK;
}

AndiamoStatus job_finish(Job *job) {
    const Arguments *arguments = job->arguments;
    Summary *summary = &job->summary;
    summary->arguments = arguments;

    andiamo_mesh_free(job->mesh); /* The solve needs the room. */
    job->mesh = NULL;
    TRY(solve(job));

    summary->report.setup_seconds += summary->sizing_seconds;
    summary->threads = omp_get_max_threads();
    MPI_Comm_size(MPI_COMM_WORLD, &summary->ranks);
    TRY(write_outputs(job));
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

#include "cli/job.h"

#include "cli/outputs.h"
#include "cli/platform.h"
#include "cli/progress.h"
#include "cli/stopping.h"

#include <fnmatch.h>
#include <limits.h>
#include <omp.h>

AndiamoStatus check_outputs(const Arguments *arguments, const Arguments *first) {
    const AndiamoCheckpointOptions *checkpoint = &arguments->solve.checkpoint;
    if (checkpoint->every > 0 && !checkpoint->path)
        return USAGE_ERROR("--checkpoint-every needs --checkpoint FILE");
    return reserve_outputs(arguments, first);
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

/* What the solve's callbacks share. */
typedef struct Watch {
    Job *job;
    Monitor monitor;
    double result_seconds; /* Spent on writing the result. */
    bool has_result;
} Watch;

static bool on_progress(const AndiamoProgress *progress, void *context) {
    Watch *watch = context;
    monitor_show(&watch->monitor, progress);
    return !was_signalled() && seconds_running() < watch->job->arguments->time_limit;
}

static void note_outcome(Summary *summary) {
    int signalled = was_signalled();
    MPI_Allreduce(MPI_IN_PLACE, &signalled, 1, MPI_INT, MPI_LOR, MPI_COMM_WORLD);
    bool cancelled = summary->report.stop_reason == ANDIAMO_STOP_CANCELLED;
    summary->stop_reason = !cancelled  ? andiamo_stop_reason_name(summary->report.stop_reason)
                           : signalled ? "signal"
                                       : "time_limit";
    summary->resumable = cancelled && summary->arguments->solve.checkpoint.path;
    summary->report.setup_seconds += summary->sizing_seconds;
    summary->threads = omp_get_max_threads();
    MPI_Comm_size(MPI_COMM_WORLD, &summary->ranks);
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
static AndiamoStatus write_result(Watch *watch) {
    SCOPED(text_release) Text json = {0};
    SCOPED(release_mesh) AndiamoMesh *result = NULL;
    Job *job = watch->job;
    const Arguments *arguments = job->arguments;
    double started = seconds_running();
    bool wants_mesh = !arguments->dynamic && !job->summary.resumable;
    TRY(andiamo_get_result(job->problem, wants_mesh ? &result : NULL, &job->summary.quality));
    TRY(take_stock(&job->summary, started, &json));
    TRY(andiamo_write_result(job->problem, result, arguments->output, &arguments->write,
                             json.characters));
    TRY(write_side_mesh(job, arguments->flat, andiamo_get_flat_mesh));
    TRY(write_side_mesh(job, arguments->cells, andiamo_get_voronoi_cells));
    watch->result_seconds = seconds_running() - started;
    watch->has_result = true;
    return ANDIAMO_OK;
}

/* A finished run writes its result before its checkpoint. One that was stopped may have little
 * time left, and saves itself first. */
static AndiamoStatus on_stop(void *context) {
    Watch *watch = context;
    clear_progress_line();
    note_outcome(&watch->job->summary);
    return watch->job->summary.resumable ? ANDIAMO_OK : write_result(watch);
}

static AndiamoStatus write_records(const Watch *watch) {
    SCOPED(text_release) Text json = {0};
    Job *job = watch->job;
    const Arguments *arguments = job->arguments;
    double writing_since = seconds_running() - watch->result_seconds;
    if (arguments->history)
        TRY(andiamo_write_history(job->problem, arguments->history));
    TRY(take_stock(&job->summary, writing_since, &json));
    return arguments->summary
               ? andiamo_write_text(MPI_COMM_WORLD, arguments->summary, json.characters)
               : ANDIAMO_OK;
}

static AndiamoStatus solve(Watch *watch) {
    const Arguments *arguments = watch->job->arguments;
    AndiamoSolveOptions options = arguments->solve;
    options.on_progress = on_progress;
    options.on_stop = on_stop;
    options.progress_context = watch;
    options.keep_history = true;
    options.frames.path = arguments->dynamic ? arguments->output : NULL;
    options.frames.write = arguments->write;
    AndiamoStatus status =
        andiamo_solve(watch->job->problem, &options, &watch->job->summary.report);
    clear_progress_line();
    return status;
}

AndiamoStatus job_finish(Job *job) {
    const Arguments *arguments = job->arguments;
    char cause[PATH_MAX] = "";
    Watch watch = {.job = job, .monitor = monitor_start(arguments->quiet)};
    job->summary.arguments = arguments;
    andiamo_mesh_free(job->mesh); /* The solve needs the room. */
    job->mesh = NULL;

    AndiamoStatus status = solve(&watch);
    bool is_unsaved = status != ANDIAMO_OK && job->summary.resumable && !arguments->dynamic;
    if (status != ANDIAMO_OK && !watch.has_result && !is_unsaved)
        return status;
    if (status != ANDIAMO_OK) { /* Only the last checkpoint has failed. */
        snprintf(cause, sizeof cause, "%s", andiamo_last_error());
        job->summary.resumable = false;
    }

    /* The paths were accepted at the start, so a failure now is not the user's. */
    if ((!watch.has_result && write_result(&watch) != ANDIAMO_OK) ||
        write_records(&watch) != ANDIAMO_OK)
        return ANDIAMO_FAILED;
    if (status != ANDIAMO_OK) {
        set_message("%s; the %sresult is in %s", cause, is_unsaved ? "unfinished " : "",
                    arguments->output);
        return status;
    }
    if (!arguments->quiet)
        print_summary(&job->summary);
    if (job->summary.resumable)
        note_early_stop();
    return ANDIAMO_OK;
}

void job_release(Job *job) {
    andiamo_problem_free(job->problem);
    andiamo_mesh_free(job->mesh);
}

#include "cli/job.h"

#include "cli/platform.h"
#include "cli/progress.h"
#include "cli/stopping.h"

#include <limits.h>
#include <omp.h>

/* What the solve's callbacks share. */
typedef struct Solving {
    Job *job;
    Monitor monitor;
    double result_seconds; /* Spent on writing the result. */
    bool has_result;
} Solving;

static bool on_progress(const AndiamoProgress *progress, void *context) {
    Solving *solving = context;
    monitor_show(&solving->monitor, progress);
    return !was_signalled() && seconds_running() < solving->job->arguments->time_limit;
}

static void note_outcome(Summary *summary) {
    bool signalled = count_ranks(was_signalled()) > 0;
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

/* Updates the times and the memory, and formats the summary. */
static AndiamoStatus update_summary(Summary *summary, double writing_since, Text *json) {
    summary->write_seconds = summary->report.write_seconds + seconds_running() - writing_since;
    summary->peak_memory_bytes = peak_memory_bytes();
    summary->total_seconds = seconds_running();
    return format_summary(summary, json);
}

/* An unfinished run that can be resumed leaves no result to mistake for the final one. */
static AndiamoStatus write_result(Solving *solving) {
    SCOPED(text_release) Text json = {0};
    SCOPED(release_mesh) AndiamoMesh *result = NULL;
    Job *job = solving->job;
    const Arguments *arguments = job->arguments;
    double started = seconds_running();
    bool wants_mesh = !arguments->dynamic && !job->summary.resumable;
    TRY(andiamo_get_result(job->problem, wants_mesh ? &result : NULL, &job->summary.quality));
    job->summary.totals = andiamo_get_totals(job->problem);
    TRY(update_summary(&job->summary, started, &json));
    TRY(andiamo_write_result(job->problem, result, arguments->output, &arguments->write,
                             json.characters));
    TRY(write_side_mesh(job, arguments->flat, andiamo_get_flat_mesh));
    TRY(write_side_mesh(job, arguments->cells, andiamo_get_voronoi_cells));
    solving->result_seconds = seconds_running() - started;
    solving->has_result = true;
    return ANDIAMO_OK;
}

/* A finished run writes its result before its checkpoint. One that was stopped may have little
 * time left, and saves itself first. */
static AndiamoStatus on_stop(void *context) {
    Solving *solving = context;
    clear_progress_line();
    note_outcome(&solving->job->summary);
    return solving->job->summary.resumable ? ANDIAMO_OK : write_result(solving);
}

static AndiamoStatus write_totals(AndiamoTotals totals, const char *path) {
    SCOPED(text_release) Text csv = {0};
    TRY(text_open(&csv));
    for (int64_t k = -totals.column_count; k < totals.row_count * totals.column_count; k++) {
        if (k < 0)
            fputs(totals.names[k + totals.column_count], csv.stream);
        else
            fprintf(csv.stream, "%.17g", totals.values[k]);
        fputc((k + 1) % totals.column_count == 0 ? '\n' : ',', csv.stream);
    }
    TRY(text_finish(&csv));
    return andiamo_write_text(MPI_COMM_WORLD, path, csv.characters);
}

static AndiamoStatus write_records(const Solving *solving) {
    SCOPED(text_release) Text json = {0};
    Job *job = solving->job;
    const Arguments *arguments = job->arguments;
    double writing_since = seconds_running() - solving->result_seconds;
    if (arguments->history)
        TRY(andiamo_write_history(job->problem, arguments->history));
    if (arguments->totals)
        TRY(write_totals(job->summary.totals, arguments->totals));
    TRY(update_summary(&job->summary, writing_since, &json));
    return arguments->summary
               ? andiamo_write_text(MPI_COMM_WORLD, arguments->summary, json.characters)
               : ANDIAMO_OK;
}

static AndiamoStatus solve(Solving *solving) {
    const Arguments *arguments = solving->job->arguments;
    AndiamoSolveOptions options = arguments->solve;
    SCOPED(text_release) Text note = {0};
    TRY(write_note(arguments, &note));
    options.checkpoint.note = note.characters;
    options.on_progress = on_progress;
    options.on_stop = on_stop;
    options.progress_context = solving;
    options.keep_history = true;
    options.frames.path = arguments->dynamic ? arguments->output : NULL;
    options.frames.write = arguments->write;
    AndiamoStatus status =
        andiamo_solve(solving->job->problem, &options, &solving->job->summary.report);
    clear_progress_line();
    return status;
}

static void release_inputs(Job *job) {
    andiamo_mesh_free(job->mesh);
    andiamo_mesh_free(job->reference);
    andiamo_mesh_free(job->initial);
    andiamo_mesh_free(job->obstacle);
    scene_file_release(&job->scene);
    andiamo_handles_free(&job->handles);
    andiamo_pins_free(&job->pins);
    andiamo_edges_free(&job->seams);
    *job = (Job){job->arguments, .problem = job->problem, .summary = job->summary};
}

AndiamoStatus job_finish(Job *job) {
    const Arguments *arguments = job->arguments;
    char cause[PATH_MAX] = "";
    Solving solving = {.job = job, .monitor = monitor_start(arguments->quiet)};
    if (arguments->totals && andiamo_get_totals(job->problem).column_count == 0)
        return USAGE_ERROR("%s: totals need real materials: a scene's bodies, or --young",
                           arguments->totals);
    job->summary.arguments = arguments;
    release_inputs(job); /* The solve needs the room. */

    AndiamoStatus status = solve(&solving);
    bool is_unsaved = status != ANDIAMO_OK && job->summary.resumable && !arguments->dynamic;
    if (status != ANDIAMO_OK && !solving.has_result && !is_unsaved)
        return status;
    if (status != ANDIAMO_OK) { /* Only the last checkpoint has failed. */
        snprintf(cause, sizeof cause, "%s", andiamo_last_error());
        job->summary.resumable = false;
    }

    /* The paths were accepted at the start, so a failure now is not the user's. */
    if ((!solving.has_result && write_result(&solving) != ANDIAMO_OK) ||
        write_records(&solving) != ANDIAMO_OK)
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
    release_inputs(job);
}

/* Runs a problem's iterations, or its frames, and writes what is due along the way. */
#include "base/threads.h"
#include "base/traffic.h"
#include "model/custom/keeping.h"
#include "model/dynamics.h"
#include "model/scene/outputs.h"
#include "run/checkpoint.h"
#include "run/frames.h"

#include <stdio.h>
#include <string.h>

/* One call of andiamo_solve. */
typedef struct Solve {
    Problem *problem;
    Model *model;
    Solver *solver;
    RunState *run;
    const AndiamoSolveOptions *options; /* The solver's. */
    AndiamoSolveReport *report;
    FrameWriter frames;
    bool warned;         /* Of unused PETSc options, which only the first global step settles. */
    bool infeasible;     /* In any frame. */
    bool between_frames; /* There are then no iterations to save. */
} Solve;

static void note_progress(Solve *solve) {
    const AndiamoSolveOptions *options = solve->options;
    Iteration *iteration = &solve->solver->iteration;
    const AndiamoProgress *progress = &iteration->progress;
    if (progress->evaluations == 1)
        solve->run->initial_energy = progress->energy;
    if ((options->keep_history || options->checkpoint.path) &&
        rank_of(solve->model->domain.comm) == 0)
        convergence_log_add(&solve->run->convergence_log, progress);
    if (options->on_progress)
        iteration->wants_to_stop |= !options->on_progress(progress, options->progress_context);
}

/* Stops the iterations' clock for the time since `started`. */
static void count_as_writing(Solve *solve, double started) {
    double seconds = working_seconds() - started;
    solve->report->write_seconds += seconds;
    solve->solver->iteration.clock_zero += seconds;
}

static Status write_checkpoint(Solve *solve) {
    double started = working_seconds();
    if (!solve->options->checkpoint.path)
        return ANDIAMO_OK;
    if (checkpoint_write(solve->problem, !solve->between_frames) != ANDIAMO_OK)
        return ANDIAMO_FAILED; /* The path was accepted at the start, so it is no bad input. */
    count_as_writing(solve, started);
    return ANDIAMO_OK;
}

/* Saves the run if an output has failed, and then reports that failure. */
static Status save_on_failure(Solve *solve, Status written) {
    const char *path = solve->options->checkpoint.path;
    if (written == ANDIAMO_OK)
        return ANDIAMO_OK;
    if (!path)
        return ANDIAMO_FAILED;
    char cause[PATH_MAX];
    snprintf(cause, sizeof cause, "%s", andiamo_last_error());
    frames_sync(&solve->frames); /* If this fails too, a resume finds out what the file holds. */
    return write_checkpoint(solve) == ANDIAMO_OK
               ? FAILURE("%s; the run is saved in %s", cause, path)
               : FAILURE("%s; saving the run in %s failed too", cause, path);
}

static bool is_checkpoint_due(const Solve *solve, int64_t count) {
    return solve->options->checkpoint.every > 0 && count % solve->options->checkpoint.every == 0;
}

static Status minimize(Solve *solve, AndiamoStopReason *reason) {
    Solver *solver = solve->solver;
    const AndiamoProgress *progress = &solver->iteration.progress;
    bool resumed = solver->resumed;
    TRY(solver_start(solver));
    if (!resumed)
        note_progress(solve);
    if (!solve->warned)
        warn_of_unused_petsc_options();
    solve->warned = true;
    while (!solver_is_finished(solver, reason)) {
        int64_t last = progress->iteration;
        TRY(solver_advance(solver));
        if (progress->iteration > last)
            note_progress(solve);
        if (!solve->model->dynamics && is_checkpoint_due(solve, progress->iteration) &&
            !solver_is_finished(solver, reason))
            TRY(write_checkpoint(solve));
    }
    if (*reason == ANDIAMO_STOP_INFEASIBLE && !solve->infeasible)
        warn("%s: the hard constraints %s: one stays off by %.3g of the mean edge length",
             solve->model->domain.name,
             lagrangian_is_contradictory(&solver->lagrangian)
                 ? "seem to contradict each other"
                 : "converge too slowly to meet their tolerance",
             solver->lagrangian.infeasibility);
    solve->infeasible |= *reason == ANDIAMO_STOP_INFEASIBLE;
    return ANDIAMO_OK;
}

static Status optimize(Solve *solve) {
    Model *model = solve->model;
    Iteration *iteration = &solve->solver->iteration;
    if (!solve->solver->resumed) {
        iteration->progress = (AndiamoProgress){0};
        convergence_log_release(&solve->run->convergence_log);
        memcpy(iteration->x, model_solution(model), (size_t)model_size(model) * sizeof(double));
        if (model->hooks.begin && solve->options->max_iterations != 0)
            TRY(model->hooks.begin(model, &iteration->problem, iteration->x));
    }
    TRY(minimize(solve, &solve->report->stop_reason));
    if (solver_is_elastic(solve->solver))
        TRY(solver_is_cut_short(solve->solver, solve->report->stop_reason,
                                &solve->run->is_unbalanced));
    solve->report->iterations = iteration->progress.iteration;
    pool_free(&iteration->memory, iteration->trial); /* Room for the solution and the checkpoint. */
    pool_free(&iteration->memory, iteration->gradient);
    pool_free(&iteration->memory, iteration->correction);
    TRY(model_set_solution(model, iteration->x));
    return record_rest(model);
}

/* How the steps of a frame have ended. */
typedef struct FrameEnd {
    bool is_cancelled, is_cut_short;
    int64_t iterations;
} FrameEnd;

/* Leaves the step open if it is cancelled, or too long for contact. */
static Status take_step(Solve *solve, Substep substep, FrameEnd *end) {
    Solver *solver = solve->solver;
    Iteration *iteration = &solver->iteration;
    AndiamoStopReason reason = ANDIAMO_STOP_CANCELLED;
    bool cut_short = false;
    TRY(dynamics_begin_step(solve->model, substep,
                            solver->resumed ? iteration->trial : iteration->x));
    TRY(minimize(solve, &reason));
    end->iterations += iteration->progress.iteration;
    end->is_cancelled = reason == ANDIAMO_STOP_CANCELLED;
    if (end->is_cancelled || solver->contact_rounds.is_too_long)
        return ANDIAMO_OK;
    TRY(solver_is_cut_short(solver, reason, &cut_short));
    end->is_cut_short |= cut_short;
    return dynamics_end_step(solve->model, iteration->x);
}

/* In place of a step that was too long. Steps grow again where they have been easy. */
static Status take_halves(Solve *solve, int64_t frame, FrameEnd *end) {
    for (Substep next = {frame, 0, 0.5}; next.from < 1;) {
        double share = substep_share(next);
        TRY(take_step(solve, next, end));
        if (solve->solver->contact_rounds.is_too_long) {
            next.to -= share / 2;
            continue;
        }
        if (fmod(next.to, 2 * share) == 0 && contact_rounds_were_few(solve->solver))
            share *= 2;
        next = (Substep){frame, next.to, next.to + share};
    }
    return ANDIAMO_OK;
}

static Status take_substeps(Solve *solve, int64_t frame, FrameEnd *end) {
    SCRATCH(scratch);
    FrameStart start;
    TRY(dynamics_begin_substeps(&scratch, solve->model, &start));
    Status status = take_halves(solve, frame, end);
    if (status == ANDIAMO_OK)
        return dynamics_end_substeps(solve->model, start);
    dynamics_undo_substeps(solve->model, start);
    return status;
}

/* Leaves the frame open if it is cancelled. */
static Status run_frame(Solve *solve) {
    RunState *run = solve->run;
    Iteration *iteration = &solve->solver->iteration;
    FrameEnd end = {0};
    double budget = solve->options->frames.seconds;
    iteration->deadline = budget > 0 ? seconds_now() + budget : 0;
    iteration->progress.frame = run->frames + 1;
    solve->between_frames = false;
    TRY(take_step(solve, whole_frame(run->frames + 1), &end));
    if (end.is_cancelled)
        return ANDIAMO_OK;
    if (solve->solver->contact_rounds.is_too_long)
        TRY(take_substeps(solve, run->frames + 1, &end));
    run->frames++;
    run->frames_cut_short += end.is_cut_short;
    run->frame_iterations += end.iterations;
    solve->between_frames = true;
    return ANDIAMO_OK;
}

/* The frames that a checkpoint counts reach the disk before it does. */
static Status write_frame(Solve *solve) {
    int64_t frames = solve->run->frames;
    bool saving = solve->options->checkpoint.path && is_checkpoint_due(solve, frames) &&
                  frames < solve->options->frames.count && !solve->solver->iteration.cancelled;
    double started = working_seconds();
    Status written = frames_write(&solve->frames);
    if (written == ANDIAMO_OK && saving)
        written = frames_sync(&solve->frames);
    count_as_writing(solve, started);
    TRY(save_on_failure(solve, written));
    return saving ? write_checkpoint(solve) : ANDIAMO_OK;
}

static Status simulate(Solve *solve) {
    const RunState *run = solve->run;
    Solver *solver = solve->solver;
    AndiamoSolveReport *report = solve->report;
    int64_t count = solve->options->frames.count;
    double started = working_seconds();
    Status written = frames_open(&solve->frames, solve->problem, &solve->options->frames);
    count_as_writing(solve, started);
    solve->between_frames = true;
    /* A frame that was resumed half way is still in the checkpoint that it came from. */
    TRY(written == ANDIAMO_FAILED && !solver->resumed ? save_on_failure(solve, written) : written);

    solver->resumed &= run->frames < count;
    while (run->frames < count && !solver->iteration.cancelled) {
        TRY(run_frame(solve));
        if (solve->between_frames)
            TRY(write_frame(solve));
    }
    report->stop_reason = run->frames < count ? ANDIAMO_STOP_CANCELLED : ANDIAMO_STOP_FRAMES;
    report->frames = run->frames;
    report->time =
        (double)run->frames * solve->problem->model.definition.options.simulate.time_step;
    report->frames_cut_short = run->frames_cut_short;
    report->iterations =
        run->frame_iterations + (solve->between_frames ? 0 : solver->iteration.progress.iteration);
    started = working_seconds();
    written = frames_close(&solve->frames, run->frames < count && solve->options->checkpoint.path);
    count_as_writing(solve, started);
    return save_on_failure(solve, written);
}

/* The result is written first, so that a failed checkpoint cannot cost it. */
static Status conclude(Solve *solve) {
    const AndiamoSolveOptions *options = solve->options;
    if (!options->checkpoint.path) /* The result needs the room. */
        iteration_release(&solve->solver->iteration);
    if (options->on_stop)
        TRY(save_on_failure(solve, options->on_stop(options->progress_context)));
    return write_checkpoint(solve);
}

static Status check_outputs(const Solve *solve) {
    const Model *model = solve->model;
    const char *checkpoint = solve->options->checkpoint.path;
    if (model->dynamics)
        TRY(frames_check(solve->problem, &solve->options->frames));
    if (!checkpoint)
        return ANDIAMO_OK;
    const char *frames = solve->options->frames.path;
    if (model->dynamics && frames && strcmp(frames, checkpoint) == 0)
        return BAD_INPUT("%s: cannot hold both the frames and the checkpoint", checkpoint);
    TRY(check_keepable(&model->definition.custom));
    staged_sweep(model->domain.comm, checkpoint);
    return andiamo_check_output(model->domain.comm, checkpoint);
}

static Status set_up(Solve *solve, const AndiamoSolveOptions *options) {
    TRY(solver_configure(solve->solver, options));
    TRY(check_outputs(solve));
    TRY(solver_prepare(solve->solver));
    solve->report->used = *solve->options;
    solve->report->used.global_step = solve->solver->plan.step;
    solve->report->keeps_design = solve->model->keeps_design;
    return ANDIAMO_OK;
}

static void report_work(const Iteration *iteration, AndiamoSolveReport *report) {
    MPI_Comm comm = iteration->problem.comm;
    double work = iteration->local_seconds + iteration->global_seconds;
    Traffic own = traffic;
    report->local_seconds = iteration->local_seconds;
    report->global_seconds = iteration->global_seconds;
    report->halo_seconds = own.halo_seconds;
    report->reduction_seconds = own.reduction_seconds;
    double mean_work = reduce_real(comm, work, MPI_SUM) / size_of(comm);
    report->imbalance = mean_work > 0 ? reduce_real(comm, work, MPI_MAX) / mean_work : 1;
    report->messages = total_count(comm, own.messages);
    report->message_bytes = total_count(comm, own.bytes);
    report->reductions = own.reductions;
}

/* A run that will be resumed has no result to review. Contradictions were warned of already. */
static void ask_for_review(const Solve *solve) {
    const AndiamoSolveReport *report = solve->report;
    bool unmet = report->infeasibility >= solve->options->hard_tolerance && !solve->infeasible;
    solve->run->unmet_by = unmet ? report->infeasibility : 0;
    solve->run->awaits_review =
        report->stop_reason != ANDIAMO_STOP_CANCELLED || !solve->options->checkpoint.path;
}

AndiamoStatus andiamo_solve(AndiamoProblem *problem, const AndiamoSolveOptions *options,
                            AndiamoSolveReport *report) {
    double called = seconds_now();
    Model *model = &problem->model;
    Solver *solver = &problem->solver;
    Iteration *iteration = &solver->iteration;
    Solve solve = {problem, model, solver, &problem->run, &solver->options, .report = report};
    LIMIT_THREADS_IN_SCOPE(model->domain.comm, model->domain.file_vertices.total);
    AndiamoSolveOptions asked = *options; /* They may be the last report's. */
    *report = (AndiamoSolveReport){.vertices = model->domain.file_vertices.total,
                                   .cells = model->domain.file_cells.total};
    TRY(set_up(&solve, &asked));
    double started = seconds_now();
    report->setup_seconds = problem->run.setup_seconds + started - called;
    problem->run.setup_seconds = 0;
    iteration->clock_zero =
        started - (solver->resumed || model->dynamics ? iteration->progress.seconds : 0);

    traffic = (Traffic){0};
    Status status = model->dynamics ? simulate(&solve) : optimize(&solve);
    report->solve_seconds = seconds_now() - started - report->write_seconds;
    report->last = iteration->progress;
    report->initial_energy = problem->run.initial_energy;
    if (status == ANDIAMO_OK)
        report_work(iteration, report);
    if (status == ANDIAMO_OK)
        status = lagrangian_report(solver, &report->infeasibility);
    ask_for_review(&solve);
    solver->resumed = false;
    frames_release(&solve.frames);
    if (status == ANDIAMO_OK)
        status = conclude(&solve);
    iteration_release(iteration);
    return status;
}

AndiamoStatus andiamo_step(AndiamoProblem *problem, const AndiamoSolveOptions *options,
                           AndiamoSolveReport *report) {
    const Solver *solver = &problem->solver;
    AndiamoSolveOptions one = *options;
    if (problem->model.dynamics)
        one.frames.count = problem->run.frames + 1;
    else
        one.max_iterations = 1 + (solver->resumed ? solver->iteration.progress.iteration : 0);
    return andiamo_solve(problem, &one, report);
}

AndiamoStatus andiamo_write_history(AndiamoProblem *problem, const char *path) {
    return convergence_log_write_csv(&problem->run.convergence_log, problem->model.domain.comm,
                                     path, problem->model.dynamics != NULL);
}

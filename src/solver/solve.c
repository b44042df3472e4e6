/* Runs a problem's iterations, or its frames, and writes what is due along the way. */
#include "base/damping.h"
#include "base/traffic.h"
#include "model/custom/keeping.h"
#include "model/dynamics.h"
#include "run/checkpoint.h"
#include "run/frames.h"
#include "solver/plan.h"

#include <stdio.h>
#include <string.h>

typedef struct Solve {
    Problem *problem;
    AndiamoSolveOptions options; /* Resolved, but for the global step: other ranks may resume. */
    AndiamoSolveReport *report;
    FrameWriter frames;
    double noted_energy; /* Of the history's last row, before the multipliers' last step. */
    bool warned;         /* Of unused PETSc options, which only the first global step settles. */
    bool infeasible;     /* In any frame. */
    bool between_frames; /* There are then no iterations to save. */
} Solve;

static bool note_progress(const AndiamoProgress *progress, void *context) {
    Solve *solve = context;
    const AndiamoSolveOptions *options = &solve->options;
    Course *course = &solve->problem->course;
    solve->noted_energy = progress->energy;
    if (progress->evaluations == 1)
        course->initial_energy = progress->energy;
    if ((options->keep_history || options->checkpoint.path) &&
        rank_of(solve->problem->domain.comm) == 0)
        convergence_log_add(&course->convergence_log, progress);
    return !options->on_progress || options->on_progress(progress, options->progress_context);
}

/* Stops the iterations' clock for the time since `started`. */
static void count_as_writing(Solve *solve, double started) {
    double seconds = working_seconds() - started;
    solve->report->write_seconds += seconds;
    solve->problem->course.iteration.clock_zero += seconds;
}

static Status write_checkpoint(Solve *solve) {
    double started = working_seconds();
    if (!solve->options.checkpoint.path)
        return ANDIAMO_OK;
    if (checkpoint_write(solve->problem, &solve->options, !solve->between_frames) != ANDIAMO_OK)
        return ANDIAMO_FAILED; /* The path was accepted at the start, so it is no bad input. */
    count_as_writing(solve, started);
    return ANDIAMO_OK;
}

/* Saves the run if an output has failed, and then reports that failure. */
static Status save_on_failure(Solve *solve, Status written) {
    const char *path = solve->options.checkpoint.path;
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
    return solve->options.checkpoint.every > 0 && count % solve->options.checkpoint.every == 0;
}

static bool is_finished(const Course *course, AndiamoStopReason *reason) {
    *reason = ANDIAMO_STOP_INFEASIBLE;
    return hardening_has_failed(&course->hardening) ||
           iteration_is_finished(&course->iteration, reason);
}

/* x is in place. */
static Status iterate(Solve *solve, AndiamoStopReason *reason) {
    Problem *problem = solve->problem;
    Course *course = &problem->course;
    Iteration *iteration = &course->iteration;
    if (!course->resumed)
        TRY(hardening_begin(problem));
    TRY(course->resumed ? iteration_restore(iteration, course->shaped_at)
                        : iteration_start(iteration));
    if (course->resumed && course->energy_changed)
        TRY(iteration_rebase(iteration));

    course->resumed = course->energy_changed = false;
    if (!solve->warned)
        warn_of_unused_petsc_options();
    solve->warned = true;
    TRY(hardening_review(problem));
    while (!is_finished(course, reason)) {
        TRY(iteration_advance(iteration));
        if (problem->runaway_work > 0 && course->hardening.penalty == 1 &&
            iteration->progress.energy < -problem->runaway_work)
            return BAD_INPUT("%s: the forces carry it away, as no constraint resists them enough",
                             problem->domain.name);
        TRY(hardening_review(problem));
        if (!problem->dynamics && is_checkpoint_due(solve, iteration->progress.iteration) &&
            !is_finished(course, reason))
            TRY(write_checkpoint(solve));
    }
    if (*reason == ANDIAMO_STOP_INFEASIBLE && !solve->infeasible)
        warn("%s: the hard constraints seem to contradict each other: one stays off by %.3g of the "
             "mean edge length",
             problem->domain.name, course->hardening.infeasibility);
    solve->infeasible |= *reason == ANDIAMO_STOP_INFEASIBLE;
    return ANDIAMO_OK;
}

static Status optimize(Solve *solve) {
    Problem *problem = solve->problem;
    Iteration *iteration = &problem->course.iteration;
    if (!problem->course.resumed)
        memcpy(iteration->x, problem_solution(problem),
               (size_t)problem_size(problem) * sizeof(double));
    if (!problem->course.resumed && problem->behaviour.begin)
        TRY(problem->behaviour.begin(problem, iteration->x));
    TRY(iterate(solve, &solve->report->stop_reason));
    solve->report->iterations = iteration->progress.iteration;
    pool_free(&iteration->memory, iteration->trial); /* Room for the solution and the checkpoint. */
    pool_free(&iteration->memory, iteration->gradient);
    pool_free(&iteration->memory, iteration->correction);
    return problem_set_solution(problem, iteration->x);
}

/* Leaves the frame open if it is cancelled. */
static Status run_frame(Solve *solve, AndiamoStopReason *reason) {
    Problem *problem = solve->problem;
    Course *course = &problem->course;
    Iteration *iteration = &course->iteration;
    double budget = solve->options.frames.seconds;
    iteration->deadline = budget > 0 ? seconds_now() + budget : 0;
    iteration->progress.frame = course->frames + 1;
    solve->between_frames = false;
    dynamics_begin_frame(problem, course->resumed ? iteration->trial : iteration->x);
    TRY(iterate(solve, reason));
    if (*reason == ANDIAMO_STOP_CANCELLED)
        return ANDIAMO_OK;
    TRY(dynamics_end_frame(problem, iteration->x));
    course->frames++;
    course->frames_cut_short +=
        *reason == ANDIAMO_STOP_ITERATIONS || *reason == ANDIAMO_STOP_INFEASIBLE;
    course->frame_iterations += iteration->progress.iteration;
    solve->between_frames = true;
    return ANDIAMO_OK;
}

/* The frames that a checkpoint counts reach the disk before it does. */
static Status write_frame(Solve *solve) {
    const Course *course = &solve->problem->course;
    bool saving = solve->options.checkpoint.path && is_checkpoint_due(solve, course->frames) &&
                  course->frames < solve->options.frames.count && !course->iteration.cancelled;
    double started = working_seconds();
    Status written = frames_write(&solve->frames);
    if (written == ANDIAMO_OK && saving)
        written = frames_sync(&solve->frames);
    count_as_writing(solve, started);
    TRY(save_on_failure(solve, written));
    return saving ? write_checkpoint(solve) : ANDIAMO_OK;
}

static Status simulate(Solve *solve) {
    Course *course = &solve->problem->course;
    AndiamoSolveReport *report = solve->report;
    int64_t count = solve->options.frames.count;
    double started = working_seconds();
    Status written = frames_open(&solve->frames, solve->problem, &solve->options.frames);
    count_as_writing(solve, started);
    solve->between_frames = true;
    /* A frame that was resumed half way is still in the checkpoint that it came from. */
    TRY(written == ANDIAMO_FAILED && !course->resumed ? save_on_failure(solve, written) : written);

    AndiamoStopReason reason = ANDIAMO_STOP_FRAMES;
    course->resumed &= course->frames < count;
    while (course->frames < count && !course->iteration.cancelled) {
        TRY(run_frame(solve, &reason));
        if (solve->between_frames)
            TRY(write_frame(solve));
    }
    report->stop_reason = course->frames < count ? ANDIAMO_STOP_CANCELLED : ANDIAMO_STOP_FRAMES;
    report->frames = course->frames;
    report->frames_cut_short = course->frames_cut_short;
    report->iterations = course->frame_iterations +
                         (solve->between_frames ? 0 : course->iteration.progress.iteration);
    started = working_seconds();
    written =
        frames_close(&solve->frames, course->frames < count && solve->options.checkpoint.path);
    count_as_writing(solve, started);
    return save_on_failure(solve, written);
}

/* The result comes before the last checkpoint, so that it cannot be lost to it. */
static Status conclude(Solve *solve) {
    const AndiamoSolveOptions *options = &solve->options;
    if (!options->checkpoint.path) /* The result needs the room. */
        iteration_release(&solve->problem->course.iteration);
    if (options->on_stop)
        TRY(save_on_failure(solve, options->on_stop(options->progress_context)));
    return write_checkpoint(solve);
}

static Status check_options(const Problem *problem, AndiamoSolveOptions *options) {
    const Course *course = &problem->course;
    const AndiamoSolveOptions *earlier = &course->iteration.options;
    TRY(resolve_method_options(options));
    TRY(check_method(problem->hard_families > 0 ? ANDIAMO_PROBLEM_CUSTOM : problem->recipe.kind,
                     problem->domain.kind == TETRAHEDRA, problem->dimension, options->method));
    if (!(options->hard_tolerance > 0))
        options->hard_tolerance = 1e-6;
    if (options->safeguard == ANDIAMO_SAFEGUARD_AUTO) /* As the paper has it. */
        options->safeguard = problem_varies(problem) && options->method == ANDIAMO_METHOD_ANDERSON
                                 ? ANDIAMO_SAFEGUARD_PLAIN
                                 : ANDIAMO_SAFEGUARD_PREVIOUS;
    if (options->tolerance < 0) /* The errors of frames add up. */
        options->tolerance = problem->dynamics ? 1e-9 : 1e-8;
    TRY(check_global_step(options->global_step));
    if (course->resumed &&
        (options->method != earlier->method || options->window != earlier->window))
        return BAD_INPUT("a resumed solve must keep its method and its window");
    if (problem->dynamics)
        TRY(frames_check(problem, &options->frames));
    if (!options->checkpoint.path)
        return ANDIAMO_OK;
    TRY(check_keepable(&problem->recipe.custom));
    staged_sweep(problem->domain.comm, options->checkpoint.path);
    return andiamo_check_output(problem->domain.comm, options->checkpoint.path);
}

static Status set_up(Solve *solve) {
    Problem *problem = solve->problem;
    Course *course = &problem->course;
    AndiamoSolveOptions *used = &solve->report->used;
    *used = solve->options;
    if (problem->behaviour.adapt)
        TRY(problem->behaviour.adapt(problem, used));
    solve->report->keeps_design = problem->recipe.kind == ANDIAMO_PROBLEM_PLANARIZE &&
                                  !problem->recipe.options.planarize.free;
    used->global_step = plan_global_step(problem, used);
    TRY(problem_prepare_global_step(problem, used->global_step));
    if (!course->resumed && !problem->dynamics) {
        course->iteration.progress = (AndiamoProgress){0};
        convergence_log_release(&course->convergence_log);
    }
    if (!course->resumed)
        TRY(problem_create_iteration(problem, used));
    course->iteration.options = *used;
    if (used->global_step == ANDIAMO_GLOBAL_JACOBI)
        course->iteration.history.spectral_bound = JACOBI_SPECTRAL_BOUND;
    course->iteration.options.on_progress = note_progress;
    course->iteration.options.progress_context = solve;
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

/* A run that goes on from its checkpoint has no result yet, and contradictions were warned of. */
static void ask_for_review(const Solve *solve) {
    const AndiamoSolveReport *report = solve->report;
    Course *course = &solve->problem->course;
    bool unmet = report->infeasibility >= solve->options.hard_tolerance && !solve->infeasible;
    course->unmet_by = unmet ? report->infeasibility : 0;
    course->awaits_review =
        report->stop_reason != ANDIAMO_STOP_CANCELLED || !solve->options.checkpoint.path;
}

AndiamoStatus andiamo_solve(AndiamoProblem *problem, const AndiamoSolveOptions *options,
                            AndiamoSolveReport *report) {
    double called = seconds_now();
    Iteration *iteration = &problem->course.iteration;
    Solve solve = {.problem = problem, .options = *options, .report = report};
    *report = (AndiamoSolveReport){.vertices = problem->domain.file_vertices.total,
                                   .cells = problem->domain.file_cells.total};
    TRY(check_options(problem, &solve.options));
    TRY(set_up(&solve));
    double started = seconds_now();
    report->setup_seconds = problem->setup_seconds + started - called;
    problem->setup_seconds = 0;
    iteration->clock_zero = started - iteration->progress.seconds;

    traffic = (Traffic){0};
    Status status = problem->dynamics ? simulate(&solve) : optimize(&solve);
    report->solve_seconds = seconds_now() - started - report->write_seconds;
    report->last = iteration->progress;
    report->initial_energy = problem->course.initial_energy;
    if (status == ANDIAMO_OK)
        report_work(iteration, report);
    if (status == ANDIAMO_OK)
        status = hardening_report(problem, &report->infeasibility);
    if (solve.noted_energy != 0 && report->stop_reason == ANDIAMO_STOP_CONVERGED)
        report->last.energy = solve.noted_energy;
    ask_for_review(&solve);
    problem->course.resumed = false;
    frames_release(&solve.frames);
    if (status == ANDIAMO_OK)
        status = conclude(&solve);
    iteration_release(iteration);
    return status;
}

AndiamoStatus andiamo_step(AndiamoProblem *problem, const AndiamoSolveOptions *options,
                           AndiamoSolveReport *report) {
    AndiamoSolveOptions one = *options;
    if (problem->dynamics)
        one.frames.count = problem->course.frames + 1;
    else
        one.max_iterations =
            1 + (problem->course.resumed ? problem->course.iteration.progress.iteration : 0);
    return andiamo_solve(problem, &one, report);
}

AndiamoStatus andiamo_write_history(AndiamoProblem *problem, const char *path) {
    return convergence_log_write_csv(&problem->course.convergence_log, problem->domain.comm, path,
                                     problem->dynamics != NULL);
}

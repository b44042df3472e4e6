#include "methods/iteration.h"

#include "base/traffic.h"

#include <float.h>
#include <math.h>

enum {
    PLAIN_BACKTRACKS = 20
};

const char *andiamo_stop_reason_name(AndiamoStopReason reason) {
    static const char *const names[] = {
        [ANDIAMO_STOP_CONVERGED] = "converged",   [ANDIAMO_STOP_TARGET_ENERGY] = "target_energy",
        [ANDIAMO_STOP_ITERATIONS] = "iterations", [ANDIAMO_STOP_STALLED] = "stalled",
        [ANDIAMO_STOP_CANCELLED] = "cancelled",   [ANDIAMO_STOP_FRAMES] = "frames"};
    return (unsigned)reason < (unsigned)COUNT_OF(names) ? names[reason] : NULL;
}

AndiamoSolveOptions andiamo_default_solve_options(void) {
    return (AndiamoSolveOptions){
        .max_iterations = -1, .tolerance = -1, .target_energy = -1, .frames = {.every = 1}};
}

Status resolve_method_options(AndiamoSolveOptions *options) {
    const Method *method = method_of(options->method);
    if (!method)
        return BAD_INPUT("there is no method %d", (int)options->method);
    if (options->window < 0 || options->window > MAX_WINDOW)
        return BAD_INPUT("the window lies between 1 and %d, not at %d", MAX_WINDOW,
                         options->window);
    if (isnan(options->tolerance) || isnan(options->target_energy))
        return BAD_INPUT("the tolerance and the target energy must be numbers");
    bool adaptive = options->mixing == ANDIAMO_ADAPTIVE_MIXING;
    if (!adaptive && !(options->mixing >= 0 && isfinite(options->mixing)))
        return BAD_INPUT("the mixing parameter must be positive, not %g", options->mixing);
    if (adaptive && method->metric != ENERGY)
        return BAD_INPUT("the method %s has no adaptive mixing; auto and lbfgs do", method->name);
    if (options->window == 0 || method->window == 0)
        options->window = method->window;
    if (options->mixing == 0 || method->window == 0)
        options->mixing = method->mixing;
    return ANDIAMO_OK;
}

Status iteration_create(FixedPointProblem problem, const AndiamoSolveOptions *options,
                        Iteration *iteration) {
    *iteration =
        (Iteration){.problem = problem, .options = *options, .method = method_of(options->method)};
    Pool *pool = &iteration->memory;
    iteration->x = NEW(pool, double, problem.size);
    iteration->correction = NEW(pool, double, problem.size);
    iteration->trial = NEW(pool, double, problem.size);
    iteration->gradient = NEW(pool, double, problem.size);
    return agree(problem.comm, history_create(pool, problem.comm, problem.size, options->window,
                                              iteration->method->metric, &iteration->history));
}

void iteration_release(Iteration *iteration) {
    pool_release(&iteration->memory);
}

static Status evaluate(Iteration *iteration, const double *x, double *energy) {
    double started = working_seconds();
    TRY(iteration->problem.evaluate(iteration->problem.context, x, energy, iteration->gradient));
    iteration->local_seconds += working_seconds() - started;
    iteration->progress.evaluations++;
    sum_over_ranks(iteration->problem.comm, energy, 1, MPI_DOUBLE);
    return ANDIAMO_OK;
}

/* Takes the global step at x, whose evaluation was the last. */
static Status arrive(Iteration *iteration, double energy) {
    SWAP(iteration->correction, iteration->trial);
    double started = working_seconds();
    TRY(iteration->problem.correct(iteration->problem.context, iteration->gradient,
                                   iteration->correction));
    iteration->global_seconds += working_seconds() - started;
    double votes[VOTES] = {iteration->wants_to_stop,
                           iteration->deadline > 0 && seconds_now() > iteration->deadline};
    history_observe(&iteration->history, (Sample){iteration->gradient, iteration->correction},
                    iteration->trial, votes);
    if (!isfinite(iteration->history.products.zz))
        return FAILURE("the global step overflowed; are the weights and the units reasonable?");

    AndiamoProgress *progress = &iteration->progress;
    iteration->cancelled = votes[0] > 0;
    iteration->out_of_time = votes[1] > 0;
    progress->energy = energy;
    progress->residual = sqrt(iteration->history.products.zz) / iteration->problem.residual_unit;
    progress->seconds = seconds_now() - iteration->clock_zero;
    if (iteration->options.on_progress)
        iteration->wants_to_stop |=
            !iteration->options.on_progress(progress, iteration->options.progress_context);
    return ANDIAMO_OK;
}

Status iteration_start(Iteration *iteration) {
    double energy = 0;
    iteration->progress.iteration = 0;
    iteration->stalled = false;
    history_clear(&iteration->history);
    TRY(evaluate(iteration, iteration->x, &energy));
    if (!isfinite(energy))
        return BAD_INPUT("the energy of the start overflows; are the weights reasonable?");
    return arrive(iteration, energy);
}

Status iteration_restore(Iteration *iteration) {
    const FixedPointProblem *problem = &iteration->problem;
    double share = 0;
    TRY(problem->evaluate(problem->context, iteration->x, &share, iteration->gradient));
    return problem->correct(problem->context, iteration->gradient, iteration->correction);
}

/* Tries a step, and then up to `backtracks` shorter ones, until the energy falls. */
static Status try_step(Iteration *iteration, const Combination *step, int backtracks,
                       double *energy, int *refusals) {
    double current = iteration->progress.energy;
    double slope =
        history_propose(&iteration->history, step, iteration->x,
                        (Sample){iteration->gradient, iteration->correction}, iteration->trial);
    for (;; backtracks--) {
        TRY(evaluate(iteration, iteration->trial, energy));
        if (*energy < current)
            return ANDIAMO_OK;
        ++*refusals;
        if (backtracks == 0 || !(-slope > 64 * DBL_EPSILON * current))
            return ANDIAMO_OK;
        /* The minimum of the parabola through both energies, which lies within the first half. */
        double factor = fmax(0.1, -slope / (2 * (*energy - current - slope)));
        history_shorten(&iteration->history, factor, iteration->x, iteration->trial);
        slope *= factor;
    }
}

/* The plain step lowers the energy in theory. Shortening it covers a user's preconditioner that
 * breaks the theory's assumption. */
Status iteration_advance(Iteration *iteration) {
    const Method *method = iteration->method;
    AndiamoProgress *progress = &iteration->progress;
    double energy = INFINITY;
    int refusals = 0;
    if (iteration->history.products.count > 0) {
        Combination step = {0};
        method->choose_step(&iteration->history, iteration->options.mixing, &step);
        TRY(try_step(iteration, &step, method->backtracks, &energy, &refusals));
    }
    if (!(energy < progress->energy))
        TRY(try_step(iteration, &(Combination){.z = -1}, PLAIN_BACKTRACKS, &energy, &refusals));
    iteration->stalled = !(energy < progress->energy);
    if (iteration->stalled)
        return ANDIAMO_OK;
    SWAP(iteration->x, iteration->trial);
    progress->iteration++;
    progress->rejected += refusals > 0;
    return arrive(iteration, energy);
}

bool iteration_is_finished(const Iteration *iteration, AndiamoStopReason *reason) {
    const AndiamoSolveOptions *options = &iteration->options;
    const AndiamoProgress *progress = &iteration->progress;
    if (progress->energy <= options->target_energy)
        *reason = ANDIAMO_STOP_TARGET_ENERGY;
    else if (progress->residual < options->tolerance)
        *reason = ANDIAMO_STOP_CONVERGED;
    else if (iteration->stalled)
        *reason = ANDIAMO_STOP_STALLED;
    else if ((options->max_iterations >= 0 && progress->iteration >= options->max_iterations) ||
             (iteration->out_of_time && progress->iteration > 0))
        *reason = ANDIAMO_STOP_ITERATIONS;
    else if (iteration->cancelled)
        *reason = ANDIAMO_STOP_CANCELLED;
    else
        return false;
    return true;
}

#include "methods/iteration.h"

#include "base/traffic.h"

#include <float.h>
#include <limits.h>
#include <math.h>

enum {
    PLAIN_BACKTRACKS = 40,
    RELAXATIONS = 10
};

/* Relaxing goes on while each step leaves less than this share of the excess energy. */
static const double least_relaxation = 0.6;

Status iteration_create(FixedPointProblem problem, const AndiamoSolveOptions *options,
                        Iteration *iteration) {
    *iteration =
        (Iteration){.problem = problem, .options = options, .method = method_of(options->method)};
    Pool *pool = &iteration->memory;
    iteration->x = NEW(pool, double, problem.size);
    iteration->correction = NEW(pool, double, problem.size);
    iteration->trial = NEW(pool, double, problem.size);
    iteration->gradient = NEW(pool, double, problem.size);
    for (int i = 0; i < COUNT_OF(iteration->spares) && (problem.guess || problem.relax); i++)
        iteration->spares[i] = NEW(pool, double, problem.size);
    TRY_COLLECTIVE(problem.comm, history_create(pool, problem.comm, problem.size, options->window,
                                                iteration->method->metric, &iteration->history));
    iteration->history.spectral_bound = 1;
    return ANDIAMO_OK;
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

static Status refresh(Iteration *iteration, Occasion occasion, bool *refreshed) {
    double started = working_seconds();
    *refreshed = false;
    if (iteration->problem.refresh)
        TRY(iteration->problem.refresh(iteration->problem.context, occasion, refreshed));
    if (*refreshed && iteration->method->metric == ENERGY) /* Its products hold for one B only. */
        history_clear(&iteration->history);
    iteration->global_seconds += working_seconds() - started;
    return ANDIAMO_OK;
}

static Status take_global_step(Iteration *iteration, double votes[VOTES]) {
    const FixedPointProblem *problem = &iteration->problem;
    double started = working_seconds();
    TRY(problem->correct(problem->context, iteration->gradient, iteration->correction));
    iteration->global_seconds += working_seconds() - started;

    votes[0] = iteration->wants_to_stop;
    votes[1] = iteration->deadline > 0 && seconds_now() > iteration->deadline;
    history_observe(&iteration->history, (Sample){iteration->gradient, iteration->correction},
                    iteration->trial, votes);
    iteration->progress.residual = sqrt(iteration->history.products.zz) / problem->residual_unit;
    iteration->converged = iteration->progress.residual < iteration->options->tolerance &&
                           (!problem->confirm || problem->confirm(problem->context));
    return ANDIAMO_OK;
}

/* Takes the global step at x, whose evaluation was the last. */
static Status arrive(Iteration *iteration, double energy, Occasion occasion) {
    AndiamoProgress *progress = &iteration->progress;
    double votes[VOTES];
    progress->energy = energy;
    SWAP(iteration->correction, iteration->trial);
    bool refreshed = false;
    TRY(refresh(iteration, occasion, &refreshed));
    TRY(take_global_step(iteration, votes));
    if (iteration->converged) { /* A stale B may be far too stiff. */
        TRY(refresh(iteration, AT_CONVERGENCE, &refreshed));
        if (refreshed)
            TRY(take_global_step(iteration, votes));
    }
    if (!isfinite(iteration->history.products.zz))
        return FAILURE("the global step overflowed; are the weights and the units reasonable?");

    iteration->cancelled = votes[0] > 0;
    iteration->out_of_time = votes[1] > 0;

    progress->seconds = seconds_now() - iteration->clock_zero;
    return ANDIAMO_OK;
}

Status iteration_start(Iteration *iteration) {
    double energy = 0;
    iteration->progress.iteration = 0;
    iteration->stalled = false;
    history_clear(&iteration->history);
    TRY(evaluate(iteration, iteration->x, &energy));
    if (!isfinite(energy))
        return BAD_INPUT("the energy of the start is not finite; are the weights reasonable?");
    return arrive(iteration, energy, AT_START);
}

Status iteration_rebase(Iteration *iteration) {
    history_clear(&iteration->history);
    TRY(evaluate(iteration, iteration->x, &iteration->progress.energy));
    TRY(refresh(iteration, AFTER_CHANGE, &(bool){false}));
    return take_global_step(iteration, (double[VOTES]){0});
}

Status iteration_restore(Iteration *iteration) {
    const FixedPointProblem *problem = &iteration->problem;
    double share = 0;
    TRY(problem->evaluate(problem->context, iteration->x, &share, iteration->gradient));
    return problem->correct(problem->context, iteration->gradient, iteration->correction);
}

/* The search for the next iterate. */
typedef struct Search {
    double bar;    /* The energy to get under. */
    double energy; /* Of the last trial. */
    double length; /* Of the last trial, over that of its step. */
    int refusals;
} Search;

static void project_trial(Iteration *iteration) {
    double started = working_seconds();
    if (iteration->problem.project)
        iteration->problem.project(iteration->problem.context, iteration->trial);
    iteration->local_seconds += working_seconds() - started;
}

/* Gives the factor by which the step to the trial must be shortened. */
static Status admit(Iteration *iteration, double *factor) {
    const FixedPointProblem *problem = &iteration->problem;
    project_trial(iteration);
    double started = working_seconds();
    *factor = 1;
    if (problem->max_step)
        TRY(problem->max_step(problem->context, iteration->x, iteration->trial, factor));
    iteration->local_seconds += working_seconds() - started;
    return ANDIAMO_OK;
}

/* A straight step stretches what it turns, which in a stiff body outweighs all that it gains.
 * Cautious steps from the refused trial undo the stretch and keep the turn. If they get under the
 * bar, their end becomes the trial. */
static Status relax_trial(Iteration *iteration, Search *search) {
    const FixedPointProblem *problem = &iteration->problem;
    double *point = iteration->spares[0], *correction = iteration->spares[1];
    const double *from = iteration->trial;
    for (int step = 0; step < RELAXATIONS; step++, from = point) {
        double started = working_seconds(), excess = search->energy - search->bar, factor = 1;
        TRY(problem->relax(problem->context, iteration->gradient, correction));
        iteration->global_seconds += working_seconds() - started;
        for (int64_t i = 0; i < problem->size; i++)
            point[i] = from[i] - correction[i];
        if (problem->max_step)
            TRY(problem->max_step(problem->context, iteration->x, point, &factor));
        if (factor < 1)
            break;
        TRY(evaluate(iteration, point, &search->energy));
        if (!(search->energy >= search->bar &&
              search->energy - search->bar < least_relaxation * excess))
            break;
    }
    iteration->was_relaxed = search->energy < search->bar;
    if (iteration->was_relaxed) {
        SWAP(iteration->trial, iteration->spares[0]);
        history_clear(&iteration->history);
    }
    return ANDIAMO_OK;
}

/* The trial has lost more than the step promised to gain, and by more than rounding. */
static bool is_worth_relaxing(const Iteration *iteration, double energy, double slope) {
    const FixedPointProblem *problem = &iteration->problem;
    double current = iteration->progress.energy;
    return problem->relax && isfinite(energy) && energy - current > -slope &&
           -slope > 1e4 * DBL_EPSILON * fabs(current) && problem->may_relax(problem->context);
}

/* Tries a step, and then up to `backtracks` shorter ones, until one is under the bar. */
static Status try_step(Iteration *iteration, const Combination *step, int backtracks,
                       Search *search) {
    double current = iteration->progress.energy, factor = 1;
    double slope =
        history_propose(&iteration->history, step, iteration->x,
                        (Sample){iteration->gradient, iteration->correction}, iteration->trial);
    TRY(admit(iteration, &factor));
    for (search->length = 1;; backtracks--) {
        if (factor < 1) {
            history_shorten(&iteration->history, factor, iteration->x, iteration->trial);
            project_trial(iteration); /* The admissible set need not be convex. */
        }
        slope *= factor;
        search->length *= factor;
        TRY(evaluate(iteration, iteration->trial, &search->energy));
        if (search->energy < search->bar)
            return ANDIAMO_OK;
        search->refusals++;
        if (is_worth_relaxing(iteration, search->energy, slope))
            TRY(relax_trial(iteration, search));
        if (iteration->was_relaxed)
            return ANDIAMO_OK;
        if (backtracks == 0 || !(-slope > 64 * DBL_EPSILON * fabs(current)))
            return ANDIAMO_OK;
        /* The minimum of the parabola through both energies, which lies within the first half. A
         * barrier is nothing like a parabola. */
        factor = iteration->problem.max_step
                     ? 0.5
                     : fmax(0.1, -slope / (2 * (search->energy - current - slope)));
    }
}

/* This bypasses the history, whose oldest pair a proposal would drop. */
static Status find_plain_energy(Iteration *iteration, double *energy) {
    double factor = 1;
    for (int64_t i = 0; i < iteration->problem.size; i++)
        iteration->trial[i] = iteration->x[i] - iteration->correction[i];
    TRY(admit(iteration, &factor));
    for (int64_t i = 0; factor < 1 && i < iteration->problem.size; i++)
        iteration->trial[i] = iteration->x[i] - factor * iteration->correction[i];
    return evaluate(iteration, iteration->trial, energy);
}

Status iteration_polish(Iteration *iteration, bool *moved) {
    double energy = 0;
    TRY(find_plain_energy(iteration, &energy));
    *moved = energy < iteration->progress.energy;
    if (*moved) {
        SWAP(iteration->x, iteration->trial);
        iteration->progress.energy = energy;
    }
    return ANDIAMO_OK;
}

static Status try_method(Iteration *iteration, Search *search) {
    const Method *method = iteration->method;
    Combination step = {0};
    if (iteration->options->safeguard == ANDIAMO_SAFEGUARD_PLAIN)
        TRY(find_plain_energy(iteration, &search->bar));
    search->bar = iteration->options->safeguard == ANDIAMO_SAFEGUARD_NONE
                      ? DBL_MAX
                      : fmin(search->bar, iteration->progress.energy);
    method->choose_step(&iteration->history, iteration->options->mixing, &step);
    return try_step(iteration, &step, method->backtracks, search);
}

/* Takes the guesses in turn, for as long as each is lower than the last. */
static Status try_guesses(Iteration *iteration, Search *search) {
    const FixedPointProblem *problem = &iteration->problem;
    for (int index = 0; problem->guess(problem->context, index, iteration->spares[0]); index++) {
        double energy = INFINITY, factor = 1;
        SWAP(iteration->trial, iteration->spares[0]);
        SWAP(iteration->gradient, iteration->spares[1]);
        TRY(admit(iteration, &factor));
        if (factor == 1)
            TRY(evaluate(iteration, iteration->trial, &energy));
        if (!(energy < fmin(search->energy, search->bar))) {
            SWAP(iteration->trial, iteration->spares[0]);
            SWAP(iteration->gradient, iteration->spares[1]);
            break;
        }
        search->energy = energy;
    }
    return ANDIAMO_OK;
}

/* The plain step lowers the energy in theory. Shortening it covers a B that breaks the theory's
 * assumption: a Hessian's, or a user's preconditioner. */
Status iteration_advance(Iteration *iteration) {
    AndiamoProgress *progress = &iteration->progress;
    Search search = {.bar = progress->energy, .energy = INFINITY, .length = 1};
    iteration->was_relaxed = false;
    if (progress->iteration == 0 && iteration->problem.guess)
        TRY(try_guesses(iteration, &search));
    if (iteration->history.products.count > 0)
        TRY(try_method(iteration, &search));
    iteration->history.products.as_proposed = search.energy < search.bar && search.length == 1;
    if (!(search.energy < search.bar)) {
        search.bar = progress->energy;
        TRY(try_step(iteration, &(Combination){.z = -1}, PLAIN_BACKTRACKS, &search));
    }
    bool refreshed = false;
    if (!(search.energy < search.bar))
        TRY(refresh(iteration, AT_STALL, &refreshed));
    if (refreshed) {
        TRY(evaluate(iteration, iteration->x, &search.energy));
        TRY(take_global_step(iteration, (double[VOTES]){0}));
        TRY(try_step(iteration, &(Combination){.z = -1}, PLAIN_BACKTRACKS, &search));
    }
    iteration->stalled = !(search.energy < search.bar);
    if (iteration->stalled)
        return ANDIAMO_OK;

    double least_gain = iteration->options->energy_tolerance * fabs(progress->energy);
    iteration->stalled =
        !iteration->provisional && fabs(progress->energy - search.energy) < least_gain;
    SWAP(iteration->x, iteration->trial);
    progress->iteration++;
    progress->rejected += search.refusals > 0;
    iteration->step_length = search.length;
    return arrive(iteration, search.energy, AFTER_STEP);
}

bool iteration_is_finished(const Iteration *iteration, AndiamoStopReason *reason) {
    const AndiamoSolveOptions *options = iteration->options;
    const AndiamoProgress *progress = &iteration->progress;
    bool final = !iteration->provisional;
    if (final && progress->energy <= options->target_energy)
        *reason = ANDIAMO_STOP_TARGET_ENERGY;
    else if (final && iteration->converged)
        *reason = ANDIAMO_STOP_CONVERGED;
    else if (final && iteration->stalled)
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

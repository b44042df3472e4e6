#include "solver/solver.h"

/* A round ends when its residual has shrunk by this much, as the next terms move the minimum again.
 */
static const double round_reduction = 0.1;

/* Of the gap: a frame is not solved with a greater error, however fast it moves. */
static const double most_error = 0.3;

/* Of the motion: a frame that rounding has stalled this close counts as converged. */
static const double most_stalled_error = 0.01;

enum {
    LONGEST_SHARP_ROUND = 15, /* Iterations under the Hessian. */
    LONGEST_ROUND = 50,
    STRICT_ROUNDS = 3,    /* After these, the accuracy loosens with the square of the count. */
    ACCURATE_ROUNDS = 12, /* A frame that takes more counts as cut short. */
    MOST_ROUNDS = 40,
    MOST_STATIC_ROUNDS = 1000
};

Status contact_rounds_begin(Solver *solver) {
    Contact *contact = solver->model->contact;
    solver->contact_rounds =
        (ContactRounds){.is_open = contact != NULL,
                        .goal = NAN,
                        .round_start = solver->resumed ? solver->iteration.progress.iteration : 0};
    return contact ? contact_begin(contact, solver->iteration.x) : ANDIAMO_OK;
}

bool contact_rounds_were_few(const Solver *solver) {
    return solver->contact_rounds.count < ACCURATE_ROUNDS / 2;
}

/* A frame is not cancelled half way, because a checkpoint cannot hold its rounds. */
static bool is_stopped(const Solver *solver, AndiamoStopReason *reason) {
    *reason = ANDIAMO_STOP_INFEASIBLE;
    if (lagrangian_has_failed(&solver->lagrangian))
        return true;
    return iteration_is_finished(&solver->iteration, reason) &&
           !(*reason == ANDIAMO_STOP_CANCELLED && solver->model->dynamics);
}

/* A budget of iterations must leave room for several rounds. */
static int64_t longest_round(const Solver *solver, bool sharp) {
    int64_t budget = solver->options.max_iterations,
            longest = sharp ? LONGEST_SHARP_ROUND : LONGEST_ROUND;
    return budget >= 0 && budget / 4 < longest ? LARGER(budget / 4, 1) : longest;
}

/* The share of the motion that may be in error. A static solve has only the one chance. */
static double round_accuracy(const Solver *solver) {
    double lateness =
        solver->model->dynamics ? (solver->contact_rounds.count + 1.0) / STRICT_ROUNDS : 0;
    return 2 * cbrt(solver->options.tolerance) * fmax(1, lateness * lateness);
}

static Status begin_next_round(Solver *solver, bool changed) {
    Iteration *iteration = &solver->iteration;
    solver->contact_rounds.count += changed || iteration->stalled;
    if (!changed)
        return ANDIAMO_OK;
    iteration->stalled = false;
    TRY(iteration_rebase(iteration));
    solver->contact_rounds.goal = round_reduction * iteration->progress.residual;
    return ANDIAMO_OK;
}

Status contact_rounds_review(Solver *solver) {
    Model *model = solver->model;
    ContactRounds *rounds = &solver->contact_rounds;
    Iteration *iteration = &solver->iteration;
    if (!rounds->is_open)
        return ANDIAMO_OK;
    int64_t age = iteration->progress.iteration - rounds->round_start,
            revision = model->energy.revision;
    double residual = iteration->progress.residual;
    if (isnan(rounds->goal))
        rounds->goal = round_reduction * residual;

    AndiamoStopReason reason = ANDIAMO_STOP_CONVERGED;
    bool stopped = is_stopped(solver, &reason);
    bool limited = stopped && reason != ANDIAMO_STOP_CONVERGED && reason != ANDIAMO_STOP_STALLED;
    /* Only under the Hessian does the residual measure the error. */
    bool sharp =
        model->energy.changing && age > 0 && preconditioner_uses_hessian(&solver->preconditioner);
    RoundEnd end = {iteration->x, .accuracy = round_accuracy(solver)};
    double error = residual * model->scale, gap = contact_gap(model->contact);
    if (sharp && solver->contact_step.state == STEP_ITERATED)
        error = fmax(error, contact_step_doubt(solver));
    bool accurate = sharp && model->dynamics && error <= most_error * gap &&
                    error <= end.accuracy * contact_motion(model->contact, end.x);
    end.solved =
        !iteration->provisional && (accurate || iteration->converged || iteration->stalled);
    end.balanced =
        end.solved || (sharp && residual <= rounds->goal && (error <= gap || !model->dynamics));
    end.has_budget = solver->options.max_iterations >= 0 || iteration->deadline > 0;
    end.out_of_budget = limited;
    end.out_of_rounds = rounds->count >= (model->dynamics ? MOST_ROUNDS : MOST_STATIC_ROUNDS);
    if (!end.balanced && limited == rounds->out_of_budget && age < longest_round(solver, sharp))
        return ANDIAMO_OK;

    /* The last correction has been paid for, and errors that lean one way would add up. */
    bool moved = false;
    if (accurate)
        TRY(iteration_polish(iteration, &moved));
    end.x = iteration->x;
    end.correction = sharp && !moved ? iteration->correction : NULL;

    ContactOutcome outcome = CONTACT_OPEN;
    TRY(contact_end_round(model->contact, end, &outcome));
    *rounds = (ContactRounds){.is_open = outcome == CONTACT_OPEN,
                              .reason = reason,
                              .round_start = iteration->progress.iteration,
                              .goal = NAN,
                              .out_of_budget = limited,
                              .count = rounds->count,
                              .is_too_long = outcome == CONTACT_TOO_LONG};
    if (rounds->is_open)
        return begin_next_round(solver, model->energy.revision != revision);
    if (outcome != CONTACT_SETTLED || (model->dynamics && rounds->count >= ACCURATE_ROUNDS))
        rounds->reason = limited ? reason : ANDIAMO_STOP_ITERATIONS;
    else if (accurate || !stopped)
        rounds->reason = ANDIAMO_STOP_CONVERGED;
    else if (reason == ANDIAMO_STOP_STALLED && model->energy.changing && model->dynamics)
        rounds->reason =
            residual * model->scale <= most_stalled_error * contact_motion(model->contact, end.x)
                ? ANDIAMO_STOP_CONVERGED
                : ANDIAMO_STOP_ITERATIONS;
    return rounds->is_too_long ? ANDIAMO_OK : contact_finish(model->contact, iteration->x);
}

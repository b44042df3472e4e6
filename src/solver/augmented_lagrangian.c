#include "energy/multipliers.h"
#include "model/measures.h"
#include "solver/solver.h"

#include <string.h>

/* A round ends when its residual has shrunk by this much. Solving it further is wasted, as the next
 * multipliers move the minimum again. */
static const double round_reduction = 0.3;

/* The factors are powers of 2, so that a checkpoint's weights come back exactly. A Hessian bears a
 * steeper rise, and a steeper one still when its rounds are solved at once. */
static const double penalty_factor = 4, hessian_factor = 16, solved_factor = 256;
static const double most_penalty = 0x1p30;

/* When the energy is steady, the penalty rises by as much as the infeasibility must fall, times the
 * margin. A first rise is at most steep_factor, and one that follows it at most the second. */
static const double steep_factor = 0x1p10, second_steep_factor = 0x1p16, steep_margin = 64;

/* The loose limits follow the penalty this far, and further only while they are the worst. */
static const double usual_loose_penalty = 256;

/* Of the mean edge length. A lower penalty lengthens the shifts, and long ones turn shapes over. */
static const double safe_shift = 0.1, least_contradiction = 1e-4;

/* A climbing energy shows that the penalty is far too low, if the infeasibility changes by less. */
static const double least_progress = 0.1;

/* The infeasibility gets this long to halve. A high penalty slows every move along the constraints,
 * so it must not rise on the strength of a few short rounds. */
enum {
    PATIENCE_ROUNDS = 3,
    PATIENCE_ITERATIONS = 30,
    HESSIAN_PATIENCE = 10, /* A Hessian knows the moves along the constraints. */
    LONGEST_ROUND = 1000,
    LONGEST_HESSIAN_ROUND = 20,
    SHORTEST_STEEP_ROUND = 3, /* Steps cost far less than the factor of another rise. */
    LONGEST_STEEP_ROUND = 12
};

static Status set_penalty(Solver *solver, double penalty, double loose_penalty) {
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    penalty = fmin(penalty, most_penalty);
    loose_penalty = fmin(penalty, fmax(loose_penalty, usual_loose_penalty));
    double factor = penalty / lagrangian->penalty;
    double loose_factor = loose_penalty / lagrangian->loose_penalty;
    if (factor == 1 && loose_factor == 1)
        return ANDIAMO_OK;
    lagrangian->penalty = penalty;
    lagrangian->loose_penalty = loose_penalty;
    solver->model->revision++;
    return scale_penalty(&solver->model->energy, factor, loose_factor);
}

static void set_mark(AugmentedLagrangian *lagrangian) {
    lagrangian->mark = lagrangian->infeasibility;
    lagrangian->mark_iteration = lagrangian->round_start;
    lagrangian->idle_rounds = 0;
}

static void drop_hessian(Solver *solver) {
    if (solver->lagrangian.stage == UNDER_HESSIAN || solver->lagrangian.stage == HESSIAN_FAILED)
        preconditioner_drop_hessian(&solver->preconditioner);
}

/* Starts the round anew, under another penalty. */
static Status restart_round(Solver *solver, double penalty) {
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    lagrangian->round_start = solver->iteration.progress.iteration;
    lagrangian->goal = NAN;
    set_mark(lagrangian);
    hessian_stage_forget_energy(solver);
    solver->iteration.stalled = false;
    TRY(set_penalty(solver, penalty, lagrangian->loose_penalty));
    return iteration_rebase(&solver->iteration);
}

static Status adopt_hessian(Solver *solver) {
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    lagrangian->stage = UNDER_HESSIAN;
    lagrangian->earlier_penalty = lagrangian->penalty;
    TRY(restart_round(solver, penalty_factor * lagrangian->penalty));
    lagrangian->trend.span_energy = solver->iteration.progress.energy;
    return ANDIAMO_OK;
}

/* Multipliers that have failed at the highest penalty are worthless, and huge. */
static Status abandon_hessian(Solver *solver) {
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    if (lagrangian->penalty >= most_penalty)
        clear_multipliers(&solver->model->energy);
    drop_hessian(solver);
    lagrangian->stage = AFTER_HESSIAN;
    lagrangian->infeasibility = INFINITY;
    return restart_round(solver, lagrangian->earlier_penalty);
}

Status lagrangian_begin(Solver *solver) {
    Model *model = solver->model;
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    if (model->hard_families == 0)
        return ANDIAMO_OK;
    bool unmet = lagrangian->infeasibility >= solver->options.hard_tolerance;
    if (unmet && !model->dynamics && !lagrangian_has_failed(lagrangian)) { /* The round goes on. */
        lagrangian->round_start -= lagrangian->reviewed;
        lagrangian->mark_iteration -= lagrangian->reviewed;
        return ANDIAMO_OK;
    }
    if (unmet && lagrangian->penalty > 1) /* They may have been running away. */
        clear_multipliers(&model->energy);
    double penalty = 1, shift = longest_shift(&model->energy) / model->edge_length;
    while (penalty < lagrangian->penalty * fmin(shift / safe_shift, 1))
        penalty *= penalty_factor;
    TRY(set_penalty(solver, penalty, penalty));
    drop_hessian(solver);
    *lagrangian = (AugmentedLagrangian){.penalty = penalty,
                                        .loose_penalty = penalty,
                                        .infeasibility = INFINITY,
                                        .mark = INFINITY,
                                        .goal = NAN};
    return ANDIAMO_OK;
}

bool lagrangian_has_failed(const AugmentedLagrangian *lagrangian) {
    return lagrangian->stage != UNDER_HESSIAN && lagrangian->penalty >= most_penalty &&
           lagrangian->idle_rounds > 10 * PATIENCE_ROUNDS;
}

/* At a contradiction the infeasibility is at its minimum, so it no longer changes. Rounding can
 * hold it too, but only when it is small. */
bool lagrangian_is_contradictory(const AugmentedLagrangian *lagrangian) {
    return lagrangian->infeasibility > fmax(0.99 * lagrangian->mark, least_contradiction);
}

/* Constraints of one name share a measure, and the soft ones among them need not be met. */
static bool has_soft_term(const Energy *energy, int measure) {
    for (const Term *term = energy->terms; term < energy->terms + energy->term_count; term++)
        if (term->measure == measure && term->weight > 0 && !term->hard)
            return true;
    return false;
}

/* The user judges by the quality measures, whose units are not all mean edge lengths. So once the
 * infeasibility passes, it is raised to the worst of those. */
static Status include_measures(Solver *solver, const double *x, double *infeasibility) {
    Model *model = solver->model;
    double tolerance = solver->options.hard_tolerance;
    for (int index = 0; index < model->measure_count && *infeasibility < tolerance; index++) {
        const MeasureRule *rule = &model->measure_rules[index];
        AndiamoStatistics found;
        if (!rule->hard || has_soft_term(&model->energy, index + 1))
            continue;
        TRY(model_measure(model, x, index, &found, NULL));
        double worst = found.max / model->measures[index].unit;
        if (worst > rule->limit)
            *infeasibility =
                fmax(*infeasibility, rule->limit > 0 ? tolerance + worst - rule->limit : worst);
    }
    return ANDIAMO_OK;
}

/* Whether the infeasibility has failed to halve for too long, though the shape no longer slides. */
static bool is_stuck(const Solver *solver) {
    const AugmentedLagrangian *lagrangian = &solver->lagrangian;
    bool is_sharp = solver->iteration.method->picks_matrix && solver_is_elastic(solver) &&
                    preconditioner_is_sharp(&solver->preconditioner);
    int patience = is_sharp ? HESSIAN_PATIENCE : PATIENCE_ITERATIONS;
    bool is_far = hessian_stage_is_climbing(solver) &&
                  fabs(lagrangian->infeasibility / lagrangian->mark - 1) < least_progress;
    return lagrangian->idle_rounds >= PATIENCE_ROUNDS && !hessian_stage_is_sliding(solver) &&
           (solver->iteration.stalled || is_far || hessian_stage_is_solved(solver) ||
            lagrangian->round_start >= lagrangian->mark_iteration + patience);
}

static double usual_factor(const Solver *solver) {
    if (solver->lagrangian.stage == UNDER_HESSIAN)
        return hessian_stage_is_solved(solver) ? solved_factor : penalty_factor;
    return solver->iteration.method->picks_matrix &&
                   preconditioner_is_sharp(&solver->preconditioner)
               ? hessian_factor
               : penalty_factor;
}

/* Returns the factor, for an energy that is steady. */
static double begin_steep_round(Solver *solver, bool follows_one) {
    Trend *trend = &solver->lagrangian.trend;
    if (trend->is_cautious) {
        hessian_stage_forget_energy(solver);
        return hessian_factor;
    }
    trend->steep_start = solver->lagrangian.penalty;
    double lack = solver->lagrangian.infeasibility / solver->options.hard_tolerance;
    return fmin(exp2(ceil(log2(steep_margin * lack))),
                follows_one ? second_steep_factor : steep_factor);
}

/* `found` is over the mean edge length, and without the measures. */
static Status review_penalty(Solver *solver, Infeasibility found) {
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    bool met = lagrangian->infeasibility < solver->options.hard_tolerance;
    bool gained = met || lagrangian->infeasibility < lagrangian->mark / 2;
    bool is_steady = lagrangian->trend.is_steady && !met;
    bool was_steep = lagrangian->trend.steep_start > 0;
    bool is_loose_worst = found.loose > found.exact && has_exact_term(&solver->model->energy);
    lagrangian->trend.steep_start = 0;
    lagrangian->idle_rounds += !gained;
    /* The penalty is too low to hold the minimum, and the shape is about to turn over. */
    bool is_turning = !solver->is_legacy && !is_loose_worst &&
                      lagrangian->infeasibility > fmax(safe_shift, 2 * lagrangian->mark);
    bool is_overdue = is_steady || is_turning || (!gained && is_stuck(solver));
    bool is_loose_behind = is_loose_worst && lagrangian->loose_penalty < lagrangian->penalty;
    bool is_spent = lagrangian->penalty >= most_penalty && !is_loose_behind;
    if (gained || (is_overdue && !is_spent))
        set_mark(lagrangian);
    if (!is_overdue)
        return ANDIAMO_OK;
    if (is_loose_behind)
        return set_penalty(solver, lagrangian->penalty, penalty_factor * lagrangian->loose_penalty);
    double factor = is_steady ? begin_steep_round(solver, was_steep) : usual_factor(solver);
    if (lagrangian->stage == UNDER_HESSIAN && lagrangian->idle_rounds > 4 * PATIENCE_ROUNDS)
        lagrangian->stage = HESSIAN_FAILED;
    double loose_factor = found.exact < lagrangian->infeasibility ? factor : 1;
    return set_penalty(solver, factor * lagrangian->penalty,
                       fmin(loose_factor, hessian_factor) * lagrangian->loose_penalty);
}

/* As measure_infeasibility or update_multipliers. */
typedef Status InfeasibilityFinder(Energy *, const double *, Infeasibility *);

/* Gives both parts over the mean edge length, and the worst of them and of the measures. */
static Status find_infeasibility(Solver *solver, InfeasibilityFinder *finder, const double *x,
                                 Infeasibility *parts, double *worst) {
    TRY(finder(&solver->model->energy, x, parts));
    parts->exact /= solver->model->edge_length, parts->loose /= solver->model->edge_length;
    *worst = fmax(parts->exact, parts->loose);
    return include_measures(solver, x, worst);
}

/* The multipliers take up the errors of a round, times its penalty. So after a steep rise they stay
 * as they are if the round is far from solved, or if the constraints are met. */
static Status end_round(Solver *solver) {
    Model *model = solver->model;
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    Iteration *iteration = &solver->iteration;
    Infeasibility found = {0};
    bool is_steep = lagrangian->trend.steep_start > 0;
    if (is_steep && hessian_stage_is_far_off(solver)) {
        lagrangian->trend.is_cautious = true;
        return restart_round(solver, penalty_factor * lagrangian->trend.steep_start);
    }
    if (is_steep)
        TRY(find_infeasibility(solver, measure_infeasibility, iteration->x, &found,
                               &lagrangian->infeasibility));
    if (!is_steep || lagrangian->infeasibility >= solver->options.hard_tolerance)
        TRY(find_infeasibility(solver, update_multipliers, iteration->x, &found,
                               &lagrangian->infeasibility));
    if (model->round_points) {
        memcpy(model->round_points, iteration->x, (size_t)model_size(model) * sizeof(double));
        TRY(model_refresh_lagged(model));
    }
    hessian_stage_follow_energy(solver, iteration->progress.iteration - lagrangian->round_start);
    lagrangian->round_start = iteration->progress.iteration;
    bool met = lagrangian->infeasibility < solver->options.hard_tolerance;
    TRY(review_penalty(solver, found));
    iteration->stalled &= met;
    /* The new multipliers balance the forces that the round has left on the constraints. Redundant
     * constraints let them creep for ever, so an elastic model does not wait for them to settle. */
    bool settled = met && solver_is_elastic(solver), converged = iteration->converged;
    lagrangian->goal = settled ? 0 : NAN;
    if (lagrangian->stage == HESSIAN_FAILED)
        return ANDIAMO_OK;
    if (!met && lagrangian->penalty < most_penalty && hessian_stage_is_due(solver))
        return adopt_hessian(solver);
    TRY(iteration_rebase(iteration));
    iteration->converged |= settled && converged;
    return ANDIAMO_OK;
}

static bool is_met(const Solver *solver) {
    return solver->lagrangian.infeasibility < solver->options.hard_tolerance &&
           solver->lagrangian.round_start == solver->iteration.progress.iteration;
}

static bool is_round_over(const Solver *solver) {
    const AugmentedLagrangian *lagrangian = &solver->lagrangian;
    const Iteration *iteration = &solver->iteration;
    int64_t age = iteration->progress.iteration - lagrangian->round_start;
    bool is_steep = lagrangian->trend.steep_start > 0;
    int64_t longest = is_steep                             ? LONGEST_STEEP_ROUND
                      : lagrangian->stage == UNDER_HESSIAN ? LONGEST_HESSIAN_ROUND
                                                           : LONGEST_ROUND;
    if ((iteration->stalled && !is_met(solver)) || age >= longest)
        return true;
    if (is_steep)
        return age >= SHORTEST_STEEP_ROUND && hessian_stage_has_recovered(solver);
    return age > 0 &&
           (iteration->progress.residual <= lagrangian->goal || hessian_stage_is_solved(solver) ||
            (iteration->converged && solver_is_elastic(solver)));
}

Status lagrangian_review(Solver *solver) {
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    Iteration *iteration = &solver->iteration;
    if (solver->model->hard_families == 0)
        return ANDIAMO_OK;
    lagrangian->reviewed = iteration->progress.iteration;
    if (lagrangian->stage != HESSIAN_FAILED && is_round_over(solver))
        TRY(end_round(solver));
    if (lagrangian->stage == HESSIAN_FAILED)
        TRY(abandon_hessian(solver));
    if (isnan(lagrangian->goal))
        lagrangian->goal = round_reduction * iteration->progress.residual;
    iteration->provisional = !is_met(solver);
    bool is_steady = lagrangian->trend.is_steady && solver->options.tolerance > 0;
    iteration->converged |= is_met(solver) && (is_steady || hessian_stage_is_solved(solver));
    return ANDIAMO_OK;
}

Status lagrangian_report(Solver *solver, double *infeasibility) {
    Model *model = solver->model;
    *infeasibility = 0;
    if (model->hard_families == 0)
        return ANDIAMO_OK;
    if (is_met(solver)) {
        *infeasibility = solver->lagrangian.infeasibility;
        return ANDIAMO_OK;
    }
    return find_infeasibility(solver, measure_infeasibility, model_solution(model),
                              &(Infeasibility){0}, infeasibility);
}

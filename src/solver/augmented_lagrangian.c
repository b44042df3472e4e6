#include "energy/multipliers.h"
#include "model/measures.h"
#include "solver/solver.h"

#include <string.h>

/* A round ends when its residual has shrunk by this much. Solving it further is wasted, as the next
 * multipliers move the minimum again. */
static const double round_reduction = 0.3;

/* The factors are powers of 2, so that a checkpoint's weights come back exactly. A Hessian bears a
 * steeper rise, and a steeper one still when nothing is left to slide. */
static const double penalty_factor = 4, hessian_factor = 16, settled_factor = 256;
static const double most_penalty = 0x1p30;

/* Of the mean edge length. A lower penalty lengthens the shifts, and long ones turn shapes over. */
static const double safe_shift = 0.1, least_contradiction = 1e-4;

/* The infeasibility gets this long to halve. A high penalty slows every move along the constraints,
 * so it must not rise on the strength of a few short rounds. */
enum {
    PATIENCE_ROUNDS = 3,
    PATIENCE_ITERATIONS = 30,
    HESSIAN_PATIENCE = 10, /* A Hessian knows the moves along the constraints. */
    LONGEST_ROUND = 1000,
    LONGEST_HESSIAN_ROUND = 50
};

static Status set_penalty(Solver *solver, double penalty) {
    double factor = penalty / solver->lagrangian.penalty;
    if (factor == 1)
        return ANDIAMO_OK;
    solver->lagrangian.penalty = penalty;
    solver->model->revision++;
    return scale_penalty(&solver->model->energy, factor);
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

/* Starts the round anew, under another B and penalty. */
static Status enter_stage(Solver *solver, HessianStage stage, double penalty) {
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    drop_hessian(solver);
    lagrangian->stage = stage;
    lagrangian->earlier_penalty = lagrangian->penalty;
    lagrangian->round_start = solver->iteration.progress.iteration;
    lagrangian->goal = NAN;
    set_mark(lagrangian);
    solver->iteration.stalled = false;
    TRY(set_penalty(solver, penalty));
    return iteration_rebase(&solver->iteration);
}

/* Multipliers that have failed at the highest penalty are worthless, and huge. */
static Status abandon_hessian(Solver *solver) {
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    if (lagrangian->penalty >= most_penalty)
        clear_multipliers(&solver->model->energy);
    lagrangian->infeasibility = INFINITY;
    return enter_stage(solver, AFTER_HESSIAN, lagrangian->earlier_penalty);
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
    TRY(set_penalty(solver, penalty));
    drop_hessian(solver);
    *lagrangian = (AugmentedLagrangian){
        .penalty = penalty, .infeasibility = INFINITY, .mark = INFINITY, .goal = NAN};
    return ANDIAMO_OK;
}

bool lagrangian_has_failed(const AugmentedLagrangian *lagrangian) {
    return lagrangian->penalty >= most_penalty && lagrangian->idle_rounds > 10 * PATIENCE_ROUNDS;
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

static Status review_penalty(Solver *solver, bool gained) {
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    bool is_sharp =
        solver->iteration.method->picks_matrix && preconditioner_is_sharp(&solver->preconditioner);
    bool is_settled = hessian_stage_is_settled(solver);
    int patience = is_sharp && solver_is_elastic(solver) ? HESSIAN_PATIENCE : PATIENCE_ITERATIONS;
    bool is_overdue = !gained && ++lagrangian->idle_rounds >= PATIENCE_ROUNDS &&
                      (solver->iteration.stalled || is_settled ||
                       lagrangian->round_start >= lagrangian->mark_iteration + patience);
    /* The penalty is too low to hold the minimum, and the shape is about to turn over. */
    is_overdue |=
        !solver->is_legacy && lagrangian->infeasibility > fmax(safe_shift, 2 * lagrangian->mark);
    if (is_overdue && lagrangian->penalty >= most_penalty) {
        if (lagrangian->stage == UNDER_HESSIAN)
            lagrangian->stage = HESSIAN_FAILED;
        return ANDIAMO_OK;
    }
    if (gained || is_overdue)
        set_mark(lagrangian);
    double factor = is_settled ? settled_factor : is_sharp ? hessian_factor : penalty_factor;
    return is_overdue ? set_penalty(solver, fmin(factor * lagrangian->penalty, most_penalty))
                      : ANDIAMO_OK;
}

static Status end_round(Solver *solver) {
    Model *model = solver->model;
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    Iteration *iteration = &solver->iteration;
    TRY(update_multipliers(&model->energy, iteration->x, &lagrangian->infeasibility));
    lagrangian->infeasibility /= model->edge_length;
    TRY(include_measures(solver, iteration->x, &lagrangian->infeasibility));
    if (model->round_points) {
        memcpy(model->round_points, iteration->x, (size_t)model_size(model) * sizeof(double));
        TRY(model_refresh_lagged(model));
    }
    lagrangian->round_start = iteration->progress.iteration;
    bool met = lagrangian->infeasibility < solver->options.hard_tolerance;
    bool gained = met || lagrangian->infeasibility < lagrangian->mark / 2;
    TRY(review_penalty(solver, gained));
    iteration->stalled &= met;
    /* The new multipliers balance the forces that the round has left on the constraints. Redundant
     * constraints let them creep for ever, so an elastic model does not wait for them to settle. */
    bool settled = met && solver_is_elastic(solver), converged = iteration->converged;
    lagrangian->goal = settled ? 0 : NAN;
    if (lagrangian->stage == HESSIAN_FAILED)
        return ANDIAMO_OK;
    double energy = iteration->progress.energy;
    TRY(iteration_rebase(iteration));
    iteration->converged |= settled && converged;
    if (gained && !met && lagrangian->penalty < most_penalty &&
        hessian_stage_is_due(solver, fabs(iteration->progress.energy / energy - 1)))
        return enter_stage(solver, UNDER_HESSIAN, penalty_factor * lagrangian->penalty);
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
    if ((iteration->stalled && !is_met(solver)) ||
        age >= (lagrangian->stage == UNDER_HESSIAN ? LONGEST_HESSIAN_ROUND : LONGEST_ROUND))
        return true;
    return age > 0 &&
           (iteration->progress.residual <= lagrangian->goal || hessian_stage_is_settled(solver) ||
            (iteration->converged && solver_is_elastic(solver)));
}

Status lagrangian_review(Solver *solver) {
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    Iteration *iteration = &solver->iteration;
    if (solver->model->hard_families == 0)
        return ANDIAMO_OK;
    lagrangian->reviewed = iteration->progress.iteration;
    bool is_creeping = lagrangian->stage == UNDER_HESSIAN &&
                       lagrangian->reviewed - lagrangian->round_start >= LONGEST_HESSIAN_ROUND;
    if (lagrangian->stage != HESSIAN_FAILED && is_round_over(solver))
        TRY(end_round(solver));
    if (lagrangian->stage == HESSIAN_FAILED)
        TRY(abandon_hessian(solver));
    else if (is_creeping && is_met(solver)) /* A long, flat valley is not worth the factors. */
        TRY(enter_stage(solver, AFTER_HESSIAN, lagrangian->penalty));
    if (isnan(lagrangian->goal))
        lagrangian->goal = round_reduction * iteration->progress.residual;
    iteration->provisional = !is_met(solver);
    iteration->converged |= is_met(solver) && hessian_stage_is_settled(solver);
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
    TRY(measure_infeasibility(&model->energy, model_solution(model), infeasibility));
    *infeasibility /= model->edge_length;
    return include_measures(solver, model_solution(model), infeasibility);
}

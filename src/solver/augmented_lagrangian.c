#include "energy/multipliers.h"
#include "model/measures.h"
#include "solver/solver.h"

#include <string.h>

/* A round ends when its residual has shrunk by this much. Solving it further is wasted, as the next
 * multipliers move the minimum again. */
static const double round_reduction = 0.3;

/* The factor is a power of 2, so that a checkpoint's weights come back exactly. */
static const double penalty_factor = 4, most_penalty = 1e9;

/* Of the mean edge length. A lower penalty lengthens the shifts, and long ones turn shapes over. */
static const double safe_shift = 0.1, least_contradiction = 1e-4;

/* The infeasibility gets this long to halve. A high penalty slows every move along the constraints,
 * so it must not rise on the strength of a few short rounds. */
enum {
    PATIENCE_ROUNDS = 3,
    PATIENCE_ITERATIONS = 30,
    HESSIAN_PATIENCE = 10, /* A Hessian knows the moves along the constraints. */
    LONGEST_ROUND = 1000
};

static Status set_penalty(Solver *solver, double penalty) {
    double factor = penalty / solver->lagrangian.penalty;
    if (factor == 1)
        return ANDIAMO_OK;
    solver->lagrangian.penalty = penalty;
    solver->model->revision++;
    return scale_penalty(&solver->model->energy, factor);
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
    int patience = solver_picks_matrix(solver) && preconditioner_is_sharp(&solver->preconditioner)
                       ? HESSIAN_PATIENCE
                       : PATIENCE_ITERATIONS;
    bool overdue =
        !gained && ++lagrangian->idle_rounds >= PATIENCE_ROUNDS &&
        lagrangian->penalty < most_penalty &&
        (iteration->stalled || lagrangian->round_start >= lagrangian->mark_iteration + patience);
    if (overdue)
        TRY(set_penalty(solver, penalty_factor * lagrangian->penalty));
    if (gained || overdue) {
        lagrangian->mark = lagrangian->infeasibility;
        lagrangian->mark_iteration = lagrangian->round_start;
        lagrangian->idle_rounds = 0;
    }
    iteration->stalled &= met;
    /* The new multipliers balance the forces that the round has left on the constraints. Redundant
     * constraints let them creep for ever, so an elastic model does not wait for them to settle. */
    bool settled = met && solver_is_elastic(solver), converged = iteration->converged;
    lagrangian->goal = settled ? 0 : NAN;
    TRY(iteration_rebase(iteration));
    iteration->converged |= settled && converged;
    return ANDIAMO_OK;
}

static bool is_met(const Solver *solver) {
    return solver->lagrangian.infeasibility < solver->options.hard_tolerance &&
           solver->lagrangian.round_start == solver->iteration.progress.iteration;
}

Status lagrangian_review(Solver *solver) {
    Model *model = solver->model;
    AugmentedLagrangian *lagrangian = &solver->lagrangian;
    Iteration *iteration = &solver->iteration;
    int64_t age = iteration->progress.iteration - lagrangian->round_start;
    if (model->hard_families == 0)
        return ANDIAMO_OK;
    lagrangian->reviewed = iteration->progress.iteration;
    if ((iteration->stalled && !is_met(solver)) || age >= LONGEST_ROUND ||
        (age > 0 && (iteration->progress.residual <= lagrangian->goal ||
                     (iteration->converged && solver_is_elastic(solver)))))
        TRY(end_round(solver));
    if (isnan(lagrangian->goal))
        lagrangian->goal = round_reduction * iteration->progress.residual;
    iteration->provisional = !is_met(solver);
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

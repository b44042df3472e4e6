/* The constants were chosen on bench/hard.py, and on other meshes, poses and scales. */
#include "solver/hessian_stage.h"

#include "energy/multipliers.h"
#include "solver/solver.h"

/* Until the infeasibility has halved, and a round changes the energy by less than this share, the
 * shape may yet buckle. */
static const double most_round_change = 0.1;

/* Changes of the energy are scaled to a span of this many iterations. They are measured over at
 * least that, or this share of a long solve, so that a pause does not pass for the end. */
static const double span = 20, span_share = 0.07;

/* The energy climbs if a span adds this share. */
static const double least_climb = 0.5;

/* A Hessian is kept for as many iterations as it costs. After a steep rise it serves only these
 * few, as each step leaves far less of the violations that it was made for. */
static const double steep_lifetime = 3;

/* A solve that goes on may have another method, or other ranks. Where all hard terms are loose
 * limits, a Hessian would know too few of them. */
static bool is_possible(const Solver *solver) {
    return solver->iteration.method->picks_matrix && !solver->is_legacy &&
           !solver->model->is_elastic && solver->plan.hessian_step == ANDIAMO_GLOBAL_DIRECT &&
           solver->preconditioner.constant_step.inverse && has_exact_term(&solver->model->energy);
}

/* A change of the energy by less than this share is not worth a span of iterations. The
 * constraints must be met even if there is no tolerance. */
static double least_change(const Solver *solver) {
    return 2 * cbrt(fmax(solver->options.tolerance, 1e-12));
}

static double change_since(const Solver *solver, double earlier) {
    double energy = solver->iteration.progress.energy;
    return energy == earlier ? 0 : (energy - earlier) / fmax(fabs(energy), fabs(earlier));
}

void hessian_stage_forget_energy(Solver *solver) {
    Trend *trend = &solver->lagrangian.trend;
    *trend = (Trend){.is_cautious = trend->is_cautious};
}

void hessian_stage_follow_energy(Solver *solver, int64_t iterations) {
    Trend *trend = &solver->lagrangian.trend;
    double energy = solver->iteration.progress.energy, least = least_change(solver);
    if (trend->is_steady && fabs(change_since(solver, trend->span_energy)) >= least)
        hessian_stage_forget_energy(solver);
    if (trend->first_infeasibility == 0)
        trend->first_infeasibility = solver->lagrangian.infeasibility;
    trend->round_change = change_since(solver, trend->round_energy);
    trend->round_energy = energy;
    trend->span_age += iterations;
    double least_span = fmax(span, span_share * (double)solver->iteration.progress.iteration);
    if (trend->is_steady || (trend->span_energy != 0 && (double)trend->span_age < least_span))
        return;
    if (trend->span_energy != 0) {
        trend->span_change =
            change_since(solver, trend->span_energy) * span / (double)trend->span_age;
        trend->is_steady = solver->lagrangian.stage == UNDER_HESSIAN &&
                           fabs(trend->span_change) < least &&
                           solver->iteration.history.products.zg / 2 < least * fabs(energy);
    }
    trend->span_energy = energy;
    trend->span_age = 0;
}

bool hessian_stage_is_due(const Solver *solver) {
    const AugmentedLagrangian *lagrangian = &solver->lagrangian;
    return lagrangian->stage == BEFORE_HESSIAN && is_possible(solver) &&
           lagrangian->infeasibility < lagrangian->trend.first_infeasibility / 2 &&
           fabs(lagrangian->trend.round_change) < most_round_change &&
           (double)solver->iteration.progress.iteration >= refresh_cost(&solver->preconditioner);
}

bool hessian_stage_is_sliding(const Solver *solver) {
    return solver->lagrangian.stage != AFTER_HESSIAN && is_possible(solver) &&
           !solver->iteration.stalled && !hessian_stage_is_solved(solver) &&
           solver->lagrangian.trend.span_change < -least_change(solver);
}

bool hessian_stage_is_climbing(const Solver *solver) {
    return solver->lagrangian.stage == BEFORE_HESSIAN && is_possible(solver) &&
           solver->lagrangian.trend.span_change > least_climb;
}

bool hessian_stage_has_recovered(const Solver *solver) {
    return change_since(solver, solver->lagrangian.trend.span_energy) < least_change(solver);
}

bool hessian_stage_is_far_off(const Solver *solver) {
    return !hessian_stage_has_recovered(solver) &&
           change_since(solver, solver->lagrangian.trend.span_energy) > most_round_change;
}

bool hessian_stage_is_solved(const Solver *solver) {
    const Iteration *iteration = &solver->iteration;
    double share = cbrt(solver->options.tolerance);
    return solver->lagrangian.stage == UNDER_HESSIAN &&
           iteration->history.products.zg / 2 < share * share * fabs(iteration->progress.energy);
}

Status hessian_stage_refresh(Solver *solver, Occasion occasion, bool *refreshed) {
    Preconditioner *preconditioner = &solver->preconditioner;
    const Iteration *iteration = &solver->iteration;
    bool is_valid = preconditioner_has_hessian(preconditioner);
    bool is_blocked = step_is_blocked(iteration, occasion) &&
                      !hessian_stage_is_solved(solver); /* Then it is only rounding. */
    *refreshed = false;
    if (!is_possible(solver) ||
        (is_valid && is_blocked && occasion == AT_STALL && preconditioner->age == 0)) {
        solver->lagrangian.stage = HESSIAN_FAILED;
        return ANDIAMO_OK;
    }
    double most_age =
        solver->lagrangian.trend.steep_start > 0 ? steep_lifetime : refresh_cost(preconditioner);
    preconditioner->age += occasion == AFTER_STEP;
    *refreshed = !is_valid || is_blocked || preconditioner->age > most_age;
    if (!*refreshed)
        return ANDIAMO_OK;
    preconditioner->curvature = DIFFERENCED_CURVATURE;
    return preconditioner_assemble(preconditioner, iteration->x);
}

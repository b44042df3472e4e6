/* The constants were chosen on bench/hard.py. */
#include "solver/hessian_stage.h"

#include "solver/solver.h"

/* While the multipliers change the energy by more than this share, the shape may yet buckle. */
static const double most_change = 0.1;

/* A step that is cut to under this share has met something that its Hessian does not know. */
static const double shortest_sound_step = 0.03;

/* A Hessian is kept for this many times as many iterations as it costs. */
static const double lifetime = 1.5;

/* A solve that goes on may have another method, or other ranks. */
static bool is_possible(const Solver *solver) {
    return solver->iteration.method->picks_matrix && !solver->is_legacy &&
           !solver->model->is_elastic && solver->plan.hessian_step == ANDIAMO_GLOBAL_DIRECT &&
           solver->preconditioner.constant_step.inverse;
}

bool hessian_stage_is_due(const Solver *solver, double change) {
    return solver->lagrangian.stage == BEFORE_HESSIAN && is_possible(solver) &&
           change < most_change &&
           (double)solver->iteration.progress.iteration >= refresh_cost(&solver->preconditioner);
}

bool hessian_stage_is_settled(const Solver *solver) {
    const Iteration *iteration = &solver->iteration;
    double share = cbrt(solver->options.tolerance);
    return solver->lagrangian.stage == UNDER_HESSIAN &&
           iteration->history.products.zg / 2 < share * share * fabs(iteration->progress.energy);
}

Status hessian_stage_refresh(Solver *solver, Occasion occasion, bool *refreshed) {
    Preconditioner *preconditioner = &solver->preconditioner;
    const Iteration *iteration = &solver->iteration;
    bool is_valid = preconditioner_has_hessian(preconditioner);
    bool is_blocked = occasion == AT_STALL ||
                      (occasion == AFTER_STEP && iteration->step_length < shortest_sound_step);
    is_blocked &= !hessian_stage_is_settled(solver); /* Then it is only rounding. */
    *refreshed = false;
    if (!is_possible(solver) || (is_valid && is_blocked && preconditioner->age == 0)) {
        solver->lagrangian.stage = HESSIAN_FAILED;
        return ANDIAMO_OK;
    }
    preconditioner->age += occasion == AFTER_STEP;
    *refreshed =
        !is_valid || is_blocked || preconditioner->age > lifetime * refresh_cost(preconditioner);
    if (!*refreshed)
        return ANDIAMO_OK;
    preconditioner->curvature = PROJECTED_CURVATURE;
    return preconditioner_assemble(preconditioner, iteration->x);
}

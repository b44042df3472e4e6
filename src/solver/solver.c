#include "solver/solver.h"

#include "base/damping.h"
#include "model/dynamics.h"
#include "solver/accuracy.h"
#include "solver/plan.h"

/* Rounding ends many a stiff solve, which counts as converged if it has come this close. */
static const double most_stalled_error = 0.01;

void solver_init(Solver *solver, Model *model) {
    *solver = (Solver){.model = model,
                       .preconditioner.model = model,
                       .lagrangian = {.penalty = 1, .loose_penalty = 1}};
}

void solver_release(Solver *solver) {
    iteration_release(&solver->iteration);
    preconditioner_release(&solver->preconditioner);
    contact_step_release(&solver->contact_step);
}

static Status evaluate(void *solver, const double *x, double *energy, double *gradient) {
    return model_evaluate(((Solver *)solver)->model, x, energy, gradient);
}

static Status correct(void *context, const double *gradient, double *correction) {
    Solver *solver = context;
    return solver->contact_step.state == STEP_ITERATED
               ? contact_step_apply(solver, gradient, correction)
               : preconditioner_apply(&solver->preconditioner, gradient, correction);
}

static Status relax(void *solver, const double *gradient, double *correction) {
    return preconditioner_relax(&((Solver *)solver)->preconditioner, gradient, correction);
}

static bool may_relax(void *solver) {
    const Preconditioner *preconditioner = &((Solver *)solver)->preconditioner;
    return preconditioner_uses_hessian(preconditioner) && preconditioner->age == 0 &&
           !preconditioner->model->energy.changing;
}

bool solver_picks_matrix(const Solver *solver) {
    const Model *model = solver->model;
    return (solver_is_elastic(solver) || model->has_close_start) && model->energy.has_hessian &&
           method_of(solver->options.method)->picks_matrix;
}

static Status refresh(void *context, Occasion occasion, bool *refreshed) {
    Solver *solver = context;
    TRY(contact_step_refresh(solver, occasion, refreshed));
    if (solver->contact_step.state == STEP_ITERATED) {
        matrix_choice_pass(&solver->matrix_choice, &solver->iteration);
        return ANDIAMO_OK;
    }
    if (solver->lagrangian.stage == UNDER_HESSIAN)
        return hessian_stage_refresh(solver, occasion, refreshed);
    if (solver_picks_matrix(solver))
        return matrix_choice_refresh(&solver->matrix_choice, &solver->preconditioner,
                                     &solver->iteration, occasion, refreshed);
    return preconditioner_refresh(&solver->preconditioner, &solver->iteration, occasion, refreshed);
}

static bool confirm(void *context) {
    const Solver *solver = context;
    return relative_error(&solver->preconditioner, &solver->iteration) <=
           cbrt(solver->options.tolerance);
}

static bool guess(void *context, int index, double *point) {
    const Solver *solver = context;
    return dynamics_guess(solver->model, index, solver->iteration.x, point);
}

static Status max_step(void *solver, const double *x, const double *trial, double *factor) {
    Model *model = ((Solver *)solver)->model;
    TRY(energy_max_step(&model->energy, x, trial, factor));
    if (model->hooks.limit_step)
        model->hooks.limit_step(model, x, trial, factor);
    return ANDIAMO_OK;
}

static void project(void *solver, double *trial) {
    Model *model = ((Solver *)solver)->model;
    model->hooks.project(model, trial);
}

Status solver_create_iteration(Solver *solver) {
    const Model *model = solver->model;
    Iteration *iteration = &solver->iteration;
    AndiamoProgress totals = iteration->progress;
    const Method *method = method_of(solver->options.method);
    FixedPointProblem map = {
        .comm = model->domain.comm,
        .size = model_size(model),
        .residual_unit = sqrt((double)model->domain.file_vertices.total) * model->scale,
        .context = solver,
        .evaluate = evaluate,
        .correct = correct,
        .refresh = model->energy.has_hessian || model->hard_families > 0 ? refresh : NULL,
        .confirm = solver_is_elastic(solver) ? confirm : NULL,
        .guess = solver_is_elastic(solver) && model->dynamics && method->guesses ? guess : NULL,
        .relax = solver_picks_matrix(solver) ? relax : NULL,
        .may_relax = may_relax,
        .max_step = model->energy.has_max_step ? max_step : NULL,
        .project = model->hooks.project ? project : NULL};
    iteration_release(iteration);
    TRY(iteration_create(map, &solver->options, iteration));
    iteration->progress = totals;
    solver->preconditioner.varies = model->has_varying_proxy && !solver_picks_matrix(solver);
    solver->preconditioner.refines = solver_picks_matrix(solver) ||
                                     (model->has_varying_proxy && method->picks_matrix) ||
                                     method->curvature == PROJECTED_CURVATURE;
    if (!solver_picks_matrix(solver) || !solver->matrix_choice.by_hessian) {
        solver->matrix_choice.by_hessian = false;
        solver->preconditioner.curvature = OWN_CURVATURE;
        solver->preconditioner.age = -1;
    }
    return ANDIAMO_OK;
}

Status solver_configure(Solver *solver, const AndiamoSolveOptions *options) {
    const Model *model = solver->model;
    AndiamoSolveOptions resolved = *options;
    TRY(resolve_method_options(&resolved));
    TRY(plan_global_step(model, &resolved, &solver->plan));
    if (solver->resumed &&
        (resolved.method != solver->options.method || resolved.window != solver->options.window))
        return BAD_INPUT("a resumed solve must keep its method and its window");
    if (!(resolved.hard_tolerance > 0))
        resolved.hard_tolerance = 1e-6;
    if (resolved.safeguard == ANDIAMO_SAFEGUARD_AUTO) /* As the paper has it. */
        resolved.safeguard = model->has_varying_proxy && resolved.method == ANDIAMO_METHOD_ANDERSON
                                 ? ANDIAMO_SAFEGUARD_PLAIN
                                 : ANDIAMO_SAFEGUARD_PREVIOUS;
    if (resolved.tolerance < 0) /* The errors of frames add up. */
        resolved.tolerance = model->dynamics ? 1e-9 : 1e-8;
    if (solver->resumed && resolved.tolerance != solver->options.tolerance)
        solver->iteration.converged =
            !solver_is_elastic(solver) && solver->iteration.progress.residual < resolved.tolerance;
    solver->options = resolved;
    solver->plan.iterates_in_contact = model->contact && model->dynamics &&
                                       solver_picks_matrix(solver) &&
                                       resolved.global_step == ANDIAMO_GLOBAL_AUTO;
    return ANDIAMO_OK;
}

Status solver_prepare(Solver *solver) {
    Model *model = solver->model;
    int64_t revision = model->revision;
    if (model->hooks.adapt)
        TRY(model->hooks.adapt(model, &solver->options));
    if (model->revision != revision) {
        solver->lagrangian.idle_rounds = 0;
        solver->iteration.provisional = false;
        solver->energy_changed = true;
    }
    if (!solver->resumed)
        TRY(solver_create_iteration(solver));
    TRY(preconditioner_prepare(&solver->preconditioner, solver->plan));
    if (solver->plan.step == ANDIAMO_GLOBAL_JACOBI)
        solver->iteration.history.spectral_bound = JACOBI_SPECTRAL_BOUND;
    return ANDIAMO_OK;
}

Status solver_start(Solver *solver) {
    Iteration *iteration = &solver->iteration;
    TRY(contact_rounds_begin(solver));
    if (solver->resumed && solver->model->contact &&
        solver->model->energy.changing) { /* Contact has found its terms anew. */
        TRY(iteration_rebase(iteration));
    } else if (solver->resumed) {
        TRY(iteration_restore(iteration));
        if (solver->energy_changed)
            TRY(iteration_rebase(iteration));
    } else {
        TRY(lagrangian_begin(solver));
        TRY(iteration_start(iteration));
    }
    solver->resumed = solver->energy_changed = false;
    TRY(lagrangian_review(solver));
    return contact_rounds_review(solver);
}

Status solver_advance(Solver *solver) {
    const Model *model = solver->model;
    TRY(iteration_advance(&solver->iteration));
    if (model->runaway_work > 0 && solver->lagrangian.penalty == 1 &&
        solver->iteration.progress.energy < -model->runaway_work)
        return BAD_INPUT("%s: the forces carry it away, as no constraint resists them enough",
                         model->domain.name);
    TRY(lagrangian_review(solver));
    return contact_rounds_review(solver);
}

Status solver_is_cut_short(Solver *solver, AndiamoStopReason reason, bool *cut_short) {
    *cut_short = reason == ANDIAMO_STOP_ITERATIONS || reason == ANDIAMO_STOP_INFEASIBLE;
    if (reason != ANDIAMO_STOP_STALLED || !solver_is_elastic(solver))
        return ANDIAMO_OK;
    TRY(iteration_restore(&solver->iteration));
    *cut_short = relative_error(&solver->preconditioner, &solver->iteration) > most_stalled_error;
    return ANDIAMO_OK;
}

bool solver_is_finished(const Solver *solver, AndiamoStopReason *reason) {
    if (solver->model->contact) {
        *reason = solver->contact_rounds.reason;
        return !solver->contact_rounds.is_open;
    }
    *reason = ANDIAMO_STOP_INFEASIBLE;
    return lagrangian_has_failed(&solver->lagrangian) ||
           iteration_is_finished(&solver->iteration, reason);
}

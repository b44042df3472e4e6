#include "solver/contact_step.h"

#include "base/traffic.h"
#include "linear/conjugate_gradients.h"
#include "model/dynamics.h"
#include "model/scene/scene.h"
#include "solver/solver.h"

#include <string.h>

/* Over the inertia, which single precision loses beside a stiffness much greater than this. */
static const double most_stiffness = 1e6;

/* Of the inertia: the stiffness that an old Hessian of the bodies may misplace. Each step that it
 * has served leaves a quarter of that. */
static const double most_misplaced = 100;

/* Of the gap: after a longer move, other springs may be slack. */
static const double longest_move = 0.02;

/* The next step has another matrix, so a closer solve gains little. */
static const double tolerance = 0.1;

enum {
    MOST_STEPS = 1000
};

static double total_inertia(const Model *model) {
    double sum = 0;
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++)
        sum += model->dynamics->inertias[vertex];
    return reduce_real(model->domain.comm, sum, MPI_SUM);
}

static Status find_stiffness(const Model *model, ContactStep *step) {
    SCRATCH(scratch);
    const Domain *domain = &model->domain;
    double *traces = NEW_ZEROED(&scratch, double, domain->owned_count), largest = 0;
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    block_hessian_add_traces(&step->hessian, &model->energy, traces);
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        double ratio =
            traces[vertex] / (3 * step->hessian.scale * model->dynamics->inertias[vertex]);
        if (!model->fixed[vertex])
            largest = isfinite(ratio) ? LARGER(largest, ratio) : INFINITY;
    }
    step->stiffness = reduce_real(domain->comm, largest, MPI_MAX);
    return ANDIAMO_OK;
}

static Status create_coarse_level(const Model *model, CoarseLevel *level) {
    SCRATCH(scratch);
    const Domain *domain = &model->domain;
    int *bodies = NEW_ZEROED(&scratch, int, domain->owned_count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (model->fixed[vertex])
            bodies[vertex] = -1;
        else if (model->scene)
            bodies[vertex] = scene_body_of(model->scene, domain->file_indices[vertex]);
    return coarse_level_create(level, domain, bodies);
}

static Status update_coarse_level(const Model *model, ContactStep *step) {
    if (!step->coarse_level.aggregates)
        TRY(create_coarse_level(model, &step->coarse_level));
    return coarse_level_factor(&step->coarse_level, &step->hessian.matrix);
}

static Status assemble(const Model *model, const double *x, bool whole, ContactStep *step) {
    for (int part = !whole; part < 2; part++) {
        if (!step->points[part])
            step->points[part] = NEW(&step->memory, double, model_size(model));
        if (step->points[part])
            memcpy(step->points[part], x, (size_t)model_size(model) * sizeof *x);
    }
    TRY_COLLECTIVE(model->domain.comm, pool_status(&step->memory));
    if (whole) {
        step->total_inertia = total_inertia(model);
        step->hessian.scale = 1 / step->total_inertia;
        step->age = 0;
    }
    TRY(block_hessian_assemble(&step->hessian, &model->energy, x, whole));
    if (step->state == STEP_UNDECIDED || step->model_revision != model->revision)
        TRY(find_stiffness(model, step));
    step->model_revision = model->revision;
    return ANDIAMO_OK;
}

/* The root mean square of the moves since each part was taken. */
static void find_moves(const Model *model, const ContactStep *step, const double *x,
                       double moves[2]) {
    for (int part = 0; part < 2; part++) {
        moves[part] = 0;
        for (int64_t i = 0; i < model_size(model); i++)
            moves[part] += (x[i] - step->points[part][i]) * (x[i] - step->points[part][i]);
    }
    sum_over_ranks(model->domain.comm, moves, 2, MPI_DOUBLE);
    for (int part = 0; part < 2; part++)
        moves[part] = sqrt(moves[part] / (double)model->domain.file_vertices.total);
}

Status contact_step_refresh(Solver *solver, Occasion occasion, bool *refreshed) {
    const Model *model = solver->model;
    const Iteration *iteration = &solver->iteration;
    ContactStep *step = &solver->contact_step;
    double moves[2] = {INFINITY, INFINITY};
    *refreshed = false;
    if (occasion == AT_START)
        step->state = STEP_UNDECIDED;
    if (step->state == STEP_FACTORED || occasion == AT_CONVERGENCE ||
        (step->state == STEP_UNDECIDED &&
         !(solver->plan.iterates_in_contact && model->energy.changing)))
        return ANDIAMO_OK;
    if (step->state == STEP_ITERATED && step->model_revision == model->revision)
        find_moves(model, step, iteration->x, moves);

    step->age += occasion == AFTER_STEP;
    /* A turn by an angle θ misplaces θ² of a body's stiffness. */
    double turn = moves[0] / model->edge_length;
    bool whole = isinf(turn) ||
                 ldexp(turn * turn * step->stiffness, 2 * step->age) > most_misplaced ||
                 (occasion == AT_STALL && turn > 0);
    bool is_new = isinf(turn) || step->hessian.revision != model->energy.revision;
    *refreshed = whole || is_new || moves[1] > longest_move * contact_gap(model->contact) ||
                 (moves[1] > 0 && iteration->step_length < 1);
    if (!*refreshed)
        return ANDIAMO_OK;
    TRY(assemble(model, iteration->x, whole, step));
    bool has_factor = solver->plan.hessian_step != ANDIAMO_GLOBAL_AUTO;
    step->state = step->stiffness > most_stiffness && has_factor ? STEP_FACTORED : STEP_ITERATED;
    /* Within a round, a newer one would save hardly any steps. */
    if (is_new && step->state == STEP_ITERATED)
        TRY(update_coarse_level(model, step));
    solver->preconditioner.curvature = PROJECTED_CURVATURE;
    solver->preconditioner.age = -1;
    solver->matrix_choice.by_hessian = has_factor;
    return ANDIAMO_OK;
}

Status contact_step_apply(Solver *solver, const double *gradient, double *correction) {
    const Model *model = solver->model;
    const BlockHessian *hessian = &solver->contact_step.hessian;
    Descent descent = {tolerance, MOST_STEPS};
    TRY(conjugate_gradients(&hessian->matrix, &solver->contact_step.coarse_level, model->fixed,
                            gradient, correction, descent));
    for (int64_t i = 0; i < model_size(model); i++)
        correction[i] *= hessian->scale;
    return ANDIAMO_OK;
}

/* What is left of the error's energy may all lie in the softest motions, which have only inertia.
 */
double contact_step_doubt(const Solver *solver) {
    return tolerance *
           sqrt(solver->iteration.history.products.zg / solver->contact_step.total_inertia);
}

void contact_step_release(ContactStep *step) {
    block_hessian_release(&step->hessian);
    coarse_level_release(&step->coarse_level);
    pool_release(&step->memory);
    *step = (ContactStep){0};
}

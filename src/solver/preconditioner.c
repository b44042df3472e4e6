#include "solver/preconditioner.h"

#include "base/traffic.h"

#include <assert.h>

enum {
    MOST_AGE = 12 /* Making B costs about as much as this many iterations. */
};

static Status create_constant_step(Preconditioner *self, AndiamoGlobalStep choice) {
    SCOPED(release_matrix) Mat matrix = NULL;
    TRY((global_step_needs_only_diagonal(choice) ? assemble_lumped_stiffness : assemble_stiffness)(
        &self->model->energy, self->model->fixed, &matrix));
    trim_heap();
    return global_step_create(&matrix, (Usage){.dimension = self->model->dimension}, choice,
                              &self->constant_step);
}

Status preconditioner_prepare(Preconditioner *preconditioner, AndiamoGlobalStep choice) {
    const Model *model = preconditioner->model;
    assert(choice != ANDIAMO_GLOBAL_AUTO);
    if (preconditioner->choice == choice && preconditioner->revision == model->revision)
        return ANDIAMO_OK;
    global_step_release(&preconditioner->constant_step);
    global_step_release(&preconditioner->hessian_step);
    preconditioner->choice = ANDIAMO_GLOBAL_AUTO;
    if (!model->hooks.correct && !model->has_varying_proxy)
        TRY(create_constant_step(preconditioner, choice));
    preconditioner->choice = choice;
    preconditioner->revision = model->revision;
    return ANDIAMO_OK;
}

Status preconditioner_assemble(Preconditioner *preconditioner, const Method *method,
                               const double *x) {
    Model *model = preconditioner->model;
    Hessian *hessian = &preconditioner->hessian;
    GlobalStep *step = &preconditioner->hessian_step;
    if (!preconditioner_uses_hessian(preconditioner))
        return ANDIAMO_OK;
    TRY(hessian_assemble(hessian, &model->energy, model->fixed, x, preconditioner->curvature));
    /* Newton's method has no history to make up for a rough inverse. More digits than two save
     * hardly any of its steps. */
    bool refined =
        method->curvature == PROJECTED_CURVATURE && preconditioner->choice != ANDIAMO_GLOBAL_DIRECT;
    Usage usage = {.dimension = 1, .changing = true, .tolerance = refined ? 1e-2 : 0};
    if (step->solver && !hessian->is_new && step->usage.tolerance == usage.tolerance)
        return global_step_update(step, hessian->matrix);
    global_step_release(step);
    return global_step_share(hessian->matrix, usage, preconditioner->choice, step);
}

static Curvature wanted_curvature(const Preconditioner *self, const Iteration *iteration) {
    const Method *method = iteration->method;
    if (iteration->progress.iteration < method->plain_steps)
        return OWN_CURVATURE;
    return self->model->has_varying_proxy ? method->varying_curvature : method->curvature;
}

/* Whether the matrix would be different if it were made now. */
static bool is_stale(const Preconditioner *self) {
    return self->age > 0 && preconditioner_uses_hessian(self) &&
           self->curvature != LAPLACIAN_CURVATURE;
}

/* Under the energy metric the history makes up for a stale B, for as long as its steps succeed. */
static bool is_due(const Preconditioner *self, const Iteration *iteration) {
    if (self->age < 0 || self->curvature != wanted_curvature(self, iteration))
        return true;
    return is_stale(self) && (iteration->method->metric == EUCLIDEAN || self->age >= MOST_AGE);
}

Status preconditioner_refresh(Preconditioner *preconditioner, const Iteration *iteration,
                              bool required, bool *refreshed) {
    /* A step cut short shows that B is out of date. */
    if (!required && preconditioner->age >= 0 && iteration->progress.iteration > 0)
        preconditioner->age =
            iteration->step_length < 0.9 ? MOST_AGE : SMALLER(preconditioner->age + 1, MOST_AGE);
    *refreshed = required ? is_stale(preconditioner) : is_due(preconditioner, iteration);
    if (!*refreshed)
        return ANDIAMO_OK;
    preconditioner->curvature = wanted_curvature(preconditioner, iteration);
    preconditioner->age = 0;
    return preconditioner_assemble(preconditioner, iteration->method, iteration->x);
}

/* Of all solutions of the singular system, takes the shortest. */
static Status keep_centres(const Model *model, Vec3 *correction) {
    SCRATCH(scratch);
    const Domain *domain = &model->domain;
    const LocalIndex *parts = model->floating.of_vertex;
    Double4 *sums = NEW_ZEROED(&scratch, Double4, model->floating.count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (parts[vertex] >= 0)
            sums[parts[vertex]] +=
                (Double4){correction[vertex].x, correction[vertex].y, correction[vertex].z, 1};
    sum_over_ranks(domain->comm, sums, 4 * model->floating.count, MPI_DOUBLE);
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        for (int axis = 0; parts[vertex] >= 0 && axis < 3; axis++)
            correction[vertex].at[axis] -= sums[parts[vertex]][axis] / sums[parts[vertex]][3];
    return ANDIAMO_OK;
}

Status preconditioner_apply(Preconditioner *preconditioner, const double *gradient,
                            double *correction) {
    Model *model = preconditioner->model;
    assert(preconditioner->revision == model->revision);
    if (model->hooks.correct)
        return model->hooks.correct(model, gradient, correction);
    TRY(global_step_apply(preconditioner_uses_hessian(preconditioner)
                              ? &preconditioner->hessian_step
                              : &preconditioner->constant_step,
                          gradient, correction));
    model_clear_fixed(model, correction); /* A user's preconditioner may move them. */
    return model->floating.count > 0 ? keep_centres(model, (Vec3 *)correction) : ANDIAMO_OK;
}

void preconditioner_release(Preconditioner *preconditioner) {
    global_step_release(&preconditioner->constant_step);
    global_step_release(&preconditioner->hessian_step);
    hessian_release(&preconditioner->hessian);
}

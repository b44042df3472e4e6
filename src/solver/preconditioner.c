#include "solver/preconditioner.h"

#include "base/traffic.h"

#include <assert.h>
#include <string.h>

enum {
    MOST_AGE = 12 /* Making B costs about as much as this many iterations. */
};

/* A step that must be cut to under this share has met something that its Hessian does not know. */
static const double shortest_sound_step = 0.1;

/* A factor's work grows faster than the mesh. */
double refresh_cost(const Preconditioner *preconditioner) {
    const Domain *domain = &preconditioner->model->domain;
    double vertices = (double)domain->file_vertices.total;
    if (preconditioner->plan.hessian_step != ANDIAMO_GLOBAL_DIRECT)
        return 150;
    return 55 + (domain->kind == TETRAHEDRA ? vertices / 400 : sqrt(vertices) / 10);
}

bool step_is_blocked(const Iteration *iteration, Occasion occasion) {
    return occasion == AT_STALL ||
           (occasion == AFTER_STEP && iteration->step_length < shortest_sound_step);
}

static Status update_constant_step(Preconditioner *self) {
    const Model *model = self->model;
    SCOPED(release_matrix) Mat matrix = NULL;
    if (self->constant_revision == model_revision(model))
        return ANDIAMO_OK;
    global_step_release(&self->constant_step);
    TRY((global_step_needs_only_diagonal(self->plan.step)
             ? assemble_lumped_stiffness
             : assemble_stiffness)(&model->energy, model->fixed, &matrix));
    trim_heap();
    TRY(global_step_create(&matrix, (Usage){.dimension = model->dimension}, self->plan.step,
                           &self->constant_step));
    self->constant_revision = model_revision(model);
    return ANDIAMO_OK;
}

/* Multigrid must represent the motions that cost no elastic energy on its coarse levels. */
static Status attach_rigid_modes(const Preconditioner *self) {
    SCOPED(release_vector) Vec points = NULL;
    MatNullSpace modes = NULL;
    TRY_PETSC(VecCreateMPIWithArray(self->model->domain.comm, self->model->dimension,
                                    (PetscInt)model_size(self->model), PETSC_DECIDE, self->x,
                                    &points));
    TRY_PETSC(MatNullSpaceCreateRigidBody(points, &modes));
    Status status = petsc_status(MatSetNearNullSpace(self->hessian.matrix, modes));
    MatNullSpaceDestroy(&modes);
    return status;
}

/* More digits than two save hardly any steps. */
static Status invert_hessian(Preconditioner *self) {
    GlobalStep *step = &self->hessian_step;
    AndiamoGlobalStep choice = self->plan.hessian_step;
    bool refined = self->refines && choice != ANDIAMO_GLOBAL_DIRECT;
    Usage usage = {.dimension = 1, .changing = true, .tolerance = refined ? 1e-2 : 0};
    if (choice == ANDIAMO_GLOBAL_MULTIGRID &&
        (self->model->dimension == 3 || (self->model->has_varying_proxy && refined)))
        TRY(attach_rigid_modes(self));
    if (step->solver && !self->hessian.is_new && step->usage.tolerance == usage.tolerance)
        return global_step_update(step, self->hessian.matrix);
    global_step_release(step);
    return global_step_share(self->hessian.matrix, usage, choice, step);
}

static Status make_hessian(Preconditioner *self) {
    Model *model = self->model;
    if (model->hooks.update_sets)
        TRY(model->hooks.update_sets(model, self->x));
    self->hessian_revision = model_revision(model);
    return hessian_assemble(&self->hessian, &model->energy, model->fixed, self->x, self->curvature);
}

/* After a resume, or for another kind of inverse. */
static Status restore_hessian(Preconditioner *self) {
    if (!self->hessian.matrix)
        TRY(make_hessian(self));
    return invert_hessian(self);
}

Status preconditioner_prepare(Preconditioner *preconditioner, Plan plan) {
    const Model *model = preconditioner->model;
    assert(plan.step != ANDIAMO_GLOBAL_AUTO);
    if (preconditioner->plan.step != plan.step)
        preconditioner->constant_revision = -1;
    if (preconditioner->plan.hessian_step != plan.hessian_step)
        global_step_release(&preconditioner->hessian_step);
    if (plan.hessian_step == ANDIAMO_GLOBAL_AUTO)
        preconditioner->curvature = OWN_CURVATURE;
    preconditioner->plan = plan;
    if (preconditioner_has_hessian(preconditioner) && !preconditioner->hessian_step.solver)
        TRY(restore_hessian(preconditioner));
    return model->hooks.correct || preconditioner->varies ? ANDIAMO_OK
                                                          : update_constant_step(preconditioner);
}

Status preconditioner_assemble(Preconditioner *preconditioner, const double *x) {
    Model *model = preconditioner->model;
    preconditioner->age = 0;
    if (!preconditioner_uses_hessian(preconditioner))
        return ANDIAMO_OK;
    if (!preconditioner->x)
        preconditioner->x = NEW(&model->memory, double, model_size(model));
    TRY_COLLECTIVE(model->domain.comm, pool_status(&model->memory));
    memmove(preconditioner->x, x, (size_t)model_size(model) * sizeof *x);
    TRY(make_hessian(preconditioner));
    return invert_hessian(preconditioner);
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
           (self->curvature != LAPLACIAN_CURVATURE ||
            (self->model->hooks.update_sets && self->age >= MOST_AGE));
}

/* Under the energy metric the history makes up for a stale B, for as long as its steps succeed. */
static bool is_due(const Preconditioner *self, const Iteration *iteration) {
    if (self->age < 0 || (preconditioner_uses_hessian(self) && !preconditioner_has_hessian(self)) ||
        self->curvature != wanted_curvature(self, iteration))
        return true;
    return is_stale(self) && (iteration->method->metric == EUCLIDEAN || self->age >= MOST_AGE);
}

Status preconditioner_refresh(Preconditioner *preconditioner, const Iteration *iteration,
                              Occasion occasion, bool *refreshed) {
    bool required = occasion == AT_CONVERGENCE || occasion == AT_STALL;
    bool stays_constant = !preconditioner_uses_hessian(preconditioner) &&
                          wanted_curvature(preconditioner, iteration) == OWN_CURVATURE;
    if (stays_constant || (occasion == AFTER_CHANGE && preconditioner_has_hessian(preconditioner)))
        return ANDIAMO_OK;
    /* A step cut short shows that B is out of date. */
    if (occasion == AFTER_STEP && preconditioner->age >= 0)
        preconditioner->age =
            iteration->step_length < 0.9 ? MOST_AGE : SMALLER(preconditioner->age + 1, MOST_AGE);
    *refreshed = required ? is_stale(preconditioner) : is_due(preconditioner, iteration);
    if (!*refreshed)
        return ANDIAMO_OK;
    preconditioner->curvature = wanted_curvature(preconditioner, iteration);
    return preconditioner_assemble(preconditioner, iteration->x);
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

static Status apply(const Model *model, GlobalStep *step, const double *gradient,
                    double *correction) {
    TRY(global_step_apply(step, gradient, correction));
    model_clear_fixed(model, correction); /* A user's preconditioner may move them. */
    return model->floating.count > 0 ? keep_centres(model, (Vec3 *)correction) : ANDIAMO_OK;
}

Status preconditioner_relax(Preconditioner *preconditioner, const double *gradient,
                            double *correction) {
    TRY(update_constant_step(preconditioner));
    return apply(preconditioner->model, &preconditioner->constant_step, gradient, correction);
}

Status preconditioner_apply(Preconditioner *preconditioner, const double *gradient,
                            double *correction) {
    Model *model = preconditioner->model;
    if (model->hooks.correct)
        return model->hooks.correct(model, gradient, correction);
    if (!preconditioner_uses_hessian(preconditioner))
        return preconditioner_relax(preconditioner, gradient, correction);
    assert(preconditioner_has_hessian(preconditioner));
    return apply(model, &preconditioner->hessian_step, gradient, correction);
}

void preconditioner_drop_hessian(Preconditioner *preconditioner) {
    global_step_release(&preconditioner->hessian_step);
    hessian_release(&preconditioner->hessian);
    preconditioner->curvature = OWN_CURVATURE;
    preconditioner->age = -1;
}

void preconditioner_release(Preconditioner *preconditioner) {
    global_step_release(&preconditioner->constant_step);
    preconditioner_drop_hessian(preconditioner);
}

/* The B of the map x - B g: which matrix it inverts, and when that is made anew. All collective. */
#pragma once

#include "energy/assembly.h"
#include "linear/global_step.h"
#include "methods/iteration.h"
#include "solver/plan.h"

typedef struct Preconditioner {
    Model *model;
    Plan plan; /* Zeros until it is prepared. */
    GlobalStep constant_step;
    Hessian hessian; /* Made when it is first wanted, as is its step. */
    GlobalStep hessian_step;
    int64_t constant_revision, hessian_revision; /* Of the model, when each was made. */
    double *x;                                   /* Where the Hessian was made. */

    bool varies;  /* Whether the model's varying proxy takes the place of the constant matrix. */
    bool refines; /* Whether conjugate gradients improve on a rough inverse of the Hessian. */
    Curvature curvature; /* Of the matrix in use. */
    int age;             /* Iterations since it was assembled; -1 if it has not been. */
} Preconditioner;

/* Sets up the inverses of the constant matrix and of a Hessian in use, unless they are up to date.
 */
Status preconditioner_prepare(Preconditioner *preconditioner, Plan plan);

/* Of assembling and inverting a Hessian, in iterations under the constant matrix. Local. */
double refresh_cost(const Preconditioner *preconditioner);

/* Whether a kept Hessian is out of date, however young it is. Local. */
bool step_is_blocked(const Iteration *iteration, Occasion occasion);

/* As FixedPointProblem.refresh, on the method's fixed schedule. */
Status preconditioner_refresh(Preconditioner *preconditioner, const Iteration *iteration,
                              Occasion occasion, bool *refreshed);

/* Makes the matrix of the present curvature at x. */
Status preconditioner_assemble(Preconditioner *preconditioner, const double *x);

Status preconditioner_apply(Preconditioner *preconditioner, const double *gradient,
                            double *correction);

/* With the constant matrix, whichever is in use. */
Status preconditioner_relax(Preconditioner *preconditioner, const double *gradient,
                            double *correction);

/* Goes back to the constant matrix, and frees the Hessian. */
void preconditioner_drop_hessian(Preconditioner *preconditioner);

void preconditioner_release(Preconditioner *preconditioner);

static inline bool preconditioner_uses_hessian(const Preconditioner *preconditioner) {
    return preconditioner->curvature != OWN_CURVATURE || preconditioner->varies;
}

/* Whether the Hessian in use is of the model's present terms. */
static inline bool preconditioner_has_hessian(const Preconditioner *preconditioner) {
    return preconditioner->age >= 0 && preconditioner_uses_hessian(preconditioner) &&
           preconditioner->hessian_revision == model_revision(preconditioner->model);
}

/* Whether B g is close to the step to the minimum. */
static inline bool preconditioner_is_sharp(const Preconditioner *preconditioner) {
    return (preconditioner->curvature == PROJECTED_CURVATURE ||
            preconditioner->curvature == EXACT_CURVATURE ||
            preconditioner->curvature == DIFFERENCED_CURVATURE) &&
           (preconditioner->plan.hessian_step == ANDIAMO_GLOBAL_DIRECT || preconditioner->refines);
}

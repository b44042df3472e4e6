/* The B of the map x - B g: which matrix it inverts, and when that is made anew. All collective. */
#pragma once

#include "energy/assembly.h"
#include "linear/global_step.h"
#include "methods/iteration.h"
#include "model/model.h"

typedef struct Preconditioner {
    Model *model;
    AndiamoGlobalStep choice; /* ANDIAMO_GLOBAL_AUTO until it is prepared. */
    int64_t revision;         /* Of the model, when it was prepared. */
    GlobalStep constant_step;
    Hessian hessian; /* Made when it is first wanted, as is its step. */
    GlobalStep hessian_step;

    Curvature curvature; /* Of the matrix in use. */
    int age;             /* Iterations since it was assembled; -1 if it has not been. */
} Preconditioner;

/* Assembles the constant matrix and sets up its inverse, unless they are up to date. */
Status preconditioner_prepare(Preconditioner *preconditioner, AndiamoGlobalStep choice);

/* As FixedPointProblem.refresh, at the iteration's x. */
Status preconditioner_refresh(Preconditioner *preconditioner, const Iteration *iteration,
                              bool required, bool *refreshed);

/* Makes the matrix of the present curvature at x. */
Status preconditioner_assemble(Preconditioner *preconditioner, const Method *method,
                               const double *x);

Status preconditioner_apply(Preconditioner *preconditioner, const double *gradient,
                            double *correction);

void preconditioner_release(Preconditioner *preconditioner);

static inline bool preconditioner_uses_hessian(const Preconditioner *preconditioner) {
    return preconditioner->curvature != OWN_CURVATURE || preconditioner->model->has_varying_proxy;
}

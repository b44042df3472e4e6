/* B while surfaces touch: conjugate gradients on the projected Hessian.
 *
 * Contact ties layers to each other, which makes a factor many times dearer, and it changes the
 * pattern in every round. Only bodies too stiff for single precision are still left to a factor.
 * Nothing that changes here outlasts a frame, so checkpoints need none of it. All collective. */
#pragma once

#include "energy/block_hessian.h"
#include "linear/coarse_level.h"
#include "methods/iteration.h"

struct Solver;

typedef struct ContactStep {
    enum {
        STEP_UNDECIDED, /* Nothing has touched in this frame. */
        STEP_ITERATED,
        STEP_FACTORED
    } state;
    BlockHessian hessian;
    CoarseLevel coarse_level;
    int64_t model_revision;
    Pool memory;
    double *points[2]; /* Where the bodies' part and contact's part were taken. */
    int age;           /* Steps since the bodies' part was taken. */
    double total_inertia;
    double stiffness; /* The largest ratio of a vertex's elastic stiffness to its inertia. */
} ContactStep;

/* As FixedPointProblem.refresh. It is for others to do unless the state is then STEP_ITERATED. */
Status contact_step_refresh(struct Solver *solver, Occasion occasion, bool *refreshed);

Status contact_step_apply(struct Solver *solver, const double *gradient, double *correction);

/* How large an error the iteration's correction may have overlooked. Local. */
double contact_step_doubt(const struct Solver *solver);

void contact_step_release(ContactStep *step);

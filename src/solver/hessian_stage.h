/* When the rounds over hard constraints take a Hessian for B, in a model that is not elastic.
 *
 * The constant matrix resists sliding along a constraint as much as leaving it, so a high penalty
 * all but stops it. A Hessian does not, but it is dear, and blind to the limits that are not yet
 * reached. So it comes in once the shape has roughly settled, and goes for good if it fails. */
#pragma once

#include "methods/iteration.h"

struct Solver;

/* Checkpoints store these numbers, but for the last, which ends with the iteration's review. */
typedef enum HessianStage {
    BEFORE_HESSIAN,
    UNDER_HESSIAN,
    AFTER_HESSIAN,
    HESSIAN_FAILED
} HessianStage;

/* The change is the share by which the multipliers' last step has changed the energy. Local. */
bool hessian_stage_is_due(const struct Solver *solver, double change);

/* Whether the round's error, in the norm of the energy, is small beside the solution. Local. */
bool hessian_stage_is_settled(const struct Solver *solver);

/* As FixedPointProblem.refresh. Collective. */
Status hessian_stage_refresh(struct Solver *solver, Occasion occasion, bool *refreshed);

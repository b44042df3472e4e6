/* Whether an elastic model has converged. A small residual does not show that: under a matrix that
 * is much stiffer than the body, a step is short however far the solution is. */
#pragma once

#include "solver/preconditioner.h"

/* The error that is left, as a share of the motion or of the forces. The iteration's gradient and
 * correction are those of its x. Collective. */
double relative_error(const Preconditioner *preconditioner, const Iteration *iteration);

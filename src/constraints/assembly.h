/* The matrix of the global step. */
#pragma once

#include "constraints/energy.h"

#include <petscmat.h>

/* K = sum of w AᵀA, one row for each vertex, in the domain's numbering. A vertex that is fixed (the
 * flags cover the ghosts too), or in no constraint, gets a row with only a diagonal. Collective. */
Status assemble_stiffness(const Energy *energy, const bool *fixed, Mat *matrix);

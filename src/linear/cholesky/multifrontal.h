/* The numbers of a factor. */
#pragma once

#include "linear/cholesky/factor.h"

/* Fills the panels, which are in the schedule's sequence, and the pivots. */
Status factor_numerically(const Sparse *matrix, const Structure *structure,
                          const Schedule *schedule, FactorSettings settings, Factor *factor);

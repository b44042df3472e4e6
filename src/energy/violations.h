/* How far the constraints are from being met. */
#pragma once

#include "andiamo/solve.h"
#include "energy/energy.h"

/* Over the constraints of all terms that feed the measure. Unless it is NULL, field gets the worst
 * violation at each vertex (ghosts too) or cell of the domain, over zeros. Collective. */
Status measure_violations(Energy *energy, const double *x, int measure, Location location,
                          AndiamoStatistics *statistics, double *field);

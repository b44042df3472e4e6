/* Sums over all elements of a term, on all ranks, for kinds that act on them as a whole. Every rank
 * has such a term, even with no elements. */
#pragma once

#include "energy/energy.h"

/* Gives the terms room for their sums. Local. */
Status plan_sums(Energy *energy);

/* Brings them up to date. Collective. */
Status update_sums(Energy *energy, const double *x);

/* The augmented Lagrangian of hard terms.
 *
 * A hard constraint adds w/2 (|A (q + d) - P|² - |A d|²), where w A d is its multiplier. So it is
 * its soft self on shifted vertices, and any kind can be hard.
 *
 * A loose limit is one of our own choice, with a margin to the one that matters. It may be passed
 * by its slack, as a share of an element's shortest side. Such limits have a penalty of their own,
 * which can then stay low. All are collective, unless marked. */
#pragma once

#include "energy/energy.h"

/* The lengths, over all their vertices, by which the worst constraints are off. */
typedef struct Infeasibility {
    double exact;
    double loose; /* Beyond their slack. */
} Infeasibility;

Status measure_infeasibility(Energy *energy, const double *x, Infeasibility *infeasibility);

/* Also takes the multipliers' step: each shift becomes its constraint's residual at x. */
Status update_multipliers(Energy *energy, const double *x, Infeasibility *infeasibility);

/* Whether a hard term is no loose limit. Local. */
bool has_exact_term(const Energy *energy);

double longest_shift(const Energy *energy);

/* Local. A scale_penalty must follow. */
void clear_multipliers(Energy *energy);

/* Multiplies the hard terms' weights, and keeps their multipliers. */
Status scale_penalty(Energy *energy, double factor, double loose_factor);

/* A shift, under a key that does not depend on the ranks. */
typedef struct KeyedShift {
    uint64_t key;
    Vec3 shift;
} KeyedShift;

Status export_shifts(const Energy *energy, Pool *pool, List *shifts);

/* Any rank may have any of them. */
Status import_shifts(Energy *energy, const List *shifts);

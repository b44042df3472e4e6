/* The augmented Lagrangian of hard terms.
 *
 * A hard constraint adds w/2 (|A (q + d) - P|² - |A d|²), where w A d is its multiplier. So it is
 * its soft self on shifted vertices, and any kind can be hard. All collective. */
#pragma once

#include "energy/energy.h"

/* The length, over all its vertices, by which the worst constraint is off. */
Status measure_infeasibility(Energy *energy, const double *x, double *infeasibility);

/* Also takes the multipliers' step: each shift becomes its constraint's residual at x. */
Status update_multipliers(Energy *energy, const double *x, double *infeasibility);

double longest_shift(const Energy *energy);

/* Local. A scale_penalty must follow. */
void clear_multipliers(Energy *energy);

/* Multiplies the hard terms' weights, and keeps their multipliers. */
Status scale_penalty(Energy *energy, double factor);

/* A shift, under a key that does not depend on the ranks. */
typedef struct KeyedShift {
    uint64_t key;
    Vec3 shift;
} KeyedShift;

Status export_shifts(const Energy *energy, Pool *pool, List *shifts);

/* Any rank may have any of them. */
Status import_shifts(Energy *energy, const List *shifts);

/* Slices of any kind, on a copy of each constraint's vertices that is the constraint's alone. */
#pragma once

#include "base/pool.h"
#include "terms/term.h"

/* The constant block of element i. Where a kind has no data, block keeps that of element 0. */
void find_block(const Slice *slice, int i, double *block);

/* Whether the slice has a Hessian for this curvature: its kind's, or one from differences if it is
 * a projection that is hard, or under DIFFERENCED_CURVATURE. Otherwise its constant block stands
 * in. */
bool has_hessian_for(const Slice *slice, Curvature curvature);

/* That of the batch that begins with element `first`, on shifted vertices. The length is that of a
 * typical edge. */
void find_batch_hessian(const Slice *slice, int first, const Double4 *points, Curvature curvature,
                        double length, double *blocks);

/* A kind that has find_excess applies its shifts itself. Each of an element's slots has a copy, as
 * its x. */
static inline bool shifts_vertices(const Slice *slice) {
    return slice->shifts && !slice->term->kind->find_excess;
}

/* As the kind's evaluate, with each copy moved by its shift. */
double evaluate_shifted(const Slice *slice, const Double4 *points, Double4 *gradient);

/* The shortest d with A d = A q - P, for each constraint: what to take from its vertices to meet
 * it. They are laid out as the slice's indices, and live in the pool; NULL if that has failed. */
Double4 *find_moves(Pool *pool, const Slice *slice, const Double4 *points);

/* The sum of w/2 |A d|² over the slice's shifts d. */
double shift_energy(Pool *pool, const Slice *slice);

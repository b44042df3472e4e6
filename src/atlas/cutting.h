/* Cuts flat charts, a few cuts in each round, until their distortion is under a bound. Every round
 * ends at a minimum without overlap, so the energy that it sees is the true one. */
#pragma once

#include "atlas/cuts.h"

typedef struct Goal {
    double distortion;
    bool is_compact; /* Whether to part limbs that would pack badly, once any cut is needed. */
    bool has_cut;
} Goal;

/* Appends the cuts to `made`, by the halfedges of the mesh. It may fall short of the bound, if no
 * cut helps. */
Status cut_until(Halfedges *mesh, Goal *goal, Pool *pool, CutList *made);

/* Predicts how much energy a cut releases, without making it.
 *
 * The two sides of the cut may part in a few smooth shapes, and the rest of the chart follows them
 * elastically. That takes two solves with the factor of the uncut chart. */
#pragma once

#include "atlas/cuts.h"
#include "atlas/descent.h"

/* Adds to `chosen` the candidates of the most merit, the best first. Each one's
 * gain allows for those before it, and no two touch. The descent is at a minimum of a whole chart.
 */
Status choose_cuts(Descent *descent, const Charts *charts, const CutList *candidates, Pool *pool,
                   CutList *chosen);

/* A cut makes those that branch from it cheaper, so its length counts less than in proportion. */
static inline double merit_of(double gain, const Cut *cut) {
    return gain / cbrt(cut->length * cut->length);
}

/* A cut is made along with the best one only if it has this share of its merit. */
#define LEAST_MERIT 0.5

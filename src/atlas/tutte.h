/* Tutte's embedding: each chart's outer loop on a circle of its area, and every other vertex at the
 * mean of its neighbours. It has no flip in theory, but shrinks a tube exponentially. */
#pragma once

#include "atlas/halfedges.h"

/* The charts are planar. `is_sound` says whether rounding has spared every triangle. */
Status embed_in_circles(Halfedges *mesh, const Charts *charts, bool *is_sound);

/* A lone triangle gets its own shape instead. */
void place_triangle(Halfedges *mesh, LocalIndex triangle);

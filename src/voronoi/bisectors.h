/* A Voronoi cell from all its neighbours at once, in O(n log n). Clipping by one after another
 * takes O(n²), which matters for a site within a ring of others. */
#pragma once

#include "voronoi/polygon.h"

enum {
    BISECTOR_SPARES = 4
};

/* Replaces the cell by the points of `bounds` that are nearer to the origin than to any neighbour.
 * `neighbours` is overwritten, and has room for BISECTOR_SPARES more, as the cell has for twice
 * that count. None is at the origin. */
void intersect_bisectors(Vec2 *neighbours, int count, Rectangle bounds, Polygon *cell);

/* A chart with long limbs packs badly. Parting them at a neck leaves pieces that are nearly convex.
 */
#pragma once

#include "atlas/cuts.h"

/* Sets each cut's gain to the area that it saves of the convex hull and of the square, if it parts
 * the chart in two. The total is that of all charts. */
void find_hull_gains(const Halfedges *mesh, const Charts *charts, const Chart *chart,
                     double total_area, CutList *list);

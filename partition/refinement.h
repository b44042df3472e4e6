/* Shortens the borders between parts, vertex by vertex, where the vertices lie. */
#pragma once

#include "partition/graph.h"

/* Only nodes that have arcs in the band may move. `loads` has the cost of each part, alike on all
 * ranks. The heaviest part does not grow beyond 1% over the mean. Collective. */
Status refine_parts(const Graph *band, int parts, const int64_t *loads, int *node_parts);

/* Places one vertex among its neighbours, which stay where they are. The chart never grows past its
 * outline, so it cannot come to overlap. */
#pragma once

#include "atlas/halfedges.h"

/* For a vertex that has just been split from a neighbour. False if rounding leaves no place. */
bool insert_vertex(Halfedges *mesh, LocalIndex vertex, LocalIndex neighbour);

/* One Newton step, for a vertex off the boundary. */
void relax_vertex(Halfedges *mesh, LocalIndex vertex);

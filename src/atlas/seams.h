/* Flattens planar charts, with as little new seam as it can find to bring the distortion under a
 * bound. Most cuts are found on decimated copies, and drawn again on the mesh. */
#pragma once

#include "atlas/halfedges.h"

/* With `is_compact`, it also parts limbs that would pack badly, unless no cut is needed at all. */
Status flatten_with_seams(Halfedges *mesh, double distortion, bool is_compact);

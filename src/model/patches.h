/* The elements of cloth: those of its membrane, and the patches that bend. Cells that are -1 in
 * `cells` are left out. */
#pragma once

#include "model/stencils.h"

/* The elements that stretch in a cell. Polygons other than convex quads are cut into triangles; any
 * other cell is one element. Returns their count. Local. */
int cut_cell(const Domain *domain, LocalIndex cell, LocalIndex (*elements)[4], int *arity);

/* The numbers of the vertices that this rank's patches may reach. Collective. */
Status find_patch_vertices(const Domain *domain, const LocalIndex *cells, Pool *pool,
                           List *numbers);

/* As mesh/shape_operator.h orders them. A quad has a patch at each corner, so that it prefers no
 * diagonal; these, and the two of a triangle near one, count half. Collective. */
Status list_patches(const Domain *domain, const LocalIndex *cells, const bool *clamped,
                    Stencils *whole, Stencils *halves);

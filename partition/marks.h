/* Flags on a domain's vertices, with their ghosts. All collective. */
#pragma once

#include "partition/domain.h"

/* Sets marks[i] where wanted[i] is among the items of the slab that any rank lists. */
Status mark_listed(const Slab *slab, const GlobalIndex *listed, int64_t listed_count,
                   const GlobalIndex *wanted, int64_t count, bool *marks);

/* Gives the ghosts their owners' marks. */
Status share_marks(const Domain *domain, bool *marks);

/* The rims of surfaces, the faces of solids, and the ends of lines that touch no other cell. Cells
 * that are -1 in `cells` are left out. */
Status mark_boundary(const Domain *domain, const LocalIndex *cells, bool *marks);

/* Between two opposite corners. Returns how many vertices all ranks have there. */
int64_t mark_box(const Domain *domain, const double corners[6], bool *marks);

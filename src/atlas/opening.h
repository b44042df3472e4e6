/* The cuts without which a surface cannot lie in the plane. */
#pragma once

#include "atlas/halfedges.h"

/* A disc, which may have holes. */
static inline bool is_planar(const Chart *chart) {
    return chart->genus == 0 && chart->loop_count > 0;
}

/* Slits each sphere from end to end, and cuts each handle along short loops. */
Status cut_open(Halfedges *mesh, const Charts *charts);

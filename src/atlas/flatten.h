/* Lays planar charts flat from coarse to fine, with no flip and no overlap within a chart.
 *
 * Each chart is decimated to a triangle. Its vertices then come back, and whenever they have about
 * doubled, the distortion is lowered again. So no part is ever far from its right size, however
 * long a tube it is on (compare Shen et al. 2019). */
#pragma once

#include "atlas/halfedges.h"

/* Larger charts are relaxed only vertex by vertex, and along their boundaries. */
enum {
    MOST_FACTORED_VERTICES = 60000
};

Status flatten_charts(Halfedges *mesh);

/* The same for a decimated copy of about that many vertices. The mesh keeps only its cuts. */
Status flatten_coarsely(Halfedges *mesh, LocalIndex vertex_count, Halfedges *coarse);

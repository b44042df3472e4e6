/* Brings vertices of flat charts to given places, with no flip and no overlap on the way. */
#pragma once

#include "atlas/descent.h"

/* The springs are on the mesh's vertices, and no two on the same. */
Status move_to_anchors(Halfedges *mesh, const Spring *anchors, int64_t count);

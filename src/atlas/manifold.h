/* Makes an oriented manifold of any polygons. */
#pragma once

#include "andiamo/mesh.h"
#include "atlas/halfedges.h"

/* What had to be done to the input. */
typedef struct Repairs {
    int64_t welded_vertices, turned_faces, split_vertices;
} Repairs;

typedef struct Manifold {
    Halfedges mesh;      /* Its sources are its own vertices, before any was split. */
    LocalIndex *welded;  /* For each vertex of the input, the mesh's. */
    LocalIndex *corners; /* For each halfedge, the input's corner that it leaves. */
    bool *turned;        /* For each cell, whether it runs backwards from its first corner. */
    Repairs repairs;
} Manifold;

/* Welds a soup, or with `welds_sides` the ends of sides of no length. Turns each part's faces as
 * most of them are, and splits where more than two sheets meet or a part is one-sided. Lines, and
 * faces of under three vertices, get no triangles. */
Status manifold_create(const AndiamoMeshPiece *surface, bool welds_sides, Manifold *manifold);

static inline void manifold_release(Manifold *manifold) {
    halfedges_release(&manifold->mesh);
}

/* The mesh's vertex at each corner of the input, in the input's order. */
void manifold_list_corners(const Manifold *manifold, const AndiamoMeshPiece *surface,
                           GlobalIndex *vertices);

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
    LocalIndex *welded;  /* For each vertex of the input, the mesh's; NULL if they are the same. */
    LocalIndex *corners; /* For each halfedge, the input's corner that it leaves. */
    bool *turned;        /* For each cell, whether it runs backwards from its first corner. */
    Repairs repairs;
} Manifold;

/* Welds a soup, turns each part's faces as most of them are, and splits where more than two sheets
 * meet or a part is one-sided. Lines, and faces of under three vertices, get no triangles. */
Status manifold_create(const AndiamoMeshPiece *surface, Manifold *manifold);

static inline void manifold_release(Manifold *manifold) {
    halfedges_release(&manifold->mesh);
}

static inline LocalIndex welded_vertex(const Manifold *manifold, int64_t vertex) {
    return manifold->welded ? manifold->welded[vertex] : (LocalIndex)vertex;
}

/* The mesh's vertex at each corner of the input, in the input's order. */
void manifold_list_corners(const Manifold *manifold, const AndiamoMeshPiece *surface,
                           GlobalIndex *vertices);

/* A progressive mesh (Hoppe 1996): decimates planar charts in place, down to a triangle each, and
 * undoes that step by step. A round removes vertices of which no two are neighbours. */
#pragma once

#include "atlas/halfedges.h"

enum {
    MAX_RING = 64
};

/* The neighbours of a vertex, counterclockwise. On the boundary there is no triangle between the
 * last and the first. */
typedef struct Ring {
    int count, triangle_count;
    LocalIndex vertices[MAX_RING];
    LocalIndex edges[MAX_RING]; /* The spokes; on the boundary, the last comes in instead. */
} Ring;

/* False if there are too many. */
bool find_ring(const Halfedges *mesh, LocalIndex vertex, Ring *ring);

/* A vertex that has been merged with its neighbour across an edge. If `vertex` is -1, a hole of
 * three edges has been filled with the edge's triangle instead. */
typedef struct Collapse {
    LocalIndex vertex, neighbour, edge;
    LocalIndex leaving; /* The vertex's. */
} Collapse;

typedef struct Hierarchy {
    Pool memory;
    Halfedges *mesh;
    LocalIndex vertex_count; /* Of those in use. */
    List collapses;
    List round_starts; /* int64_t, into the collapses. */
} Hierarchy;

Status hierarchy_create(Halfedges *mesh, const Charts *charts, Hierarchy *hierarchy);

/* Undoes the last collapse, and returns it. The vertex has no place in the plane yet. */
Collapse hierarchy_undo(Hierarchy *hierarchy);

static inline void hierarchy_release(Hierarchy *hierarchy) {
    pool_release(&hierarchy->memory);
}

/* Surfaces that move along straight paths, as collision detection sees them. */
#pragma once

#include "partition/domain.h"

enum {
    SWEPT_ATTRIBUTES = 9
};

/* A multiple of 8 bytes with no padding, so that a halo can copy it as doubles. */
typedef struct SweptVertex {
    Vec3 from, to; /* At the times 0 and 1. */
    Vec3 rest;
    double radius;      /* It counts as a ball of this size. */
    double reach;       /* Two primitives are near within the sum of their reaches. */
    GlobalIndex number; /* Unique over all ranks. Primitives that share one are never a pair. */
    int64_t object;     /* The caller's, as are the attributes. */
    double attributes[SWEPT_ATTRIBUTES];
} SweptVertex;

/* Which of a facet's primitives it stands for. Side k runs from corner k to the next. */
enum {
    FACET_CORNER = 1, /* Shifted by k. */
    FACET_SIDE = 8,   /* Shifted by k. */
    FACET_FACE = 64
};

/* A triangle, or a segment or a point with repeated corners. Every vertex, edge and face belongs to
 * one facet on one rank, so no pair is found twice. */
typedef struct Facet {
    LocalIndex corners[3];
    unsigned primitives;
    GlobalIndex cell; /* In the file. */
} Facet;

/* One rank's share. */
typedef struct Surfaces {
    LocalIndex facet_count;
    Facet *facets;
    SweptVertex *vertices;
} Surfaces;

/* Appends this rank's facets of a domain: its polygons' triangles, its tetrahedra's boundary and
 * its lines. Their corners are the domain's local indices, plus first_vertex. Cells that are -1 in
 * `cells`, which may be NULL, are left out. Local. */
Status list_facets(Pool *pool, const Domain *domain, const LocalIndex *cells,
                   LocalIndex first_vertex, List *facets);

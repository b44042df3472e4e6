/* The Voronoi cells of distributed sites, clipped to a region. All collective. */
#pragma once

#include "partition/domain.h"
#include "voronoi/region.h"

/* Integrals of the density over a cell, times 1, the offset from the site, and its square. */
typedef struct Moments {
    double mass;
    Vec2 first;
    double second;
    bool at_boundary; /* Whether the region has cut it. */
} Moments;

/* A convex piece of a cell. Its corners are relative to the site. */
typedef struct Piece {
    LocalIndex site;
    int count;
    int64_t first;
} Piece;

/* The pieces of a site are together. */
typedef struct Pieces {
    Pool *pool;
    List pieces, corners;
} Pieces;

/* The sites are the domain's owned vertices, within the region. pieces may be NULL. */
Status tessellate(const Domain *domain, const Region *region, const Vec2 *points, Moments *moments,
                  Pieces *pieces);

/* A mesh of the cells. */
Status draw_cells(const Domain *domain, const Region *region, const Vec2 *points, double height,
                  Mesh *mesh);

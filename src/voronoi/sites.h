/* The sites that a rank can see, in a tree that cuts out their Voronoi cells. */
#pragma once

#include "partition/domain.h"
#include "voronoi/polygon.h"

enum {
    LEAF_SITES = 8,
    MAX_SITE_LEVELS = 32
};

typedef struct Site {
    Vec2 point;
    GlobalIndex index; /* In the file. */
} Site;

typedef struct SiteTree {
    LocalIndex count;
    Site *sites;       /* In k-d order. */
    LocalIndex *owned; /* The domain's index of each, or one past the owned vertices. */
    int depth;
    Rectangle *levels[MAX_SITE_LEVELS]; /* Level 0 bounds the leaves; each next, pairs. */
    LocalIndex sizes[MAX_SITE_LEVELS];
} SiteTree;

/* Of this rank's sites, and all others within its view. Collective. */
Status site_tree_create(Pool *pool, const Domain *domain, const Vec2 *points, Rectangle view,
                        SiteTree *tree);

/* Cuts from a polygon, given relative to the site in that place, what is nearer to other sites. Of
 * two sites in one point, the first in the file gets all. */
void cut_cell(const SiteTree *tree, LocalIndex place, Polygon *cell);

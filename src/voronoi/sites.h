/* The sites that a rank can see, in a tree that cuts out their Voronoi cells. */
#pragma once

#include "partition/domain.h"
#include "voronoi/arc.h"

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
    Arc *arcs[MAX_SITE_LEVELS];         /* For the same nodes. */
    LocalIndex sizes[MAX_SITE_LEVELS];
} SiteTree;

/* Of this rank's sites, and all others within its view. Collective. */
Status site_tree_create(Pool *pool, const Domain *domain, const Vec2 *points, Rectangle view,
                        SiteTree *tree);

/* The points of `bounds` that are nearest to the site in that place, both relative to it. Of two
 * sites in one point, the first in the file gets all. `neighbours` is room for as many points as
 * the cell has. */
void find_voronoi_cell(const SiteTree *tree, LocalIndex place, Rectangle bounds, Vec2 *neighbours,
                       Polygon *cell);

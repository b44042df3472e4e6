/* The planar domain of a tessellation, with its density. Every rank holds all of it. */
#pragma once

#include "mesh/surface.h"
#include "voronoi/polygon.h"

/* A counterclockwise triangle, with a linear density. */
typedef struct Patch {
    Vec2 corners[3];
    double densities[3];
} Patch;

typedef struct Region {
    const Patch *patches;
    LocalIndex count;
    Surface surface; /* Of the patches, at z = 0. */
    Rectangle bounds;
    double area;
} Region;

/* densities has a value for each vertex of the slab, or is NULL for 1. Collective. */
Status region_create(Pool *pool, const Mesh *mesh, const double *densities, Region *region);

/* Random points, as dense as a centroidal tessellation's. Point i depends only on i and the seed.
 */
Status region_sample(const Region *region, int64_t seed, GlobalIndex first, LocalIndex count,
                     Vec3 *points);

/* Moves up to MAX_QUERIES points that are outside to the nearest inside. */
void region_confine(const Region *region, int count, SurfaceMemo *memos, Vec2 *points);

/* Calls back once for each patch that may meet the box. */
typedef void PatchVisitor(void *context, const Patch *patch);
void region_visit(const Region *region, Rectangle box, PatchVisitor *visit, void *context);

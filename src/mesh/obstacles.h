/* Static solids that vertices must stay out of: the ground, spheres and a closed surface. Every
 * rank holds all of them. */
#pragma once

#include "mesh/surface.h"

typedef struct Sphere {
    Vec3 centre;
    double radius;
} Sphere;

/* Whichever of a triangle's parts is nearest to a point, the point is outside exactly if it lies on
 * the side of that part's normal (Bærentzen and Aanæs 2005). */
typedef struct FacetNormals {
    Vec3 face, sides[3], corners[3]; /* Side k runs from corner k to the next. */
} FacetNormals;

typedef struct Obstacles {
    Vec3 up; /* Of unit length. */
    double ground;
    int sphere_count;
    const Sphere *spheres;

    const Triangle *triangles; /* NULL without a closed surface. */
    const FacetNormals *normals;
    LocalIndex triangle_count;
    Surface surface;
    Box bounds;
} Obstacles;

/* Refuses a surface that is not closed and consistently oriented. Collective. */
Status obstacles_set_surface(Pool *pool, const Mesh *mesh, Obstacles *obstacles);

/* A point of an obstacle's surface, and the outward normal there. A normal of 0 stands for none. */
typedef struct Entry {
    Vec3 point, normal;
} Entry;

static inline bool is_entry(Entry entry) {
    return vec3_dot(entry.normal, entry.normal) > 0;
}

/* Sums over the obstacles that a point is inside of. */
typedef struct Penetration {
    Vec3 offset; /* The point minus the nearest point outside. */
    double depth2;
} Penetration;

/* For at most MAX_QUERIES points. */
void find_penetrations(const Obstacles *obstacles, const Double4 *points, const LocalIndex *indices,
                       int count, SurfaceMemo *memos, Penetration *penetrations);

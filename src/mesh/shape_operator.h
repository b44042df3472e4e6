/* A triangle's change of curvature, as a linear function of the angles of the hinges around it.
 *
 * It is the mid-edge shape operator (Grinspun et al. 2006): the curvature follows from how far the
 * normal at the middle of each side leans from the triangle's. The two triangles at a side share
 * that normal, so a constant moment is in balance on any mesh.
 *
 * The usual normal divides the side's hinge angle by the triangles' heights. That is wrong for a
 * twist unless they form a parallelogram: a grid with alternating diagonals is then 2.8 times too
 * stiff. So at such a wide side the normal is corrected by the curvature that best explains the
 * five hinges of both triangles, which makes it exact for every quadratic surface.
 *
 * A patch has the triangle's three vertices, the tips across their opposite sides, and two more
 * tips for each wide side; the wide sides come first. Hinge j has the tip 3 + j. At a free edge,
 * the tip on the near side stands in for it. */
#pragma once

#include "base/index.h"
#include "base/vec3.h"

enum {
    MAX_PATCH_HINGES = 9,
    MAX_PATCH_SIZE = 3 + MAX_PATCH_HINGES
};

/* Places in a patch. The triangles (from, to, near) and (to, from, far) turn as the middle one. */
typedef struct Hinge {
    int from, to, near, far;
} Hinge;

static inline Hinge patch_hinge(int j) {
    static const Hinge hinges[MAX_PATCH_HINGES] = {{1, 2, 0, 3}, {2, 0, 1, 4},  {0, 1, 2, 5},
                                                   {1, 3, 2, 6}, {3, 2, 1, 7},  {2, 4, 0, 8},
                                                   {4, 0, 2, 9}, {0, 5, 1, 10}, {5, 1, 0, 11}};
    return hinges[j];
}

/* The hinge whose far triangle is this one's near triangle; -1 for the middle triangle. */
static inline int parent_hinge(int j) {
    return j < 3 ? -1 : (j - 3) / 2;
}

typedef struct Patch {
    const Vec3 *points;
    const bool *clamped; /* A triangle of such vertices does not bend. May be NULL. */
    const LocalIndex *vertices;
    int size;
} Patch;

/* One bit for each side. It needs only the first six vertices. */
unsigned find_wide_sides(Patch patch);

/* Three strains, half of whose squares sum to the triangle's energy at a bending stiffness of 1. No
 * moment acts about a free edge. */
typedef struct ShapeOperator {
    double area;
    Vec3 by_angle[MAX_PATCH_HINGES];
    Vec3 by_deflection[MAX_PATCH_SIZE]; /* Of a vertex of the unfolded patch. */
} ShapeOperator;

ShapeOperator find_shape_operator(Patch patch, double poisson);

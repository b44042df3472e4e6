/* The rest shape of a planar triangle or a tetrahedron. */
#pragma once

#include "base/index.h"
#include "base/vec3.h"

typedef struct Simplex {
    double measure;    /* Area or volume; 0 if the cell is degenerate. */
    Vec3 gradients[3]; /* Of the hat functions of vertices 1, 2 and 3; zeros if degenerate. */
} Simplex;

/* A cell this thin, against its longest side, has no gradient that double precision can resolve. */
#define DEGENERATE_THICKNESS 1e-9

/* A triangle is taken in the plane of x and y. */
static inline Simplex simplex_of(const Vec3 *points, const LocalIndex *vertices, int dimension) {
    Vec3 sides[3] = {vec3(0, 0, 0), vec3(0, 0, 0), vec3(0, 0, 1)};
    double longest2 = 0;
    for (int k = 0; k < dimension; k++) {
        sides[k] = vec3_sub(points[vertices[k + 1]], points[vertices[0]]);
        longest2 = LARGER(longest2, vec3_dot(sides[k], sides[k]));
    }
    Vec3 normals[3] = {vec3_cross(sides[1], sides[2]), vec3_cross(sides[2], sides[0]),
                       vec3_cross(sides[0], sides[1])};
    double determinant = vec3_dot(sides[0], normals[0]);
    double full2 = longest2 * longest2 * (dimension == 3 ? longest2 : 1);
    Simplex simplex = {0};
    if (determinant * determinant <= DEGENERATE_THICKNESS * DEGENERATE_THICKNESS * full2)
        return simplex;
    simplex.measure = fabs(determinant) / (dimension == 3 ? 6 : 2);
    for (int k = 0; k < dimension; k++)
        simplex.gradients[k] = vec3_scale(normals[k], 1 / determinant);
    return simplex;
}

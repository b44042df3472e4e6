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

/* A triangle in space, in a frame of its own. */
static inline Simplex flattened_simplex_of(const Vec3 *points, const LocalIndex *vertices) {
    Vec3 side = vec3_sub(points[vertices[1]], points[vertices[0]]),
         apex = vec3_sub(points[vertices[2]], points[vertices[0]]);
    double base = vec3_length(side);
    if (base == 0)
        return (Simplex){0};
    Vec3 flat[3] = {
        vec3(0, 0, 0), vec3(base, 0, 0),
        vec3(vec3_dot(apex, side) / base, vec3_length(vec3_cross(apex, side)) / base, 0)};
    return simplex_of(flat, (LocalIndex[]){0, 1, 2}, 2);
}

/* The same, but one that is degenerate gets a stand-in, this thin
 * against its longest side, which in turn is at least this much of the mesh's mean edge length. */
#define STAND_IN_THICKNESS 1e-5

static inline Simplex surface_simplex_of(const Vec3 *points, const LocalIndex *vertices,
                                         double mean_edge_length) {
    int first = 0;
    double base = 0;
    for (int k = 0; k < 3; k++) {
        double length = vec3_length(vec3_sub(points[vertices[(k + 1) % 3]], points[vertices[k]]));
        if (length > base)
            base = length, first = k;
    }
    Vec3 side = vec3_sub(points[vertices[(first + 1) % 3]], points[vertices[first]]);
    Vec3 apex = vec3_sub(points[vertices[(first + 2) % 3]], points[vertices[first]]);
    double along = vec3_dot(apex, side) / base, height = vec3_length(vec3_cross(apex, side)) / base;
    if (base <= DEGENERATE_THICKNESS * mean_edge_length)
        height = base = STAND_IN_THICKNESS * mean_edge_length, along = base / 2;
    else if (height <= 4 * DEGENERATE_THICKNESS * base)
        height = STAND_IN_THICKNESS * base;

    Vec3 flat[3];
    flat[first] = vec3(0, 0, 0);
    flat[(first + 1) % 3] = vec3(base, 0, 0);
    flat[(first + 2) % 3] = vec3(along, height, 0);
    return simplex_of(flat, (LocalIndex[]){0, 1, 2}, 2);
}

/* For kinds that fit a shape to one element's vertices at a time. */
#pragma once

#include "base/eigen.h"
#include "terms/batch.h"

static inline void centre(int count, Vec3 *points) {
    Vec3 origin = points[0], sum = vec3(0, 0, 0);
    for (int k = 0; k < count; k++)
        sum = vec3_add(sum, points[k] = vec3_sub(points[k], origin));
    for (int k = 0; k < count; k++)
        points[k] = vec3_sub(points[k], vec3_scale(sum, 1.0 / count));
}

/* Of a kind that has `fit`. */
static inline double evaluate_fits(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Vec3 own[MAX_CELL_SIZE];
    double squares = 0, weight = slice->term->weight;
    own[0] = vec3(0, 0, 0);
    for (int i = 0; i < slice->count; i++) {
        for (int k = 0; k < slice->term->arity; k++)
            own[k] = VEC3_OF(points[slice->indices[vertex_slot(slice, i, k)]]);
        if (!slice->term->anchors)
            centre(slice->term->arity, own);
        slice->term->kind->fit(slice, i, slice->term->arity, own);
        for (int k = 0; k < slice->term->arity; k++) {
            gradient[slice->indices[vertex_slot(slice, i, k)]] += weight * DOUBLE4_OF(own[k]);
            squares += vec3_dot(own[k], own[k]);
        }
    }
    return weight * squares / 2;
}

/* The principal axes of centred points, from the thinnest. */
static inline void find_axes(int count, const Vec3 *points, Vec3 axes[3]) {
    double moments[9] = {0}, values[3];
    for (int k = 0; k < count; k++)
        for (int i = 0; i < 9; i++)
            moments[i] += points[k].at[i / 3] * points[k].at[i % 3];
    symmetric_eigen(3, moments, values, (double *)axes);
}

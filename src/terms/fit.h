/* For kinds that fit a shape to one element's vertices at a time. */
#pragma once

#include "base/eigen.h"
#include "terms/batch.h"

static inline void gather(const Slice *slice, int i, const Double4 *points, Vec3 *own) {
    for (int k = 0; k < slice->term->arity; k++)
        own[k] = vec3_of(
            (const double
                 *)&points[slice->indices[slice_slot(simd_lanes(), i, k, slice->term->arity)]]);
}

/* Returns the energy. */
static inline double scatter(const Slice *slice, int i, const Vec3 *offsets, Double4 *gradient) {
    double squares = 0, weight = slice->term->weight;
    for (int k = 0; k < slice->term->arity; k++) {
        gradient[slice->indices[slice_slot(simd_lanes(), i, k, slice->term->arity)]] +=
            weight * (Double4){offsets[k].x, offsets[k].y, offsets[k].z, 0};
        squares += vec3_dot(offsets[k], offsets[k]);
    }
    return weight * squares / 2;
}

static inline void centre(int count, Vec3 *points) {
    Vec3 origin = points[0], sum = vec3(0, 0, 0);
    for (int k = 0; k < count; k++)
        sum = vec3_add(sum, points[k] = vec3_sub(points[k], origin));
    for (int k = 0; k < count; k++)
        points[k] = vec3_sub(points[k], vec3_scale(sum, 1.0 / count));
}

/* `fit` replaces points, which are centred on their mean, by their offsets from the best fit. */
static inline double evaluate_fits(const Slice *slice, const Double4 *points, Double4 *gradient,
                                   void (*fit)(int count, Vec3 *points)) {
    Vec3 own[MAX_CELL_SIZE];
    double energy = 0;
    own[0] = vec3(0, 0, 0);
    for (int i = 0; i < slice->count; i++) {
        gather(slice, i, points, own);
        centre(slice->term->arity, own);
        fit(slice->term->arity, own);
        energy += scatter(slice, i, own, gradient);
    }
    return energy;
}

/* The principal axes of centred points, from the thinnest. */
static inline void find_axes(int count, const Vec3 *points, Vec3 axes[3]) {
    double moments[9] = {0}, values[3];
    for (int k = 0; k < count; k++)
        for (int i = 0; i < 9; i++)
            moments[i] += points[k].at[i / 3] * points[k].at[i % 3];
    symmetric_eigen(3, moments, values, (double *)axes);
}

/* Vertices against the nearest line, parallelogram or rectangle. */
#include "terms/fit.h"

static void fit_line(const Slice *slice, int i, int count, Vec3 *points) {
    Vec3 axes[3];
    find_axes(count, points, axes);
    for (int k = 0; k < count; k++)
        points[k] = vec3_sub(points[k], vec3_scale(axes[2], vec3_dot(axes[2], points[k])));
}

/* Its diagonals halve each other. */
static void fit_parallelogram(const Slice *slice, int i, int count, Vec3 *points) {
    for (int k = 0; k < 2; k++)
        points[k] = points[k + 2] = vec3_scale(vec3_add(points[k], points[k + 2]), 0.5);
}

/* A parallelogram whose diagonals are equally long. */
static void fit_rectangle(const Slice *slice, int i, int count, Vec3 *points) {
    Vec3 diagonals[2] = {vec3_sub(points[0], points[2]), vec3_sub(points[1], points[3])};
    double lengths[2] = {vec3_length(diagonals[0]), vec3_length(diagonals[1])};
    fit_parallelogram(slice, i, count, points);
    for (int k = 0; k < 2; k++) {
        Vec3 along = lengths[k] > 0 ? vec3_scale(diagonals[k], 1 / lengths[k]) : vec3(1, 0, 0);
        Vec3 excess = vec3_scale(along, (lengths[k] - lengths[1 - k]) / 4);
        points[k] = vec3_add(points[k], excess);
        points[k + 2] = vec3_sub(points[k + 2], excess);
    }
}

const TermKind SIMD_NAME(line_term) = {.name = "line",
                                       .least = 3,
                                       .constant_block = centring_block,
                                       .evaluate = evaluate_fits,
                                       .fit = fit_line};

const TermKind SIMD_NAME(parallelogram_term) = {.name = "parallelogram",
                                                .least = 4,
                                                .most = 4,
                                                .constant_block = centring_block,
                                                .evaluate = evaluate_fits,
                                                .fit = fit_parallelogram};

const TermKind SIMD_NAME(rectangle_term) = {.name = "rectangle",
                                            .least = 4,
                                            .most = 4,
                                            .constant_block = centring_block,
                                            .evaluate = evaluate_fits,
                                            .fit = fit_rectangle};

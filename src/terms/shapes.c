/* Vertices against the nearest line, parallelogram or rectangle. */
#include "terms/fit.h"

static void fit_line(int count, Vec3 *points) {
    Vec3 axes[3];
    find_axes(count, points, axes);
    for (int k = 0; k < count; k++)
        points[k] = vec3_sub(points[k], vec3_scale(axes[2], vec3_dot(axes[2], points[k])));
}

/* Its diagonals halve each other. */
static void fit_parallelogram(int count, Vec3 *points) {
    for (int k = 0; k < 2; k++)
        points[k] = points[k + 2] = vec3_scale(vec3_add(points[k], points[k + 2]), 0.5);
}

/* A parallelogram whose diagonals are equally long. */
static void fit_rectangle(int count, Vec3 *points) {
    Vec3 diagonals[2] = {vec3_sub(points[0], points[2]), vec3_sub(points[1], points[3])};
    double lengths[2] = {vec3_length(diagonals[0]), vec3_length(diagonals[1])};
    fit_parallelogram(count, points);
    for (int k = 0; k < 2; k++) {
        Vec3 along = lengths[k] > 0 ? vec3_scale(diagonals[k], 1 / lengths[k]) : vec3(1, 0, 0);
        Vec3 excess = vec3_scale(along, (lengths[k] - lengths[1 - k]) / 4);
        points[k] = vec3_add(points[k], excess);
        points[k + 2] = vec3_sub(points[k + 2], excess);
    }
}

static double evaluate_lines(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return evaluate_fits(slice, points, gradient, fit_line);
}

static double evaluate_parallelograms(const Slice *slice, const Double4 *points,
                                      Double4 *gradient) {
    return evaluate_fits(slice, points, gradient, fit_parallelogram);
}

static double evaluate_rectangles(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return evaluate_fits(slice, points, gradient, fit_rectangle);
}

const TermKind SIMD_NAME(line_term) = {
    .name = "line", .least = 3, .constant_block = centring_block, .evaluate = evaluate_lines};

const TermKind SIMD_NAME(parallelogram_term) = {.name = "parallelogram",
                                                .least = 4,
                                                .most = 4,
                                                .constant_block = centring_block,
                                                .evaluate = evaluate_parallelograms};

const TermKind SIMD_NAME(rectangle_term) = {.name = "rectangle",
                                            .least = 4,
                                            .most = 4,
                                            .constant_block = centring_block,
                                            .evaluate = evaluate_rectangles};

/* The rotation R that is nearest to a tetrahedron's deformation gradient F.
 *
 * t = tr(RᵀF) is the sum of F's singular values, the least taken with the sign of J = det F. It is
 * the largest root of (t² - I)² - 8 J t - 4 C, where I = |F|² and C = |cof F|², and R is its
 * derivative by F:
 *
 *     R = ((t² + I) F + 2 t cof F - 2 F FᵀF) / (t³ - I t - 2 J).
 *
 * This holds for inverted and flat cells too. The denominator vanishes only where R is not unique,
 * and lanes near there take an eigenvalue problem instead. */
#pragma once

#include "base/eigen.h"
#include "terms/deformation.h"

enum {
    MAX_ROOT_STEPS = 12,
    GROUP = 4 /* Batches that find their roots together, to hide the latency of divisions. */
};

/* Against t³. The error of R grows with the square of its inverse. */
static const double least_denominator = 1e-2;

typedef struct Polar {
    Lanes3 f[3], cofactors[3];
    Lanes squares, cofactor_squares, determinant;
    Lanes trace, step;
} Polar;

/* The rotation's quaternion is the top eigenvector of Horn's matrix. */
static __attribute__((noinline)) void redo_by_quaternion(const Lanes3 f[3], unsigned lanes,
                                                         Lanes3 rotation[3]) {
    for (; lanes; lanes &= lanes - 1) {
        int lane = __builtin_ctz(lanes);
        Vec3 a = get_lane3(f[0], lane), b = get_lane3(f[1], lane), c = get_lane3(f[2], lane);
        double horn[4][4] = {{a.x + b.y + c.z, b.z - c.y, c.x - a.z, a.y - b.x},
                             {b.z - c.y, a.x - b.y - c.z, a.y + b.x, c.x + a.z},
                             {c.x - a.z, a.y + b.x, b.y - a.x - c.z, b.z + c.y},
                             {a.y - b.x, c.x + a.z, b.z + c.y, c.z - a.x - b.y}};
        double values[4], vectors[16];
        symmetric_eigen(4, (double *)horn, values, vectors);
        double w = vectors[12], x = vectors[13], y = vectors[14], z = vectors[15];
        set_lane3(&rotation[0], lane,
                  vec3(1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)));
        set_lane3(&rotation[1], lane,
                  vec3(2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)));
        set_lane3(&rotation[2], lane,
                  vec3(2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)));
    }
}

/* Starts t at an upper bound that is exact for a rotation. */
INLINE void begin_polar(const Lanes3 f[3], Polar *polar) {
    Lanes3 cofactors[3];
    Lanes squares = {0}, cofactor_squares = {0};
    for (int k = 0; k < 3; k++) {
        cofactors[k] = cross3(f[(k + 1) % 3], f[(k + 2) % 3]);
        squares += dot3(f[k], f[k]);
        cofactor_squares += dot3(cofactors[k], cofactors[k]);
        polar->f[k] = f[k];
        polar->cofactors[k] = cofactors[k];
    }
    polar->squares = squares;
    polar->cofactor_squares = cofactor_squares;
    polar->determinant = dot3(f[0], cofactors[0]);
    polar->trace = lanes_sqrt(squares + 2 * lanes_sqrt(3 * cofactor_squares));
}

INLINE Mask is_unsettled(const Polar *polar) {
    return lanes_abs(polar->step) > 1e-6 * polar->trace;
}

/* Halley's method, which cubes the error. */
INLINE void improve_trace(Polar *polar) {
    Lanes t = polar->trace, gap = t * t - polar->squares;
    Lanes value = gap * gap / 4 - 2 * polar->determinant * t - polar->cofactor_squares;
    Lanes slope = t * gap - 2 * polar->determinant, bend = gap / 2 + t * t;
    polar->step = value * slope / (slope * slope - value * bend);
    polar->trace = t - polar->step;
}

/* residual = F - R */
static inline void finish_polar(const Polar *polar, Lanes3 residual[3]) {
    const Lanes3 *f = polar->f;
    Lanes t = polar->trace, t2 = t * t;
    Lanes denominator = t * (t2 - polar->squares) - 2 * polar->determinant;
    Lanes twice_inverse = 2 / denominator, diagonal = (t2 + polar->squares) / 2;
    Lanes xy = -dot3(f[0], f[1]), xz = -dot3(f[0], f[2]), yz = -dot3(f[1], f[2]);
    Lanes3 mix[3] = {{diagonal - dot3(f[0], f[0]), xy, xz},
                     {xy, diagonal - dot3(f[1], f[1]), yz},
                     {xz, yz, diagonal - dot3(f[2], f[2])}};
    for (int k = 0; k < 3; k++)
        residual[k] = add_scaled3(f[k], add_scaled3(combine3(f, mix[k]), polar->cofactors[k], t),
                                  -twice_inverse);

    Mask doubtful = is_unsettled(polar) | ~(denominator > least_denominator * t * t2);
    if (mask_bits(doubtful)) {
        Lanes3 rotation[3] = {0};
        redo_by_quaternion(f, mask_bits(doubtful), rotation);
        for (int k = 0; k < 3; k++)
            residual[k] = choose3(doubtful, sub3(f[k], rotation[k]), residual[k]);
    }
}

/* Of any matrix, at any scale. */
INLINE void nearest_rotation(const Lanes3 matrix[3], Lanes3 rotation[3]) {
    Lanes size = lanes_sqrt(dot3(matrix[0], matrix[0]) + dot3(matrix[1], matrix[1]) +
                            dot3(matrix[2], matrix[2]));
    Lanes3 f[3];
    Polar polar;
    for (int k = 0; k < 3; k++)
        f[k] = scale3(matrix[k], choose(size > 0, 1 / size, splat(0)));
    begin_polar(f, &polar);
    for (int step = 0; step < MAX_ROOT_STEPS && (step == 0 || mask_bits(is_unsettled(&polar)));
         step++)
        improve_trace(&polar);
    finish_polar(&polar, rotation);
    for (int k = 0; k < 3; k++)
        rotation[k] = sub3(f[k], rotation[k]);
}

/* Returns how many batches the group has, from constraint `first` on. */
INLINE int solve_group(const Slice *slice, int first, const Double4 *points, Polar polars[GROUP]) {
    int count = SMALLER(GROUP, (slice->count - first + LANES - 1) / LANES);
    for (int i = 0; i < count; i++) {
        Lanes3 f[3];
        deformation_gradient(batch_at(slice, first + i * LANES, 4, TETRAHEDRON_DATA), 3, points, f);
        begin_polar(f, &polars[i]);
    }
    for (int step = 0; step < MAX_ROOT_STEPS; step++) {
        Mask unsettled = {0};
        for (int i = 0; i < count; i++) {
            improve_trace(&polars[i]);
            unsettled |= is_unsettled(&polars[i]);
        }
        if (!mask_bits(unsettled))
            break;
    }
    return count;
}

INLINE double evaluate_tetrahedra(const Slice *slice, const Double4 *points, Double4 *gradient,
                                  void (*find_residual)(const Term *, const Polar *, Lanes3[3])) {
    Lanes energy = {0};
    Polar polars[GROUP];
    for (int first = 0; first < slice->count; first += GROUP * LANES)
        for (int i = 0, count = solve_group(slice, first, points, polars); i < count; i++) {
            Lanes3 residual[3];
            find_residual(slice->term, &polars[i], residual);
            energy += push_simplex(batch_at(slice, first + i * LANES, 4, TETRAHEDRON_DATA), 3,
                                   residual, gradient);
        }
    return lanes_sum(energy) / 2;
}

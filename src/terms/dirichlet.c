/* The symmetric Dirichlet energy |J|² + |J⁻¹|² of a surface triangle's map to the plane, infinite
 * once it flips. It is no projection, so its global step needs a Hessian. parameters[0] is the mean
 * edge length, and the violation is the energy's density. */
#include "terms/isotropic.h"

enum {
    DATA = SIMPLEX_DATA(2)
};

/* Turns J into the density's derivative. In the plane |J⁻¹| = |J| / det J. */
INLINE Lanes find_density(Lanes3 j[3]) {
    Lanes determinant = j[0].x * j[1].y - j[0].y * j[1].x, inverse = 1 / determinant;
    Lanes squares = dot3(j[0], j[0]) + dot3(j[1], j[1]), factor = 1 + inverse * inverse;
    Lanes pressure = 2 * squares * inverse * inverse * inverse;
    Lanes3 cofactors[2] = {{j[1].y, -j[1].x, splat(0)}, {-j[0].y, j[0].x, splat(0)}};
    for (int k = 0; k < 2; k++)
        j[k] = add_scaled3(scale3(j[k], 2 * factor), cofactors[k], -pressure);
    return choose(determinant > 0, squares * factor, splat(INFINITY));
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 j[3];
        deformation_gradient(batch, 2, points, j);
        energy += choose(batch.weight > 0, batch.weight * rest_measure(batch) * find_density(j),
                         splat(0));
        push_simplex(batch, 2, j, gradient);
    }
    return lanes_sum(energy);
}

/* The Hessian at an isometry. */
static void constant_block(const Term *term, const double *data, double *block) {
    simplex_block(2, (double[]){8 * data[0], data[1], data[2], data[3], data[4]}, block);
}

static inline Modulus modulus(Curvature curvature, Lanes a, Lanes b, bool scaling) {
    if (curvature == OWN_CURVATURE) /* SLIM's weight: the derivative over σ - 1. */
        return (Modulus){.same = 2 * (a + 1) * (a * a + 1) / (a * a * a)};
    if (scaling)
        return (Modulus){.same = 2 + 6 / (a * a * a * a)};
    Lanes factor = 2 / (a * b * a * b * a * b);
    return modulus_of_eigenvalues(curvature, 2 + factor * (a * a + a * b + b * b),
                                  2 - factor * (a * a - a * b + b * b));
}

static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    add_isotropic_hessian(slice, 2, points, modulus, curvature, blocks);
}

/* As in SLIM, 0.8 of the way to the first flip, where the area c + b t + a t² vanishes. */
static double max_step(const Slice *slice, const Double4 *points, const Double4 *trial) {
    const double share = 0.8;
    Lanes inverse_root = splat(share);
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 sides[2], changes[2];
        for (int k = 0; k < 2; k++) {
            sides[k] = side_of(batch, k + 1, points);
            changes[k] = sub3(side_of(batch, k + 1, trial), sides[k]);
        }
        Lanes a = cross3(changes[0], changes[1]).z, c = cross3(sides[0], sides[1]).z;
        Lanes b = cross3(sides[0], changes[1]).z + cross3(changes[0], sides[1]).z;
        Lanes root = lanes_sqrt(b * b - 4 * a * c);
        Lanes own = choose(b <= 0, (root - b) / (2 * c), -2 * a / (b + root));
        inverse_root = choose(own > inverse_root, own, inverse_root); /* No root gives NaN. */
    }
    return share / -lanes_smallest(-inverse_root)[0];
}

static void measure(const Slice *slice, const Double4 *points, Violation *violations) {
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 j[3];
        deformation_gradient(batch, 2, points, j);
        report_violations(batch, violations, find_density(j));
    }
}

const TermKind SIMD_NAME(dirichlet_term) = {.data_count = DATA,
                                            .prepare = surface_simplex_prepare,
                                            .constant_block = constant_block,
                                            .evaluate = evaluate,
                                            .hessian = hessian,
                                            .reweighted = true,
                                            .max_step = max_step,
                                            .measure = measure};

/* The symmetric Dirichlet energy |J|² + |J⁻¹|² of a surface triangle's map to the plane, infinite
 * once it flips. It is no projection, so its global step needs a Hessian. parameters[0] is the mean
 * edge length, and the violation is the energy's density. */
#include "terms/deformation.h"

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

static void measure(const Slice *slice, const Double4 *points, Violation *violations) {
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 j[3];
        deformation_gradient(batch, 2, points, j);
        report_violations(batch, violations, find_density(j));
    }
}

const TermKind SIMD_NAME(dirichlet_term) = {.data_count = DATA,
                                            .prepare = surface_simplex_prepare,
                                            .constant_block = triangle_block,
                                            .evaluate = evaluate,
                                            .measure = measure};

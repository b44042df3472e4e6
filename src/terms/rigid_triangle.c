/* A planar triangle's deformation gradient against the nearest rotation. */
#include "terms/isotropic.h"

enum {
    DATA = SIMPLEX_DATA(2)
};

INLINE void subtract_rotation(Lanes3 f[3]) {
    Lanes cosine = f[0].x + f[1].y, sine = f[0].y - f[1].x;
    Lanes size2 = cosine * cosine + sine * sine;
    Mask any_will_do = size2 == 0; /* A point, or a mirror image. */
    Lanes inverse = 1 / lanes_sqrt(choose(any_will_do, splat(1), size2));
    cosine = choose(any_will_do, splat(1), cosine * inverse);
    sine *= inverse;
    f[0].x -= cosine, f[0].y -= sine;
    f[1].x += sine, f[1].y -= cosine;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 f[3];
        deformation_gradient(batch, 2, points, f);
        subtract_rotation(f);
        energy += push_simplex(batch, 2, f, gradient);
    }
    return lanes_sum(energy) / 2;
}

static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    add_isotropic_hessian(slice, 2, points, rigid_modulus, curvature, blocks);
}

static void measure(const Slice *slice, const Double4 *points, Violation *violations) {
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 f[3];
        deformation_gradient(batch, 2, points, f);
        subtract_rotation(f);
        report_violations(batch, violations, residual_norm(batch, 2, f));
    }
}

const TermKind SIMD_NAME(rigid_triangle_term) = {.data_count = DATA,
                                                 .prepare = simplex_prepare,
                                                 .constant_block = triangle_block,
                                                 .evaluate = evaluate,
                                                 .hessian = hessian,
                                                 .measure = measure};

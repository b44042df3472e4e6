/* A tetrahedron's deformation gradient against the nearest rotation. */
#include "terms/isotropic.h"

static inline void rigid_residual(const Term *term, const Polar *polar, Lanes3 residual[3]) {
    finish_polar(polar, residual);
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return evaluate_tetrahedra(slice, points, gradient, rigid_residual);
}

static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    Batch batch = batch_at(slice, 0, 4, TETRAHEDRON_DATA);
    Lanes3 f[3];
    deformation_gradient(batch, 3, points, f);
    Stretches stretches = decompose_spatial(f);
    add_isotropic_hessian(batch, 3, &stretches, rigid_modulus, curvature, blocks);
}

static void measure(const Slice *slice, const Double4 *points, Violation *violations) {
    Polar polars[GROUP];
    for (int first = 0; first < slice->count; first += GROUP * LANES)
        for (int i = 0, count = solve_group(slice, first, points, polars); i < count; i++) {
            Batch batch = batch_at(slice, first + i * LANES, 4, TETRAHEDRON_DATA);
            Lanes3 residual[3];
            finish_polar(&polars[i], residual);
            report_violations(batch, violations, residual_norm(batch, 3, residual));
        }
}

const TermKind SIMD_NAME(rigid_tetrahedron_term) = {.data_count = TETRAHEDRON_DATA,
                                                    .prepare = simplex_prepare,
                                                    .constant_block = tetrahedron_block,
                                                    .evaluate = evaluate,
                                                    .hessian = hessian,
                                                    .measure = measure};

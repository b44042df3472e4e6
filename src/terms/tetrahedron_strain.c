/* A tetrahedron's deformation gradient against the nearest one whose principal strains are within a
 * range, and the special case of the nearest rotation. */
#include "terms/isotropic.h"

static inline void rigid_residual(const Term *term, const Polar *polar, Lanes3 residual[3]) {
    finish_polar(polar, residual);
}

static double evaluate_rigid(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return evaluate_tetrahedra(slice, points, gradient, rigid_residual);
}

static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    add_isotropic_hessian(slice, 3, points, rigid_modulus, curvature, blocks);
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

const TermKind SIMD_NAME(rigid_tetrahedron_term) = {
    TETRAHEDRON_ELEMENTS, .evaluate = evaluate_rigid, .hessian = hessian, .measure = measure};

INLINE void project(const Term *term, const Lanes values[3], Lanes nearest[3]) {
    for (int k = 0; k < 3; k++)
        nearest[k] = clamp_ratio(term, values[k], splat(1));
}

static void strain_residual(const Term *term, const Polar *polar, Lanes3 residual[3]) {
    stretch_residual(term, polar, project, residual);
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return evaluate_tetrahedra(slice, points, gradient, strain_residual);
}

static Status set_up(Term *term, const TermSetup *setup) {
    if (PARAMETERS(Ratios, term)->range[0] == 1 && PARAMETERS(Ratios, term)->range[1] == 1)
        term->kind = &SIMD_NAME(rigid_tetrahedron_term);
    return ANDIAMO_OK;
}

const TermKind SIMD_NAME(tetrahedron_strain_term) = {.name = "tetrahedron_strain",
                                                     .parameters = ratio_parameters,
                                                     .set_up = set_up,
                                                     TETRAHEDRON_ELEMENTS,
                                                     .evaluate = evaluate};

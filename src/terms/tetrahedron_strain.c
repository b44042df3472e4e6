/* A tetrahedron's deformation gradient against the nearest one whose principal strains are within a
 * range. */
#include "terms/stretch.h"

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
                                                     .stencil = EACH_TETRAHEDRON,
                                                     .set_up = set_up,
                                                     .data_count = TETRAHEDRON_DATA,
                                                     .prepare = simplex_prepare,
                                                     .constant_block = tetrahedron_block,
                                                     .evaluate = evaluate};

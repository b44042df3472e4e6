/* A tetrahedron's deformation gradient against the nearest one whose principal strains are within a
 * range. */
#include "terms/stretch.h"

INLINE void project(const Term *term, const Lanes values[3], Lanes nearest[3]) {
    for (int k = 0; k < 3; k++)
        nearest[k] = clamp_strain(term, values[k], splat(1));
}

static void strain_residual(const Term *term, const Polar *polar, Lanes3 residual[3]) {
    stretch_residual(term, polar, project, residual);
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return evaluate_tetrahedra(slice, points, gradient, strain_residual);
}

const TermKind SIMD_NAME(tetrahedron_strain_term) = {.data_count = TETRAHEDRON_DATA,
                                                     .prepare = simplex_prepare,
                                                     .constant_block = tetrahedron_block,
                                                     .evaluate = evaluate};

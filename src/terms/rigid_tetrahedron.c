/* A tetrahedron's deformation gradient against the nearest rotation. */
#include "terms/polar.h"

static inline void rigid_residual(const Term *term, const Polar *polar, Lanes3 residual[3]) {
    (void)term;
    finish_polar(polar, residual);
}

static double evaluate(const Run *run, const Double4 *points, Double4 *gradient) {
    return evaluate_tetrahedra(run, points, gradient, rigid_residual);
}

static void measure(const Run *run, const Double4 *points, Violation *violations) {
    Polar polars[GROUP];
    for (int first = 0; first < run->count; first += GROUP * LANES)
        for (int i = 0, count = solve_group(run, first, points, polars); i < count; i++) {
            Batch batch = batch_at(run, first + i * LANES, 4, TETRAHEDRON_PARAMETERS);
            Lanes3 residual[3];
            finish_polar(&polars[i], residual);
            report_violations(batch, violations, residual_norm(batch, 3, residual));
        }
}

const ConstraintKind SIMD_NAME(rigid_tetrahedron_kind) = {.parameter_count = TETRAHEDRON_PARAMETERS,
                                                          .prepare = simplex_prepare,
                                                          .stiffness = tetrahedron_stiffness,
                                                          .evaluate = evaluate,
                                                          .measure = measure};

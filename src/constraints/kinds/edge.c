/* An edge against the length settings[0]. Its violation is the difference in length. */
#include "constraints/kinds/batch.h"

static void stiffness(const Term *term, const double *parameters, double *block) {
    (void)term, (void)parameters;
    add_difference(block, 2, 0, 1, 1);
}

static double evaluate(const Run *run, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0}, target = splat(run->term->settings[0]);
    FOR_EACH_BATCH(batch, run, 2, 0) {
        Lanes3 edge = sub3(vertex_of(batch, 1, points), vertex_of(batch, 0, points));
        Lanes length = lanes_sqrt(dot3(edge, edge)), excess = length - target;
        energy += batch.weight * excess * excess;
        /* Every direction is as near to a collapsed edge; x will do. */
        Mask collapsed = length == 0;
        edge.x = choose(collapsed, splat(1), edge.x);
        Lanes3 force = scale3(edge, batch.weight * excess / choose(collapsed, splat(1), length));
        push_vertex(batch, 1, gradient, force);
        push_vertex(batch, 0, gradient, negate3(force));
    }
    return lanes_sum(energy) / 2;
}

static void measure(const Run *run, const Double4 *points, Violation *violations) {
    FOR_EACH_BATCH(batch, run, 2, 0) {
        Lanes3 edge = sub3(vertex_of(batch, 1, points), vertex_of(batch, 0, points));
        report_violations(batch, violations,
                          lanes_abs(lanes_sqrt(dot3(edge, edge)) - run->term->settings[0]));
    }
}

const ConstraintKind SIMD_NAME(edge_kind) = {
    .stiffness = stiffness, .evaluate = evaluate, .measure = measure};

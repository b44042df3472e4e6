/* An edge against a length: settings[0] for edge_kind, whose violation is the difference in length,
 * and its own rest length for spring_kind, whose violation is the strain. */
#include "constraints/kinds/batch.h"

static void stiffness(const Term *term, const double *parameters, double *block) {
    (void)term, (void)parameters;
    add_difference(block, 2, 0, 1, 1);
}

static void prepare_spring(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                           double *parameters) {
    (void)term;
    parameters[0] = vec3_length(vec3_sub(rest[vertices[1]], rest[vertices[0]]));
}

INLINE Lanes3 edge_of(Batch batch, const Double4 *points) {
    return sub3(vertex_of(batch, 1, points), vertex_of(batch, 0, points));
}

INLINE double evaluate_edges(const Run *run, int parameter_count, const Double4 *points,
                             Double4 *gradient) {
    Lanes energy = {0}, common = splat(run->term->settings[0]);
    FOR_EACH_BATCH(batch, run, 2, parameter_count) {
        Lanes target = parameter_count ? (Lanes)batch.parameters[0] : (Lanes)common;
        Lanes3 force = pull_to_length(edge_of(batch, points), target, batch.weight, &energy);
        push_vertex(batch, 1, gradient, force);
        push_vertex(batch, 0, gradient, negate3(force));
    }
    return lanes_sum(energy) / 2;
}

static double evaluate(const Run *run, const Double4 *points, Double4 *gradient) {
    return evaluate_edges(run, 0, points, gradient);
}

static double evaluate_springs(const Run *run, const Double4 *points, Double4 *gradient) {
    return evaluate_edges(run, 1, points, gradient);
}

static void measure(const Run *run, const Double4 *points, Violation *violations) {
    FOR_EACH_BATCH(batch, run, 2, 0)
        report_violations(batch, violations,
                          lanes_abs(length3(edge_of(batch, points)) - run->term->settings[0]));
}

static void measure_springs(const Run *run, const Double4 *points, Violation *violations) {
    FOR_EACH_BATCH(batch, run, 2, 1) {
        Lanes rest = batch.parameters[0], strain = length3(edge_of(batch, points)) / rest - 1;
        report_violations(batch, violations, choose(rest > 0, lanes_abs(strain), splat(0)));
    }
}

const ConstraintKind SIMD_NAME(edge_kind) = {
    .stiffness = stiffness, .evaluate = evaluate, .measure = measure};

const ConstraintKind SIMD_NAME(spring_kind) = {.parameter_count = 1,
                                               .prepare = prepare_spring,
                                               .stiffness = stiffness,
                                               .evaluate = evaluate_springs,
                                               .measure = measure_springs};

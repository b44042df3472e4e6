/* An edge against a length: settings[0] for edge_kind, whose violation is the difference in length,
 * and its own rest length for spring_kind, whose violation is the strain.
 *
 * edge_strain_kind takes a range of strain, of the length settings[2] or else that at rest. As
 * cells are weighted by their size, it is by that length. */
#include "terms/batch.h"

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

static void prepare_strain(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                           double *parameters) {
    prepare_spring(term, rest, vertices, parameters);
    parameters[0] = term->settings[2] > 0 ? term->settings[2] : parameters[0];
    parameters[1] = parameters[0] > 0 ? 1 / parameters[0] : 0;
}

static void strain_stiffness(const Term *term, const double *parameters, double *block) {
    (void)term;
    add_difference(block, 2, 0, 1, parameters[1]);
}

static double evaluate_strains(const Run *run, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, run, 2, 2) {
        Lanes3 edge = edge_of(batch, points);
        Lanes target = clamp_strain(run->term, length3(edge), batch.parameters[0]);
        Lanes3 force = pull_to_length(edge, target, batch.weight * batch.parameters[1], &energy);
        push_vertex(batch, 1, gradient, force);
        push_vertex(batch, 0, gradient, negate3(force));
    }
    return lanes_sum(energy) / 2;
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
    .unordered = true, .stiffness = stiffness, .evaluate = evaluate, .measure = measure};

const ConstraintKind SIMD_NAME(spring_kind) = {.parameter_count = 1,
                                               .unordered = true,
                                               .prepare = prepare_spring,
                                               .stiffness = stiffness,
                                               .evaluate = evaluate_springs,
                                               .measure = measure_springs};

const ConstraintKind SIMD_NAME(edge_strain_kind) = {.parameter_count = 2,
                                                    .unordered = true,
                                                    .prepare = prepare_strain,
                                                    .stiffness = strain_stiffness,
                                                    .evaluate = evaluate_strains};

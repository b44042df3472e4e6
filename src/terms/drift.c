/* A vector against the nearest within a radius of its value at rest. For drift_kind it is a vertex,
 * and the radius is settings[0]. For edge_drift_kind it is an edge, and the radius is that share of
 * its rest length, which bounds both how far it turns and how far it shrinks. */
#include "terms/batch.h"

enum {
    CENTRE = 0,
    RADIUS = 3,
    PARAMETERS
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                    double *parameters) {
    bool edge = term->arity == 2;
    Vec3 centre = edge ? vec3_sub(rest[vertices[0]], rest[vertices[1]]) : rest[vertices[0]];
    memcpy(&parameters[CENTRE], &centre, sizeof centre);
    parameters[RADIUS] = term->settings[0] * (edge ? vec3_length(centre) : 1);
}

static void stiffness(const Term *term, const double *parameters, double *block) {
    (void)parameters;
    if (term->arity == 2)
        add_difference(block, 2, 0, 1, 1);
    else
        block[0] = 1;
}

INLINE double evaluate_vectors(const Run *run, int arity, const Double4 *points,
                               Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, run, arity, PARAMETERS) {
        Lanes3 drift = sub3(vertex_of(batch, 0, points), vector_parameter(batch, CENTRE));
        if (arity == 2)
            drift = sub3(drift, vertex_of(batch, 1, points));
        Lanes length = length3(drift), radius = batch.parameters[RADIUS];
        if (!mask_bits(length > radius))
            continue;
        Lanes3 force = pull_to_length(drift, lanes_min(length, radius), batch.weight, &energy);
        push_vertex(batch, 0, gradient, force);
        if (arity == 2)
            push_vertex(batch, 1, gradient, negate3(force));
    }
    return lanes_sum(energy) / 2;
}

static double evaluate_vertices(const Run *run, const Double4 *points, Double4 *gradient) {
    return evaluate_vectors(run, 1, points, gradient);
}

static double evaluate_edges(const Run *run, const Double4 *points, Double4 *gradient) {
    return evaluate_vectors(run, 2, points, gradient);
}

const ConstraintKind SIMD_NAME(drift_kind) = {.parameter_count = PARAMETERS,
                                              .prepare = prepare,
                                              .stiffness = stiffness,
                                              .evaluate = evaluate_vertices};

const ConstraintKind SIMD_NAME(edge_drift_kind) = {.parameter_count = PARAMETERS,
                                                   .unordered = true,
                                                   .prepare = prepare,
                                                   .stiffness = stiffness,
                                                   .evaluate = evaluate_edges};

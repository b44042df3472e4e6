/* A vector against the nearest within a radius of its value at rest. For drift_term it is a vertex,
 * and the radius is parameters[0]. For edge_drift_term it is an edge, and the radius is that share
 * of its rest length, which bounds both how far it turns and how far it shrinks. */
#include "terms/batch.h"

enum {
    CENTRE = 0,
    RADIUS = 3,
    DATA
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    bool edge = term->arity == 2;
    Vec3 centre = edge ? vec3_sub(rest[vertices[0]], rest[vertices[1]]) : rest[vertices[0]];
    memcpy(&data[CENTRE], &centre, sizeof centre);
    data[RADIUS] = term->parameters[0] * (edge ? vec3_length(centre) : 1);
}

INLINE double evaluate_vectors(const Slice *slice, int arity, const Double4 *points,
                               Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, arity, DATA) {
        Lanes3 drift = sub3(vertex_of(batch, 0, points), vector_data(batch, CENTRE));
        if (arity == 2)
            drift = sub3(drift, vertex_of(batch, 1, points));
        Lanes length = length3(drift), radius = batch.data[RADIUS];
        if (!mask_bits(length > radius))
            continue;
        Lanes3 force = pull_to_length(drift, lanes_min(length, radius), batch.weight, &energy);
        push_vertex(batch, 0, gradient, force);
        if (arity == 2)
            push_vertex(batch, 1, gradient, negate3(force));
    }
    return lanes_sum(energy) / 2;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return slice->term->arity == 1 ? evaluate_vectors(slice, 1, points, gradient)
                                   : evaluate_vectors(slice, 2, points, gradient);
}

const TermKind SIMD_NAME(drift_term) = {
    .data_count = DATA, .prepare = prepare, .constant_block = identity_block, .evaluate = evaluate};

const TermKind SIMD_NAME(edge_drift_term) = {.data_count = DATA,
                                             .unordered = true,
                                             .prepare = prepare,
                                             .constant_block = difference_block,
                                             .evaluate = evaluate};

/* A segment of a rod against its length at rest, or for damping at the step's origin. The force is
 * linear in the extension, and stiffens beyond the strain limit. */
#include "terms/batch.h"
#include "terms/elasticity.h"

enum {
    STIFFNESS,
    TARGET,
    LONGEST,
    DATA
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    double length = vec3_length(vec3_sub(rest[vertices[1]], rest[vertices[0]]));
    data[STIFFNESS] = 1 / length, data[TARGET] = length;
    data[LONGEST] = term->context ? INFINITY : length * (1 + strain_limit_of(term));
    if (term->context) {
        History history = history_of(term, vertices);
        data[TARGET] = at_origin(&history, vec3_length(vec3_sub(history.last[1], history.last[0])),
                                 vec3_length(vec3_sub(history.before[1], history.before[0])));
    }
}

static void constant_block(const Term *term, const double *data, double *block) {
    add_difference(block, 2, 0, 1, data[STIFFNESS] * rate_factor(term));
}

typedef struct Segment {
    Lanes3 tangent;
    Lanes length, stiffness, tension, energy;
} Segment;

INLINE Segment find_segment(const Term *term, Batch batch, const Double4 *points) {
    Lanes3 side = side_of(batch, 1, points);
    side.x += 1e-100; /* A collapsed segment needs some direction. */
    Lanes length = length3(side), weight = batch.weight * batch.data[STIFFNESS] * rate_factor(term);
    Lanes extension = length - batch.data[TARGET],
          excess = lanes_max(length - batch.data[LONGEST], splat(0));
    return (Segment){scale3(side, 1 / length), length,
                     choose(excess > 0, weight * (1 + LIMIT_STIFFNESS), weight),
                     weight * (extension + LIMIT_STIFFNESS * excess),
                     weight * (extension * extension + LIMIT_STIFFNESS * excess * excess) / 2};
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 2, DATA) {
        Segment segment = find_segment(slice->term, batch, points);
        push_vertex(batch, 0, gradient, scale3(segment.tangent, -segment.tension));
        push_vertex(batch, 1, gradient, scale3(segment.tangent, segment.tension));
        energy += segment.energy;
    }
    return lanes_sum(energy);
}

static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    Segment segment = find_segment(slice->term, batch_at(slice, 0, 2, DATA), points);
    Lanes across = segment.tension / segment.length;
    if (curvature == PROJECTED_CURVATURE)
        across = lanes_max(across, splat(0));
    add_squared_slopes(blocks, 2, (Lanes3[]){negate3(segment.tangent), segment.tangent},
                       segment.stiffness - across);
    add_identity(batch_hessian(blocks, 0, 0), across);
    add_identity(batch_hessian(blocks, 1, 0), -across);
    add_identity(batch_hessian(blocks, 1, 1), across);
}

const TermKind SIMD_NAME(rod_stretching_term) = {.data_count = DATA,
                                                 .prepare = prepare,
                                                 .constant_block = constant_block,
                                                 .evaluate = evaluate,
                                                 .hessian = hessian};

const TermKind SIMD_NAME(rod_stretch_damping_term) = {.data_count = DATA,
                                                      .prepare = prepare,
                                                      .constant_block = constant_block,
                                                      .evaluate = evaluate,
                                                      .hessian = hessian};

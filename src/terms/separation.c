/* A spring that only pushes, between two primitives, along a normal that is fixed for a round. */
#include "terms/closest_line.h"

enum {
    NORMAL = DATUM(SeparationData, normal),
    STIFFNESS = DATUM(SeparationData, stiffness),
    OFFSET = DATUM(SeparationData, offset),
    GAP = DATUM(SeparationData, gap),
    DATA = DATA_COUNT(SeparationData)
};

INLINE Lanes depth_of(Batch batch, const Double4 *points) {
    return batch.data[OFFSET] - dot3(vector_data(batch, NORMAL), closest_line(batch, points));
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 4, DATA) {
        Lanes depth = lanes_max(depth_of(batch, points), splat(0));
        Lanes force = batch.weight * batch.data[STIFFNESS] * depth;
        energy += force * depth;
        push_line(batch, gradient, scale3(vector_data(batch, NORMAL), -force));
    }
    return lanes_sum(energy) / 2;
}

static void constant_block(const Term *term, const double *data, double *block) {
    add_weights_block(data, data[STIFFNESS], block);
}

/* A slack spring has no curvature, but a step that ignores a stiff one is soon cut short. So it
 * keeps a share that fades with its slack, as in an interior point method. */
static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    Batch batch = batch_at(slice, 0, 4, DATA);

    Lanes slack = lanes_max(-depth_of(batch, points), splat(0)) / (0.2 * batch.data[GAP]);
    Lanes stiffness = batch.weight * batch.data[STIFFNESS] / ((1 + slack) * (1 + slack));
    Lanes3 normal = vector_data(batch, NORMAL), matrix[3] = {0};
    add_dyad(matrix, normal, scale3(normal, stiffness));
    spread_hessian(batch, matrix, blocks);
}

const TermKind SIMD_NAME(separation_term) = {.data_count = DATA,
                                             .evaluate = evaluate,
                                             .constant_block = constant_block,
                                             .hessian = hessian,
                                             .update_set = set_in_context};

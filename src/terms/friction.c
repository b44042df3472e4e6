/* Coulomb friction under a known normal force: Huber's function of the slip. It holds like a spring
 * up to its limit, and then slides against a constant force. */
#include "terms/closest_line.h"

enum {
    NORMAL = DATUM(FrictionData, normal),
    LIMIT = DATUM(FrictionData, limit),
    STRETCH = DATUM(FrictionData, stretch),
    OFFSET = DATUM(FrictionData, offset),
    DATA = DATA_COUNT(FrictionData)
};

INLINE Lanes3 slip_of(Batch batch, const Double4 *points) {
    Lanes3 slip = add3(closest_line(batch, points), vector_data(batch, OFFSET));
    Lanes3 normal = vector_data(batch, NORMAL);
    return add_scaled3(slip, normal, -dot3(slip, normal));
}

/* The force over the slip. */
INLINE Lanes secant_of(Batch batch, Lanes length) {
    return batch.weight * batch.data[LIMIT] / lanes_max(length, batch.data[STRETCH]);
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 4, DATA) {
        Lanes3 slip = slip_of(batch, points);
        Lanes length = length3(slip), secant = secant_of(batch, length);
        energy += secant * length * (length - lanes_min(length, batch.data[STRETCH]) / 2);
        push_line(batch, gradient, scale3(slip, secant));
    }
    return lanes_sum(energy);
}

static void constant_block(const Term *term, const double *data, double *block) {
    add_weights_block(data, data[LIMIT] / data[STRETCH], block);
}

/* Sliding has no curvature along the slip, and a step under that would overshoot the point where it
 * sticks. So the projected Hessian keeps a share of the secant there. With all of it, steps
 * would be too short to show the error. */
static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    Batch batch = batch_at(slice, 0, 4, DATA);
    Lanes3 slip = slip_of(batch, points), normal = vector_data(batch, NORMAL);
    Lanes length = length3(slip), secant = secant_of(batch, length), zero = {0};
    Lanes3 matrix[3] = {{secant, zero, zero}, {zero, secant, zero}, {zero, zero, secant}};
    add_dyad(matrix, normal, scale3(normal, -secant));
    Lanes dropped = (curvature == EXACT_CURVATURE ? 1 : 0.8) * secant / (length * length);
    add_dyad(matrix, slip, scale3(slip, choose(length > batch.data[STRETCH], -dropped, zero)));
    spread_hessian(batch, matrix, blocks);
}

const TermKind SIMD_NAME(friction_term) = {.data_count = DATA,
                                           .evaluate = evaluate,
                                           .constant_block = constant_block,
                                           .hessian = hessian,
                                           .update_set = set_in_context};

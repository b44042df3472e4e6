/* Bending of a rod at a vertex, whose two neighbours follow it. The strain is the bend b, the sum
 * of the unit vectors to them. Unlike that of rod_bending, it does not change as the rod stretches.
 *
 * A rod has no frames, and so no torsion. Where it is curved at rest, only the size of b is held.
 * Where it is straight, b itself is held: against 0, or for damping against the bend at the step's
 * origin, carried along by the least rotation of the tangent. */
#include "terms/batch.h"
#include "terms/elasticity.h"

enum {
    STIFFNESS,
    INVERSE_LENGTHS,
    SIZE = INVERSE_LENGTHS + 2, /* 0 where it is straight. */
    BEND,                       /* 0 where it is curved. */
    TANGENT = BEND + 3,
    DATA = TANGENT + 3
};

/* A smaller angle at rest is taken for the rounding of a straight line's coordinates. */
static const double least_rest_angle = 2e-4;

typedef struct Joint {
    Lanes3 units[2], bend, tangent;
    Lanes inverse_lengths[2], inverse_size, inverse_span;
} Joint;

INLINE Lanes inverse_length(Lanes3 vector) {
    Lanes length = length3(vector);
    return choose(length > 1e-100, 1 / length, splat(0));
}

INLINE Lanes3 reject(Lanes3 vector, Lanes3 unit) {
    return add_scaled3(vector, unit, -dot3(vector, unit));
}

INLINE Joint joint_of(Lanes3 first, Lanes3 second) {
    Joint joint = {.inverse_lengths = {inverse_length(first), inverse_length(second)}};
    joint.units[0] = scale3(first, joint.inverse_lengths[0]);
    joint.units[1] = scale3(second, joint.inverse_lengths[1]);
    joint.bend = add3(joint.units[0], joint.units[1]);
    joint.inverse_size = inverse_length(joint.bend);
    joint.inverse_span = inverse_length(sub3(joint.units[1], joint.units[0]));
    joint.tangent = scale3(sub3(joint.units[1], joint.units[0]), joint.inverse_span);
    return joint;
}

static Joint joint_at(const Vec3 points[3]) {
    return joint_of(splat3(vec3_sub(points[1], points[0])), splat3(vec3_sub(points[2], points[0])));
}

INLINE Lanes transport_factor(Lanes3 from, Lanes3 to) {
    return 1 / lanes_max(1 + dot3(from, to), splat(1e-6));
}

/* Of a bend, from one tangent to another. */
INLINE Lanes3 transport(Lanes3 bend, Lanes3 from, Lanes3 to) {
    return add_scaled3(bend, add3(from, to), -dot3(bend, to) * transport_factor(from, to));
}

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    const bool *clamped = PARAMETERS(Elasticity, term)->clamped;
    Joint joint = joint_at((Vec3[]){rest[vertices[0]], rest[vertices[1]], rest[vertices[2]]});
    double size = length3(joint.bend)[0], share = 0; /* Of the length that can bend. */
    memset(data, 0, DATA * sizeof *data);
    for (int k = 0; k < 2; k++) {
        data[INVERSE_LENGTHS + k] = joint.inverse_lengths[k][0];
        if (!clamped || !clamped[vertices[0]] || !clamped[vertices[k + 1]])
            share += 0.5 / data[INVERSE_LENGTHS + k];
    }
    /* The size is 2 sin(θ/2), which changes more slowly than θ at a corner. */
    data[STIFFNESS] = share > 0 ? 1 / (share * fmax(1 - size * size / 4, 0.01)) : 0;
    data[SIZE] = size < least_rest_angle ? 0 : size;
    if (!term->context)
        return;
    History history = history_of(term, vertices);
    Joint last = joint_at(history.last), before = joint_at(history.before);
    if (data[SIZE] > 0) {
        data[SIZE] = fmax(at_origin(&history, length3(last.bend)[0], length3(before.bend)[0]), 0);
        return;
    }
    Vec3 carried = get_lane3(transport(before.bend, before.tangent, last.tangent), 0);
    for (int i = 0; i < 3; i++) {
        data[BEND + i] = at_origin(&history, get_lane3(last.bend, 0).at[i], carried.at[i]);
        data[TANGENT + i] = get_lane3(last.tangent, 0).at[i];
    }
}

static void constant_block(const Term *term, const double *data, double *block) {
    const double *inverses = &data[INVERSE_LENGTHS];
    add_outer_product(block, 3, (double[]){-inverses[0] - inverses[1], inverses[0], inverses[1]},
                      data[STIFFNESS] * rate_factor(term));
}

INLINE Lanes3 find_residual(Batch batch, const Joint *joint) {
    return sub3(scale3(joint->bend, 1 - batch.data[SIZE] * joint->inverse_size),
                transport(vector_data(batch, BEND), vector_data(batch, TANGENT), joint->tangent));
}

/* The derivative of half the squared residual by the span, units[1] - units[0]. */
INLINE Lanes3 find_turning(Batch batch, const Joint *joint, Lanes3 residual) {
    Lanes3 bend = vector_data(batch, BEND), from = vector_data(batch, TANGENT), to = joint->tangent;
    Lanes factor = transport_factor(from, to), tilt = dot3(bend, to) * factor;
    Lanes3 slope = add_scaled3(scale3(residual, tilt), add_scaled3(bend, from, -tilt),
                               dot3(residual, add3(from, to)) * factor);
    return scale3(reject(slope, to), joint->inverse_span);
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Joint joint = joint_of(side_of(batch, 1, points), side_of(batch, 2, points));
        Lanes weight = batch.weight * batch.data[STIFFNESS] * rate_factor(slice->term);
        Lanes3 residual = find_residual(batch, &joint),
               turning = find_turning(batch, &joint, residual);
        Lanes3 forces[2] = {sub3(residual, turning), add3(residual, turning)};
        for (int k = 0; k < 2; k++) {
            forces[k] =
                scale3(reject(forces[k], joint.units[k]), weight * joint.inverse_lengths[k]);
            push_vertex(batch, k + 1, gradient, forces[k]);
        }
        push_vertex(batch, 0, gradient, negate3(add3(forces[0], forces[1])));
        energy += weight * choose(joint.inverse_size > 0, dot3(residual, residual),
                                  dot3(residual, residual) + batch.data[SIZE] * batch.data[SIZE]);
    }
    return lanes_sum(energy) / 2;
}

/* Adds the square of the change of the bend's part along a vector. */
INLINE void add_bend_square(const Joint *joint, Lanes3 direction, Lanes factor, double *blocks) {
    Lanes3 slopes[3];
    for (int k = 0; k < 2; k++)
        slopes[k + 1] = scale3(reject(direction, joint->units[k]), joint->inverse_lengths[k]);
    slopes[0] = negate3(add3(slopes[1], slopes[2]));
    add_squared_slopes(blocks, 3, slopes, factor);
}

/* The projected one is Gauss-Newton's. Neither has the derivatives of the transport, which are as
 * small as the turn in a step. */
static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    Batch batch = batch_at(slice, 0, 3, DATA);
    Joint joint = joint_of(side_of(batch, 1, points), side_of(batch, 2, points));
    Lanes weight = batch.weight * batch.data[STIFFNESS] * rate_factor(slice->term);
    Lanes sideways = 1 - batch.data[SIZE] * joint.inverse_size;
    if (curvature == PROJECTED_CURVATURE) /* At 0, a curved rod at rest would be singular. */
        sideways = lanes_max(sideways, splat(1e-6));
    for (int i = 0; i < 3; i++)
        add_bend_square(&joint, splat3(vec3(i == 0, i == 1, i == 2)), weight * sideways, blocks);
    add_bend_square(&joint, scale3(joint.bend, joint.inverse_size), weight * (1 - sideways),
                    blocks);

    Lanes3 residual = find_residual(batch, &joint);
    for (int k = 0; k < 2 && curvature == EXACT_CURVATURE; k++) {
        Lanes3 unit = joint.units[k], rows[3] = {0};
        Lanes3 pull =
            scale3(residual, -weight * joint.inverse_lengths[k] * joint.inverse_lengths[k]);
        add_identity(rows, dot3(pull, unit));
        add_dyad(rows, unit, add_scaled3(pull, unit, -3 * dot3(pull, unit)));
        add_dyad(rows, pull, unit);
        for (int i = 0; i < 3; i++) {
            batch_hessian(blocks, 0, 0)[i] = add3(batch_hessian(blocks, 0, 0)[i], rows[i]);
            batch_hessian(blocks, k + 1, 0)[i] = sub3(batch_hessian(blocks, k + 1, 0)[i], rows[i]);
            batch_hessian(blocks, k + 1, k + 1)[i] =
                add3(batch_hessian(blocks, k + 1, k + 1)[i], rows[i]);
        }
    }
}

/* The stress of the bending alone, at the surface of the rod. */
static void measure(const Slice *slice, const Double4 *points, Violation *violations) {
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Joint joint = joint_of(side_of(batch, 1, points), side_of(batch, 2, points));
        Lanes size = batch.data[SIZE], slope = lanes_sqrt(lanes_abs(1 - size * size / 4));
        Lanes curvature = lanes_abs(length3(joint.bend) - size) * batch.data[STIFFNESS] * slope;
        report_violations(batch, violations,
                          PARAMETERS(Elasticity, slice->term)->surface_modulus * curvature);
    }
}

const TermKind SIMD_NAME(rod_curvature_term) = {.data_count = DATA,
                                                .prepare = prepare,
                                                .constant_block = constant_block,
                                                .evaluate = evaluate,
                                                .hessian = hessian,
                                                .measure = measure};

const TermKind SIMD_NAME(rod_bend_damping_term) = {.data_count = DATA,
                                                   .prepare = prepare,
                                                   .constant_block = constant_block,
                                                   .evaluate = evaluate,
                                                   .hessian = hessian};

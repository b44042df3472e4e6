/* The drag of air on a triangle, a quad or a segment. Each vertex takes an equal share of the area
 * or length, and the force -weight × share × |w| w, where w is its velocity against the wind: along
 * a face's normal, or across a segment. Directions and sizes are those of the last frame, which
 * gives the force a convex potential. The parameters are the wind, and the context is the TimeStep.
 */
#include "terms/batch.h"
#include "terms/time_step.h"

enum {
    SHARE,
    AXIS,              /* The normal, or the tangent. */
    DRIFTED = AXIS + 3 /* For each vertex, where it would be if it went with the wind. */
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    const TimeStep *step = term->context;
    const Vec3 *x = step->previous;
    int arity = term->arity;
    Vec3 axis = vec3_sub(x[vertices[arity - 1]], x[vertices[arity > 2]]);
    if (arity > 2)
        axis = vec3_scale(vec3_cross(vec3_sub(x[vertices[2]], x[vertices[0]]), axis), 0.5);
    double size = vec3_length(axis);
    data[SHARE] = size / arity;
    for (int i = 0; i < 3; i++) {
        data[AXIS + i] = size > 0 ? axis.at[i] / size : 0;
        for (int k = 0; k < arity; k++)
            data[DRIFTED + 3 * k + i] =
                step->origin[vertices[k]].at[i] + step->tau * term->parameters[i];
    }
}

static double inverse_tau(const Term *term) {
    return 1 / ((const TimeStep *)term->context)->tau;
}

/* A bound for as long as the body is slower against the air than the wind is. */
static void constant_block(const Term *term, const double *data, double *block) {
    for (int k = 0; k < term->arity; k++)
        block[k * term->arity + k] =
            2 * data[SHARE] * vec3_length(vec3_of(term->parameters)) * inverse_tau(term);
}

INLINE Lanes3 find_airspeed(const Term *term, Batch batch, int k, const Double4 *points) {
    Lanes3 axis = vector_data(batch, AXIS);
    Lanes3 velocity = scale3(sub3(vertex_of(batch, k, points), vector_data(batch, DRIFTED + 3 * k)),
                             splat(inverse_tau(term)));
    Lanes3 along = scale3(axis, dot3(axis, velocity));
    return term->arity == 2 ? sub3(velocity, along) : along;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    const Term *term = slice->term;
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, term->arity, term_data_count(term))
        for (int k = 0; k < term->arity; k++) {
            Lanes3 airspeed = find_airspeed(term, batch, k, points);
            Lanes3 force = scale3(airspeed, batch.weight * batch.data[SHARE] * length3(airspeed));
            push_vertex(batch, k, gradient, force);
            energy += dot3(force, airspeed);
        }
    return lanes_sum(energy) * ((const TimeStep *)term->context)->tau / 3;
}

static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    const Term *term = slice->term;
    Batch batch = batch_at(slice, 0, term->arity, term_data_count(term));
    Lanes3 axis = vector_data(batch, AXIS);
    Lanes weight = batch.weight * batch.data[SHARE] * inverse_tau(term);
    for (int k = 0; k < term->arity; k++) {
        Lanes3 airspeed = find_airspeed(term, batch, k, points),
               *rows = batch_hessian(blocks, k, k);
        Lanes speed = length3(airspeed);
        add_dyad(rows, airspeed, scale3(airspeed, weight / (speed + 1e-100)));
        add_dyad(rows, axis, scale3(axis, (term->arity == 2 ? -1 : 1) * weight * speed));
        if (term->arity == 2)
            add_identity(rows, weight * speed);
    }
}

const TermKind SIMD_NAME(air_drag_term) = {.data_count = DRIFTED,
                                           .data_per_vertex = 3,
                                           .prepare = prepare,
                                           .constant_block = constant_block,
                                           .evaluate = evaluate,
                                           .hessian = hessian};

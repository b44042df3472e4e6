/* A face against the nearest one that shows at least the share parameters[0] of its rest area along
 * its rest normal. That area is quadratic in the vertices; linearized at the points in context, it
 * bounds a half-space. */
#include "mesh/face.h"
#include "terms/batch.h"

enum {
    OFFSET,
    NORMAL /* Of the half-space: three values for each vertex, of unit length together. */
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    const Vec3 *points = term->context;
    int arity = term->arity;
    Vec3 at_rest = face_area_vector(rest, vertices, arity), *slopes = (Vec3 *)&data[NORMAL];
    double squares = 0;
    for (int k = 0; k < arity; k++) {
        Vec3 chord =
            vec3_sub(points[vertices[(k + 1) % arity]], points[vertices[(k + arity - 1) % arity]]);
        slopes[k] = vec3_scale(vec3_cross(chord, at_rest), 0.5);
        squares += vec3_dot(slopes[k], slopes[k]);
    }
    double unit = squares > 0 ? 1 / sqrt(squares) : 0;
    for (int k = 0; k < arity; k++)
        slopes[k] = vec3_scale(slopes[k], unit);
    /* By Euler's theorem, the slopes times the points are twice the area there. */
    data[OFFSET] = unit * (term->parameters[0] * vec3_dot(at_rest, at_rest) +
                           vec3_dot(face_area_vector(points, vertices, arity), at_rest));
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    int arity = slice->term->arity;
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, arity, term_data_count(slice->term)) {
        Lanes3 origin = vertex_of(batch, 0, points);
        Lanes excess = batch.data[OFFSET];
        for (int k = 1; k < arity; k++)
            excess -=
                dot3(sub3(vertex_of(batch, k, points), origin), vector_data(batch, NORMAL + 3 * k));
        if (!mask_bits(excess > 0))
            continue;
        excess = lanes_max(excess, splat(0));
        energy += batch.weight * excess * excess;
        for (int k = 0; k < arity; k++)
            push_vertex(batch, k, gradient,
                        scale3(vector_data(batch, NORMAL + 3 * k), -batch.weight * excess));
    }
    return lanes_sum(energy) / 2;
}

const TermKind SIMD_NAME(orientation_term) = {.data_count = NORMAL,
                                              .data_per_vertex = 3,
                                              .lagged = true,
                                              .prepare = prepare,
                                              .constant_block = centring_block,
                                              .evaluate = evaluate};

/* Vertices, centred on their mean, against the nearest rotation of a shape, and for similarity_term
 * the nearest multiple of one. The shape is the array of Vec3 in context, or else that at rest. */
#include "terms/polar.h"

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    const Vec3 *given = term->context;
    Vec3 *shape = (Vec3 *)data, sum = vec3(0, 0, 0);
    for (int k = 0; k < term->arity; k++) {
        shape[k] =
            given ? vec3_sub(given[k], given[0]) : vec3_sub(rest[vertices[k]], rest[vertices[0]]);
        sum = vec3_add(sum, shape[k]);
    }
    for (int k = 0; k < term->arity; k++)
        shape[k] = vec3_sub(shape[k], vec3_scale(sum, 1.0 / term->arity));
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    bool scaling = slice->term->kind == &SIMD_NAME(similarity_term);
    int arity = slice->term->arity;
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, arity, 3 * arity) {
        Lanes3 origin = vertex_of(batch, 0, points), centre = {0}, covariance[3] = {0}, turn[3];
        Lanes spread = {0}, fit = {0};
        for (int k = 0; k < arity; k++) {
            Lanes3 point = sub3(vertex_of(batch, k, points), origin),
                   shape = vector_data(batch, 3 * k);
            centre = add_scaled3(centre, point, splat(1.0 / arity));
            add_dyad(covariance, point, shape);
            spread += dot3(shape, shape);
        }
        nearest_rotation(covariance, turn);
        for (int k = 0; k < 3; k++)
            fit += dot3(turn[k], covariance[k]);
        for (int k = 0; k < 3 && scaling; k++)
            turn[k] = scale3(turn[k], choose(spread > 0, fit / spread, splat(0)));
        for (int k = 0; k < arity; k++) {
            Lanes3 point = sub3(sub3(vertex_of(batch, k, points), origin), centre);
            Lanes3 residual = sub3(point, combine3(turn, vector_data(batch, 3 * k)));
            energy += batch.weight * dot3(residual, residual);
            push_vertex(batch, k, gradient, scale3(residual, batch.weight));
        }
    }
    return lanes_sum(energy) / 2;
}

const TermKind SIMD_NAME(rigid_term) = {.name = "rigid",
                                        .least = 2,
                                        .points = SHAPE_POINTS,
                                        .data_per_vertex = 3,
                                        .prepare = prepare,
                                        .constant_block = centring_block,
                                        .evaluate = evaluate};

const TermKind SIMD_NAME(similarity_term) = {.name = "similarity",
                                             .least = 2,
                                             .points = SHAPE_POINTS,
                                             .data_per_vertex = 3,
                                             .prepare = prepare,
                                             .constant_block = centring_block,
                                             .evaluate = evaluate};

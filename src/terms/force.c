/* A constant force on a vertex, from the array of Vec3 in context. Its energy is 0 at rest. */
#include "terms/batch.h"

enum {
    FORCE = 0,
    ORIGIN = 3,
    DATA = 6
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    memcpy(&data[FORCE], (const Vec3 *)term->context + vertices[0], sizeof(Vec3));
    memcpy(&data[ORIGIN], &rest[vertices[0]], sizeof(Vec3));
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 1, DATA) {
        Lanes3 slope = scale3(vector_data(batch, FORCE), -batch.weight);
        energy += dot3(slope, sub3(vertex_of(batch, 0, points), vector_data(batch, ORIGIN)));
        push_vertex(batch, 0, gradient, slope);
    }
    return lanes_sum(energy);
}

const TermKind SIMD_NAME(force_term) = {
    .data_count = DATA, .prepare = prepare, .evaluate = evaluate};

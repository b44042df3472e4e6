/* A vertex against a point, from the Anchors in context: inertia, and pins by penalty. */
#include "terms/batch.h"
#include "terms/contexts.h"

enum {
    WEIGHT,
    TARGET,
    DATA = TARGET + 3
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    const Anchors *anchors = term->context;
    int64_t at = anchors->listed ? find_sorted(anchors->listed, anchors->listed_count, vertices[0])
                                 : vertices[0];
    data[WEIGHT] = anchors->weights ? anchors->weights[at] : 1;
    memcpy(&data[TARGET], &anchors->targets[at], sizeof(Vec3));
}

static void constant_block(const Term *term, const double *data, double *block) {
    block[0] = data[WEIGHT];
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 1, DATA) {
        Lanes3 offset = sub3(vertex_of(batch, 0, points), vector_data(batch, TARGET));
        Lanes3 force = scale3(offset, batch.weight * batch.data[WEIGHT]);
        energy += dot3(force, offset);
        push_vertex(batch, 0, gradient, force);
    }
    return lanes_sum(energy) / 2;
}

const TermKind SIMD_NAME(anchor_term) = {.name = "closeness",
                                         .stencil = EACH_VERTEX,
                                         .points = TARGET_POINTS,
                                         .anchors = true,
                                         .data_count = DATA,
                                         .prepare = prepare,
                                         .constant_block = constant_block,
                                         .evaluate = evaluate};

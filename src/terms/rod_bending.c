/* Bending of a line at a vertex, whose neighbours follow it in the stencil. The change of the
 * tangent, over the length that belongs to the vertex, is the curvature vector. It goes against 0,
 * or against the nearest vector that is as long as at rest. Lengths are those at rest, which keeps
 * this linear in the vertices. */
#include "terms/batch.h"

enum {
    REST_BEND = 2, /* After the factors of the two sides. */
    DATA
};

typedef struct RodBending {
    bool relative;
} RodBending;

static const Parameter parameters[] = {
    {"relative", FIELD(RodBending, relative), .help = "against the curvature at rest, not 0"}, {0}};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    Vec3 sides[2], bend = vec3(0, 0, 0);
    for (int k = 0; k < 2; k++)
        sides[k] = vec3_sub(rest[vertices[k + 1]], rest[vertices[0]]);
    double lengths[2] = {vec3_length(sides[0]), vec3_length(sides[1])};
    for (int k = 0; k < 2; k++) {
        data[k] =
            lengths[0] * lengths[1] > 0 ? sqrt(2 / (lengths[0] + lengths[1])) / lengths[k] : 0;
        bend = vec3_add(bend, vec3_scale(sides[k], data[k]));
    }
    data[REST_BEND] = PARAMETERS(RodBending, term)->relative ? vec3_length(bend) : 0;
}

static void constant_block(const Term *term, const double *data, double *block) {
    add_outer_product(block, 3, (double[]){-data[0] - data[1], data[0], data[1]}, 1);
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 bend = add_scaled3(scale3(side_of(batch, 1, points), batch.data[0]),
                                  side_of(batch, 2, points), batch.data[1]);
        Lanes3 force = pull_to_length(bend, batch.data[REST_BEND], batch.weight, &energy);
        push_vertex(batch, 0, gradient, scale3(force, -batch.data[0] - batch.data[1]));
        push_vertex(batch, 1, gradient, scale3(force, batch.data[0]));
        push_vertex(batch, 2, gradient, scale3(force, batch.data[1]));
    }
    return lanes_sum(energy) / 2;
}

const TermKind SIMD_NAME(rod_bending_term) = {.name = "rod_bending",
                                              .parameters = parameters,
                                              .stencil = EACH_BEND,
                                              .extra_lengths = -3,
                                              .prestressed = true,
                                              .data_count = DATA,
                                              .unordered = true,
                                              .prepare = prepare,
                                              .evaluate = evaluate,
                                              .constant_block = constant_block};

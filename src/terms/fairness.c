/* A vertex minus the mean of the others, d, against both 0 and its value at rest, r. The latter has
 * the share a of the weight. One pass serves both, as
 *
 *     (1 - a) |d|² + a |d - r|² = |d - a r|² + a (1 - a) |r|². */
#include "terms/batch.h"

enum {
    DATA = 4 /* a r, and the constant. */
};

typedef struct Fairness {
    double share;
    bool relative; /* Stands for a share of 1. */
} Fairness;

static const Parameter parameters[] = {
    {"relative", FIELD(Fairness, relative), .help = "against its value at rest, not 0"}, {0}};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    Vec3 sum = vec3(0, 0, 0);
    for (int k = 1; k < term->arity; k++)
        sum = vec3_add(sum, vec3_sub(rest[vertices[0]], rest[vertices[k]]));
    Vec3 at_rest = vec3_scale(sum, 1.0 / (term->arity - 1));
    double share = PARAMETERS(Fairness, term)->share + PARAMETERS(Fairness, term)->relative;
    for (int axis = 0; axis < 3; axis++)
        data[axis] = share * at_rest.at[axis];
    data[3] = share * (1 - share) * vec3_dot(at_rest, at_rest);
}

static void constant_block(const Term *term, const double *data, double *block) {
    double row[MAX_CELL_SIZE];
    for (int k = 0; k < term->arity; k++)
        row[k] = k == 0 ? 1 : -1.0 / (term->arity - 1);
    add_outer_product(block, term->arity, row, 1);
}

INLINE double evaluate_stencils(const Slice *slice, int arity, const Double4 *points,
                                Double4 *gradient) {
    Lanes energy = {0}, share = splat(1.0 / (arity - 1));
    FOR_EACH_BATCH(batch, slice, arity, DATA) {
        Lanes3 centre = vertex_of(batch, 0, points);
        Lanes3 sum = sub3(centre, vertex_of(batch, 1, points));
        for (int k = 2; k < arity; k++)
            sum = add3(sum, sub3(centre, vertex_of(batch, k, points)));
        Lanes3 residual = sub3(scale3(sum, share), vector_data(batch, 0));
        Lanes3 force = scale3(residual, batch.weight), reaction = scale3(force, -share);
        energy += dot3(force, residual) + batch.weight * batch.data[3];
        push_vertex(batch, 0, gradient, force);
        for (int k = 1; k < arity; k++)
            push_vertex(batch, k, gradient, reaction);
    }
    return lanes_sum(energy) / 2;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return slice->term->arity == 3 ? evaluate_stencils(slice, 3, points, gradient)
                                   : evaluate_stencils(slice, slice->term->arity, points, gradient);
}

const TermKind SIMD_NAME(fairness_term) = {.name = "fairness",
                                           .parameters = parameters,
                                           .stencil = EACH_FAIRNESS_STENCIL,
                                           .data_count = DATA,
                                           .prepare = prepare,
                                           .constant_block = constant_block,
                                           .evaluate = evaluate};

const TermKind SIMD_NAME(laplacian_term) = {.name = "laplacian",
                                            .parameters = parameters,
                                            .stencil = EACH_UMBRELLA,
                                            .data_count = DATA,
                                            .prepare = prepare,
                                            .constant_block = constant_block,
                                            .evaluate = evaluate};

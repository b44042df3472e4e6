/* A vertex minus the mean of the others, d, against both 0 and its value at rest, r. The latter has
 * the share a = settings[0] of the weight. One pass serves both, as
 *
 *     (1 - a) |d|² + a |d - r|² = |d - a r|² + a (1 - a) |r|². */
#include "terms/batch.h"

enum {
    PARAMETERS = 4 /* a r, and the constant. */
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                    double *parameters) {
    Vec3 sum = vec3(0, 0, 0);
    for (int k = 1; k < term->arity; k++)
        sum = vec3_add(sum, vec3_sub(rest[vertices[0]], rest[vertices[k]]));
    Vec3 at_rest = vec3_scale(sum, 1.0 / (term->arity - 1));
    double share = term->settings[0];
    for (int axis = 0; axis < 3; axis++)
        parameters[axis] = share * at_rest.at[axis];
    parameters[3] = share * (1 - share) * vec3_dot(at_rest, at_rest);
}

static void stiffness(const Term *term, const double *parameters, double *block) {
    (void)parameters;
    double row[MAX_CELL_SIZE];
    for (int k = 0; k < term->arity; k++)
        row[k] = k == 0 ? 1 : -1.0 / (term->arity - 1);
    add_outer_product(block, term->arity, row, 1);
}

INLINE double evaluate_stencils(const Run *run, int arity, const Double4 *points,
                                Double4 *gradient) {
    Lanes energy = {0}, share = splat(1.0 / (arity - 1));
    FOR_EACH_BATCH(batch, run, arity, PARAMETERS) {
        Lanes3 centre = vertex_of(batch, 0, points);
        Lanes3 sum = sub3(centre, vertex_of(batch, 1, points));
        for (int k = 2; k < arity; k++)
            sum = add3(sum, sub3(centre, vertex_of(batch, k, points)));
        Lanes3 residual = sub3(scale3(sum, share), vector_parameter(batch, 0));
        Lanes3 force = scale3(residual, batch.weight), reaction = scale3(force, -share);
        energy += dot3(force, residual) + batch.weight * batch.parameters[3];
        push_vertex(batch, 0, gradient, force);
        for (int k = 1; k < arity; k++)
            push_vertex(batch, k, gradient, reaction);
    }
    return lanes_sum(energy) / 2;
}

static double evaluate(const Run *run, const Double4 *points, Double4 *gradient) {
    return run->term->arity == 3 ? evaluate_stencils(run, 3, points, gradient)
                                 : evaluate_stencils(run, run->term->arity, points, gradient);
}

const ConstraintKind SIMD_NAME(fair_kind) = {.parameter_count = PARAMETERS,
                                             .prepare = prepare,
                                             .stiffness = stiffness,
                                             .evaluate = evaluate};

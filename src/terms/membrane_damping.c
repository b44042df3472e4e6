/* Damping of a triangle or a quad of cloth: linear plane stress on the change of its strains since
 * the step's origin, which follow the shape in its data. */
#include "terms/membrane.h"

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    int arity = term->arity == 3 ? 3 : 4;
    History history = history_of(term, vertices);
    Lanes shape[QUAD_DATA], strains[2][STRAINS];
    prepare_membrane(term, rest, vertices, data);
    splat_shape(arity, data, shape);
    for (int frame = 0; frame < 2; frame++) {
        Lanes3 corners[4], axes[3] = {0};
        for (int k = 0; k < 4; k++)
            corners[k] = splat3(frame ? history.before[k] : history.last[k]);
        find_axes(arity, shape, corners, axes);
        find_strains(arity, shape, axes, strains[frame]);
    }
    for (int k = 0; k < (arity == 3 ? 3 : STRAINS); k++)
        data[shape_data(arity) + k] = at_origin(&history, strains[0][k][0], strains[1][k][0]);
}

INLINE Response respond(const Term *term, Lanes3 change) {
    Lame lame = lame_of(term, 2);
    Lanes zero = splat(0), one = splat(1), tension = lame.lambda * (change.x + change.y);
    Lanes3 stress = {2 * lame.mu * change.x + tension, 2 * lame.mu * change.y + tension,
                     lame.mu * change.z};
    return (Response){dot3(stress, change) / 2,
                      stress,
                      {{one, one, zero}, {one, -one, zero}, {zero, zero, one}},
                      {splat(lame.mu + lame.lambda), splat(lame.mu), splat(lame.mu)}};
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return slice->term->arity == 3
               ? evaluate_membranes(slice, 3, 3, respond, points, gradient)
               : evaluate_membranes(slice, 4, STRAINS, respond, points, gradient);
}

static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    if (slice->term->arity == 3)
        add_membrane_hessian(slice, 3, 3, respond, points, curvature, blocks);
    else
        add_membrane_hessian(slice, 4, STRAINS, respond, points, curvature, blocks);
}

const TermKind SIMD_NAME(triangle_damping_term) = {.data_count = TRIANGLE_DATA + 3,
                                                   .prepare = prepare,
                                                   .constant_block = membrane_block,
                                                   .evaluate = evaluate,
                                                   .hessian = hessian};

const TermKind SIMD_NAME(quad_damping_term) = {.data_count = QUAD_DATA + STRAINS,
                                               .prepare = prepare,
                                               .constant_block = membrane_block,
                                               .evaluate = evaluate,
                                               .hessian = hessian};

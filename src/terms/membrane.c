/* A triangle or a quad of cloth in plane stress. In the principal stretches σ its density is the
 * solid's, μ Σ (σ - 1)² + λ/2 (σ₁σ₂ - 1)², and it stiffens beyond the strain limit. */
#include "terms/membrane.h"

/* The law works in the principal values e = (σ² - 1) / 2 of Green's strain. */
INLINE Response respond(const Term *term, Lanes3 strain) {
    Lame lame = lame_of(term, 2);
    double limit = strain_limit_of(term);
    Lanes mean = (strain.x + strain.y) / 2, half = (strain.x - strain.y) / 2 + 1e-140;
    Lanes radius = lanes_sqrt(half * half + strain.z * strain.z / 4);
    Lanes cosine = half / radius, sine = strain.z / (2 * radius); /* Of twice the angle. */

    Lanes stretches[2], stresses[2], moduli[2], limit_stresses[2], limit_moduli[2];
    for (int k = 0; k < 2; k++)
        stretches[k] =
            lanes_sqrt(lanes_max(1 + 2 * (k ? mean - radius : mean + radius), splat(1e-12)));
    Lanes area = stretches[0] * stretches[1], inverse_area = 1 / area;
    Lanes tension = lame.lambda * (area - 1), density = tension * (area - 1) / 2;
    for (int k = 0; k < 2; k++) {
        Lanes other = stretches[1 - k], inverse = other * inverse_area,
              cube = inverse * inverse * inverse;
        Lanes extension = stretches[k] - 1, excess = lanes_max(extension - limit, splat(0));
        density += lame.mu * extension * extension + LIMIT_STIFFNESS / 2 * excess * excess;
        limit_stresses[k] = LIMIT_STIFFNESS * excess * inverse;
        limit_moduli[k] = choose(excess > 0, LIMIT_STIFFNESS * (1 + limit) * cube, splat(0));
        stresses[k] = (2 * lame.mu * extension + tension * other) * inverse + limit_stresses[k];
        moduli[k] = (2 * lame.mu + lame.lambda * other) * cube + limit_moduli[k];
    }

    /* Half the difference of the stresses over that of the strains. */
    Lanes shear = (2 * lame.mu / (stretches[0] + stretches[1]) - tension) * inverse_area +
                  choose(radius > 1e-9, (limit_stresses[0] - limit_stresses[1]) / (4 * radius),
                         limit_moduli[0] / 2);
    Lanes coupling = lame.lambda * (2 - inverse_area), ratio = coupling / moduli[0];
    Lanes3 first = {(1 + cosine) / 2, (1 - cosine) / 2, sine / 2},
           second = {first.y, first.x, -first.z};
    return (Response){density,
                      add_scaled3(scale3(first, stresses[0]), second, stresses[1]),
                      {add_scaled3(first, second, ratio), second, {-sine, sine, cosine}},
                      {moduli[0], moduli[1] - ratio * coupling, shear}};
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return slice->term->arity == 3 ? evaluate_membranes(slice, 3, 0, respond, points, gradient)
                                   : evaluate_membranes(slice, 4, 0, respond, points, gradient);
}

static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    if (slice->term->arity == 3)
        add_membrane_hessian(slice, 3, 0, respond, points, curvature, blocks);
    else
        add_membrane_hessian(slice, 4, 0, respond, points, curvature, blocks);
}

const TermKind SIMD_NAME(triangle_membrane_term) = {.data_count = TRIANGLE_DATA,
                                                    .prepare = prepare_membrane,
                                                    .constant_block = membrane_block,
                                                    .evaluate = evaluate,
                                                    .hessian = hessian};

const TermKind SIMD_NAME(quad_membrane_term) = {.data_count = QUAD_DATA,
                                                .prepare = prepare_membrane,
                                                .constant_block = membrane_block,
                                                .evaluate = evaluate,
                                                .hessian = hessian};

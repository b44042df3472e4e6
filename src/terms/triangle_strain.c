/* The deformation gradient of a triangle in space, against the nearest one whose principal strains,
 * or whose area, is within a range of strain. Either changes only the two singular values. */
#include "terms/deformation.h"

enum {
    DATA = SIMPLEX_DATA(2),
    MAX_NEWTON_STEPS = 60
};

INLINE void project_strains(const Term *term, const Lanes values[2], Lanes nearest[2]) {
    for (int k = 0; k < 2; k++)
        nearest[k] = clamp_ratio(term, values[k], splat(1));
}

/* With a the mean of the values and b half their difference, the area is a² - b². The derivative
 * of the distance by b is convex, so Newton's method descends to its last root. */
INLINE void project_area(const Term *term, const Lanes values[2], Lanes nearest[2]) {
    Lanes area = clamp_ratio(term, values[0] * values[1], splat(1));
    Lanes mean = (values[0] + values[1]) / 2, half = (values[0] - values[1]) / 2;
    Mask within = area == values[0] * values[1];
    Lanes b = values[0] / 2, a = lanes_sqrt(b * b + area);
    for (int i = 0; i < MAX_NEWTON_STEPS; i++) {
        Lanes excess = 2 * b - mean * b / a - half;
        Mask unsettled = ~within & (excess > 1e-15 * a);
        if (!mask_bits(unsettled))
            break;
        b -= choose(unsettled, excess / (2 - mean * area / (a * a * a)), splat(0));
        a = lanes_sqrt(b * b + area);
    }
    nearest[0] = choose(within, values[0], a + b);
    nearest[1] = choose(within, values[1], area / (a + b));
}

/* The left singular vectors, of a collapsed triangle too. */
INLINE void find_directions(const Lanes3 images[2], const Lanes values[2], Lanes3 directions[2]) {
    Lanes zero = splat(0);
    Lanes3 first =
        choose3(values[0] > 0, scale3(images[0], 1 / values[0]), (Lanes3){splat(1), zero, zero});
    Lanes3 second = choose3(values[1] > 1e-12 * values[0], images[1], any_perpendicular3(first));
    second = add_scaled3(second, first, -dot3(first, second));
    directions[0] = first;
    directions[1] = scale3(second, 1 / length3(second));
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 f[3], directions[2];
        deformation_gradient(batch, 2, points, f);
        /* The leading eigenvector of FᵀF. */
        Lanes gap = dot3(f[0], f[0]) - dot3(f[1], f[1]), twice = 2 * dot3(f[0], f[1]);
        Lanes longer = lanes_sqrt(gap * gap + twice * twice) + lanes_abs(gap) + 1e-140;
        Lanes inverse = 1 / lanes_sqrt(longer * longer + twice * twice);
        Lanes cosine = choose(gap >= 0, longer, twice) * inverse,
              sine = choose(gap >= 0, twice, longer) * inverse;

        Lanes3 images[2] = {add_scaled3(scale3(f[0], cosine), f[1], sine),
                            add_scaled3(scale3(f[1], cosine), f[0], -sine)};
        Lanes values[2] = {length3(images[0]), length3(images[1])}, nearest[2];
        find_directions(images, values, directions);
        if (slice->term->kind == &SIMD_NAME(area_term))
            project_area(slice->term, values, nearest);
        else
            project_strains(slice->term, values, nearest);
        for (int k = 0; k < 2; k++)
            images[k] = scale3(directions[k], values[k] - nearest[k]);
        f[0] = add_scaled3(scale3(images[0], cosine), images[1], -sine);
        f[1] = add_scaled3(scale3(images[0], sine), images[1], cosine);
        energy += push_simplex(batch, 2, f, gradient);
    }
    return lanes_sum(energy) / 2;
}

const TermKind SIMD_NAME(triangle_strain_term) = {.name = "triangle_strain",
                                                  .parameters = ratio_parameters,
                                                  TRIANGLE_ELEMENTS,
                                                  .evaluate = evaluate};

const TermKind SIMD_NAME(area_term) = {.name = "area",
                                       .parameters = ratio_parameters,
                                       .set_up = keep_range_positive,
                                       TRIANGLE_ELEMENTS,
                                       .evaluate = evaluate};

/* A tetrahedron's deformation gradient against the nearest one whose volume is within a range of
 * strain.
 *
 * Scaled to determinant 1, that has F's singular vectors. Its values d meet d (d - s) = λ, for F's
 * signed singular values s and one λ. Given the least, t, the other two are the larger roots of
 * their quadratics, so one equation in t remains: t d₁ d₂ = 1. */
#include "terms/stretch.h"

enum {
    MAX_NEWTON_STEPS = 60,
    SCAN_STEPS = 32,
    BISECTIONS = 52
};

/* Up to this determinant the equation has one root, and Newton's method descends to it from 1. */
static const double simple_determinant = 2;

/* Fills d from t, and returns t d₁ d₂ - 1, with its derivative. */
INLINE Lanes excess_volume(const Lanes values[3], Lanes t, Lanes d[3], Lanes *slope) {
    Lanes lambda = t * (t - values[2]), roots[2];
    for (int k = 0; k < 2; k++) {
        roots[k] = lanes_sqrt(lanes_max(values[k] * values[k] + 4 * lambda, splat(1e-280)));
        d[k] = (values[k] + roots[k]) / 2;
    }
    d[2] = t;
    *slope = d[0] * d[1] + t * (2 * t - values[2]) * (d[1] / roots[0] + d[0] / roots[1]);
    return t * d[0] * d[1] - 1;
}

/* A much swollen cell has up to three roots, between 1 / (s₁ s₂) and 1. This finds the nearest. */
static __attribute__((noinline)) Lanes scan_for_root(const Lanes values[3]) {
    Lanes least = lanes_min(1 / (values[0] * values[1]), splat(1)) / 2, d[3], slope;
    Lanes ratio = 2 / least, low = least, best = splat(1), best_distance = splat(INFINITY);
    for (int steps = SCAN_STEPS; steps > 1; steps /= 2)
        ratio = lanes_sqrt(ratio);
    for (int step = 0; step < SCAN_STEPS; step++, low *= ratio) {
        Lanes from = low, to = low * ratio;
        Mask rises = (excess_volume(values, from, d, &slope) <= 0) &
                     (excess_volume(values, to, d, &slope) > 0);
        if (!mask_bits(rises))
            continue;
        for (int i = 0; i < BISECTIONS; i++) {
            Lanes middle = (from + to) / 2;
            Mask above = excess_volume(values, middle, d, &slope) > 0;
            from = choose(above, from, middle), to = choose(above, middle, to);
        }
        Lanes3 change = {d[0] - values[0], d[1] - values[1], d[2] - values[2]};
        Mask nearer = rises & (dot3(change, change) < best_distance);
        best = choose(nearer, to, best);
        best_distance = choose(nearer, dot3(change, change), best_distance);
    }
    return best;
}

INLINE void nearest_values(const Lanes values[3], Lanes d[3]) {
    Mask swollen = values[0] * values[1] * values[2] > simple_determinant;
    Lanes t = splat(1), slope;
    for (int i = 0; i < MAX_NEWTON_STEPS; i++) {
        Lanes excess = excess_volume(values, t, d, &slope);
        if (!mask_bits(~swollen & (lanes_abs(excess) > 1e-14)))
            break;
        t -= excess / slope;
    }
    if (mask_bits(swollen))
        excess_volume(values, choose(swollen, scan_for_root(values), t), d, &slope);
}

INLINE void project(const Term *term, const Lanes values[3], Lanes nearest[3]) {
    Lanes determinant = values[0] * values[1] * values[2], scaled[3];
    double low = PARAMETERS(Ratios, term)->range[0], high = PARAMETERS(Ratios, term)->range[1];
    Lanes side = choose(determinant < low, splat(cbrt(low)), splat(cbrt(high)));
    Mask within = (determinant >= low) & (determinant <= high);
    for (int k = 0; k < 3; k++)
        scaled[k] = choose(within, splat(1), values[k] / side);
    nearest_values(scaled, nearest);
    for (int k = 0; k < 3; k++)
        nearest[k] = choose(within, values[k], nearest[k] * side);
}

static void volume_residual(const Term *term, const Polar *polar, Lanes3 residual[3]) {
    stretch_residual(term, polar, project, residual);
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return evaluate_tetrahedra(slice, points, gradient, volume_residual);
}

const TermKind SIMD_NAME(volume_term) = {.name = "volume",
                                         .parameters = ratio_parameters,
                                         .set_up = keep_range_positive,
                                         TETRAHEDRON_ELEMENTS,
                                         .evaluate = evaluate};

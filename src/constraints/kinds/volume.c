/* A tetrahedron's deformation gradient against the nearest one of determinant 1.
 *
 * That has F's singular vectors. Its values d meet d (d - s) = λ, for F's signed singular values s
 * and one λ. Given the least, t, the other two are the larger roots of their quadratics, so one
 * equation in t remains: t d₁ d₂ = 1. */
#include "constraints/kinds/polar.h"

enum {
    MAX_SWEEPS = 8,
    MAX_NEWTON_STEPS = 60,
    SCAN_STEPS = 32,
    BISECTIONS = 52
};

/* Up to this determinant the equation has one root, and Newton's method descends to it from 1. */
static const double simple_determinant = 2;

/* One of Jacobi's rotations, in every lane. off[k] is the entry in neither row k nor column k. */
INLINE void rotate(Lanes values[3], Lanes off[3], Lanes3 vectors[3], int k) {
    int p = (k + 1) % 3, q = (k + 2) % 3;
    Lanes gap = values[q] - values[p], twice = 2 * off[k];
    Lanes root = lanes_sqrt(gap * gap + twice * twice + 1e-280);
    Lanes tangent = twice / (gap + choose(gap < 0, -root, root));
    Lanes cosine = 1 / lanes_sqrt(1 + tangent * tangent), sine = tangent * cosine;
    values[p] -= tangent * off[k];
    values[q] += tangent * off[k];
    Lanes with_p = off[q], with_q = off[p];
    off[k] = splat(0), off[q] = cosine * with_p - sine * with_q,
    off[p] = sine * with_p + cosine * with_q;
    Lanes3 first = vectors[p], second = vectors[q];
    vectors[p] = add_scaled3(scale3(first, cosine), second, -sine);
    vectors[q] = add_scaled3(scale3(first, sine), second, cosine);
}

/* The eigenvalues and eigenvectors of the stretch RᵀF, the least last. */
INLINE void diagonalize(const Lanes3 f[3], const Lanes3 rotation[3], Lanes values[3],
                        Lanes3 vectors[3]) {
    Lanes off[3], zero = splat(0), one = splat(1);
    vectors[0] = (Lanes3){one, zero, zero};
    vectors[1] = (Lanes3){zero, one, zero};
    vectors[2] = (Lanes3){zero, zero, one};
    for (int k = 0; k < 3; k++) {
        values[k] = dot3(rotation[k], f[k]);
        off[k] = dot3(rotation[(k + 1) % 3], f[(k + 2) % 3]);
    }
    Lanes negligible = 1e-14 * (lanes_abs(values[0]) + lanes_abs(values[1]) + lanes_abs(values[2]));
    for (int sweep = 0;
         sweep < MAX_SWEEPS &&
         mask_bits(lanes_abs(off[0]) + lanes_abs(off[1]) + lanes_abs(off[2]) > negligible);
         sweep++) {
        rotate(values, off, vectors, 0);
        rotate(values, off, vectors, 1);
        rotate(values, off, vectors, 2);
    }
    for (int k = 0; k < 2; k++) {
        Mask less = values[k] < values[2];
        Lanes value = values[k];
        Lanes3 vector = vectors[k];
        values[k] = choose(less, values[2], value), values[2] = choose(less, value, values[2]);
        vectors[k] = choose3(less, vectors[2], vector),
        vectors[2] = choose3(less, vector, vectors[2]);
    }
}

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

static void volume_residual(const Polar *polar, Lanes3 residual[3]) {
    Lanes3 rotation[3], vectors[3], turned[3];
    Lanes values[3], d[3];
    finish_polar(polar, residual);
    for (int k = 0; k < 3; k++)
        rotation[k] = sub3(polar->f[k], residual[k]);
    diagonalize(polar->f, rotation, values, vectors);
    nearest_values(values, d);
    for (int k = 0; k < 3; k++)
        turned[k] = scale3(combine3(rotation, vectors[k]), values[k] - d[k]);
    residual[0] = combine3(turned, (Lanes3){vectors[0].x, vectors[1].x, vectors[2].x});
    residual[1] = combine3(turned, (Lanes3){vectors[0].y, vectors[1].y, vectors[2].y});
    residual[2] = combine3(turned, (Lanes3){vectors[0].z, vectors[1].z, vectors[2].z});
}

static double evaluate(const Run *run, const Double4 *points, Double4 *gradient) {
    return evaluate_tetrahedra(run, points, gradient, volume_residual);
}

const ConstraintKind SIMD_NAME(volume_kind) = {.parameter_count = TETRAHEDRON_PARAMETERS,
                                               .prepare = simplex_prepare,
                                               .stiffness = tetrahedron_stiffness,
                                               .evaluate = evaluate};

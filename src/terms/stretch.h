/* Projections that change only the signed singular values of a tetrahedron's F. */
#pragma once

#include "terms/polar.h"

enum {
    MAX_SWEEPS = 8
};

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

INLINE void stretch_residual(const Term *term, const Polar *polar,
                             void (*project)(const Term *, const Lanes[3], Lanes[3]),
                             Lanes3 residual[3]) {
    Lanes3 rotation[3], vectors[3];
    Lanes values[3], nearest[3];
    finish_polar(polar, residual);
    for (int k = 0; k < 3; k++) {
        rotation[k] = sub3(polar->f[k], residual[k]);
        residual[k] = (Lanes3){0};
    }
    diagonalize(polar->f, rotation, values, vectors);
    project(term, values, nearest);
    for (int k = 0; k < 3; k++)
        add_dyad(residual, scale3(combine3(rotation, vectors[k]), values[k] - nearest[k]),
                 vectors[k]);
}

/* Hessians of energies that depend only on the singular values of a simplex's F = U diag(σ) Vᵀ.
 * Their eigenvectors are known (Smith, de Goes and Kim 2019): one scaling uᵢvᵢᵀ for each axis, and
 * for each pair a twist and a flip, uᵢvⱼᵀ ∓ uⱼvᵢᵀ. */
#pragma once

#include "terms/stretch.h"

/* The last value has the sign of det F. */
typedef struct Stretches {
    Lanes3 u[3], v[3];
    Lanes values[3];
} Stretches;

/* In the plane, F is a multiple of a rotation plus a multiple of a reflection. */
INLINE Stretches decompose_planar(const Lanes3 f[3]) {
    Lanes zero = splat(0);
    Lanes3 turn = {f[0].x + f[1].y, f[0].y - f[1].x, zero},
           mirror = {f[0].x - f[1].y, f[0].y + f[1].x, zero};
    Lanes turn_size = length3(turn), mirror_size = length3(mirror);
    turn = choose3(turn_size > 0, scale3(turn, 1 / turn_size), (Lanes3){splat(1), zero, zero});
    mirror = choose3(mirror_size > 0, scale3(mirror, 1 / mirror_size), turn);
    Lanes3 u = choose3(dot3(turn, mirror) > 0, add3(turn, mirror),
                       (Lanes3){mirror.y - turn.y, turn.x - mirror.x, zero});
    u = scale3(u, 1 / length3(u)); /* It halves the angle between them. */
    Lanes3 v = {dot3(u, turn), turn.x * u.y - turn.y * u.x, zero};
    Lanes largest = (turn_size + mirror_size) / 2;
    return (Stretches){{u, {-u.y, u.x, zero}},
                       {v, {-v.y, v.x, zero}},
                       {largest, choose(largest > 0, cross3(f[0], f[1]).z / largest, zero)}};
}

INLINE Stretches decompose_spatial(const Lanes3 f[3]) {
    Stretches s;
    Lanes3 rotation[3];
    nearest_rotation(f, rotation);
    diagonalize(f, rotation, s.values, s.v);
    for (int k = 0; k < 3; k++)
        s.u[k] = combine3(rotation, s.v[k]);
    return s;
}

/* The density's second derivatives by the entries of UᵀFV. */
typedef struct Modulus {
    Lanes same, crossed; /* By (i, j) twice, and by it and (j, i). */
    Lanes coupled;       /* By (i, i) and (j, j), where these differ. */
} Modulus;

/* Of the singular values i and j; `scaling` says that they are one and the same. */
typedef Modulus ModulusLaw(Curvature curvature, Lanes a, Lanes b, bool scaling);

/* With no twist at all, a part that is free to turn would make the matrix singular. */
INLINE Modulus modulus_of_eigenvalues(Curvature curvature, Lanes flip, Lanes twist) {
    if (curvature == PROJECTED_CURVATURE)
        twist = lanes_max(twist, 1e-8 * flip);
    return (Modulus){(flip + twist) / 2, (flip - twist) / 2, splat(0)};
}

/* Of the density |F - R|² / 2. */
static inline Modulus rigid_modulus(Curvature curvature, Lanes a, Lanes b, bool scaling) {
    return scaling ? (Modulus){.same = splat(1)}
                   : modulus_of_eigenvalues(curvature, splat(1),
                                            1 - 2 / lanes_max(a + b, splat(1e-100)));
}

INLINE void add_moduli(Batch batch, int dimension, const Stretches *s, Modulus moduli[3][3],
                       double *blocks) {
    Lanes hats[4][3] = {0}; /* The gradients of the hat functions, in V's frame. */
    for (int i = 0; i < dimension; i++)
        for (int j = 0; j < dimension; j++) {
            const Lanes *hat = &batch.data[1 + i * dimension];
            hats[i + 1][j] =
                dot3((Lanes3){hat[0], hat[1], dimension == 3 ? hat[2] : splat(0)}, s->v[j]);
            hats[0][j] -= hats[i + 1][j];
        }
    for (int a = 0; a <= dimension; a++)
        for (int b = 0; b <= a; b++)
            for (int i = 0; i < dimension; i++) {
                Lanes3 row = {0}; /* Row i of the block in U's frame, times Uᵀ. */
                Lanes diagonal = {0};
                for (int j = 0; j < dimension; j++) {
                    diagonal += moduli[i][j].same * hats[a][j] * hats[b][j];
                    row = add_scaled3(row, s->u[j],
                                      moduli[i][j].crossed * hats[a][j] * hats[b][i] +
                                          moduli[i][j].coupled * hats[a][i] * hats[b][j]);
                }
                add_dyad(batch_hessian(blocks, a, b), add_scaled3(row, s->u[i], diagonal),
                         scale3(s->u[i], batch.weight * rest_measure(batch)));
            }
}

INLINE void add_isotropic_hessian(const Slice *slice, int dimension, const Double4 *points,
                                  ModulusLaw *law, Curvature curvature, double *blocks) {
    Batch batch = batch_at(slice, 0, dimension + 1, SIMPLEX_DATA(dimension));
    Lanes3 f[3];
    deformation_gradient(batch, dimension, points, f);
    Stretches s = dimension == 2 ? decompose_planar(f) : decompose_spatial(f);
    Modulus moduli[3][3];
    for (int i = 0; i < dimension; i++)
        for (int j = 0; j < dimension; j++)
            moduli[i][j] = law(curvature, s.values[i], s.values[j], i == j);
    add_moduli(batch, dimension, &s, moduli, blocks);
}

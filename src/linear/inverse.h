/* An approximate inverse B of a symmetric positive semidefinite matrix K. B is symmetric and
 * positive definite, and the eigenvalues of BK are under 2: a step along -Bg then lowers the
 * energy, and the fixed points are those of the exact solve. */
#pragma once

#include "base/vectors.h"
#include "linear/sparse.h"

typedef Status Application(void *self, const double *input, double *output);

typedef struct Usage {
    int dimension;    /* Vectors interleave this many columns, 1 to 3. */
    bool changing;    /* Whether updates will follow. */
    double tolerance; /* If positive, conjugate gradients improve on B, which is then not linear. */
} Usage;

/* All collective. */
typedef struct InverseKind {
    size_t size; /* Of the state, which create gets zeroed. */
    /* May release the reference to the matrix, to make room. */
    Status (*create)(void *self, Mat *matrix, Usage usage);
    Application *apply;
    int64_t (*stored_bytes)(const void *self); /* On this rank. */
    void (*release)(void *self);               /* Also after a failed create. */
    /* For new values in the same places. May be NULL. */
    Status (*update)(void *self, Mat matrix);
    /* False if the matrix has proved indefinite. May be NULL. */
    bool (*is_definite)(const void *self);
} InverseKind;

extern const InverseKind direct_inverse, multigrid_inverse, jacobi_inverse;

static inline Float4 narrow_row(const double *vector, int64_t row, int dimension, double factor) {
    const double *values = &vector[row * dimension];
    return (Float4){(float)(factor * values[0]), dimension > 1 ? (float)(factor * values[1]) : 0,
                    dimension == 3 ? (float)(factor * values[2]) : 0, 0};
}

static inline void widen_row(double *vector, int64_t row, int dimension, Float4 values) {
    vector[row * dimension] = values[0];
    if (dimension > 1)
        vector[row * dimension + 1] = values[1];
    if (dimension == 3)
        vector[row * dimension + 2] = values[2];
}

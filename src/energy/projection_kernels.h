/* A positive semidefinite Hessian for any kind that is a projection, from its gradient alone. */
#pragma once

#include "terms/term.h"

enum {
    MOST_DIFFERENCED_ARITY = 12 /* The work grows with the cube. */
};

typedef struct ProjectionKernels {
    /* Fills in the blocks of a slice of one batch, as a kind's hessian does. Each element must have
     * points of its own, in the order of their slots; they are overwritten. The length is that of a
     * typical edge. */
    void (*hessian)(const Slice *slice, Double4 *points, double length, double *blocks);
} ProjectionKernels;

SIMD_DECLARE(ProjectionKernels, projection_kernels);

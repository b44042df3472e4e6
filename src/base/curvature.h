/* What the matrix of a global step stands for. Checkpoints store these numbers. */
#pragma once

typedef enum Curvature {
    OWN_CURVATURE,       /* That of the plain step: constant, or SLIM's proxy. */
    LAPLACIAN_CURVATURE, /* The same in all directions, and constant. */
    PROJECTED_CURVATURE, /* The Hessian, without each cell's negative eigenvalues. */
    EXACT_CURVATURE,
    DIFFERENCED_CURVATURE, /* Projected, and from differences for soft projections too. */
    CURVATURE_COUNT
} Curvature;

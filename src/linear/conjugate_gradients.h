/* Conjugate gradients on a matrix of blocks, in single precision. The preconditioner is the
 * inverse of the diagonal blocks plus that of a coarse level. Both are cheap to set up, which suits
 * a matrix whose pattern changes all the time. */
#pragma once

#include "linear/coarse_level.h"

typedef struct Descent {
    double tolerance; /* On the error in the matrix's own norm, as a share of the solution. */
    int most_steps;
} Descent;

/* Vectors have three values for each row, and fixed rows stay 0. The coarse level counts only if it
 * is factored. The result does not depend on the threads. Collective. */
Status conjugate_gradients(const SlicedMatrix *matrix, CoarseLevel *level, const bool *fixed,
                           const double *right_side, double *solution, Descent descent);

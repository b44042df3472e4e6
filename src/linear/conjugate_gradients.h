/* Conjugate gradients on a matrix of blocks, in single precision. They need no set-up worth
 * keeping, which suits a matrix whose pattern changes all the time. */
#pragma once

#include "energy/sliced_matrix.h"

typedef struct Descent {
    double tolerance; /* On the error in the matrix's own norm, as a share of the solution. */
    int most_steps;
} Descent;

/* Vectors have three values for each row, and fixed rows stay 0. The result does not depend on the
 * threads. Collective. */
Status conjugate_gradients(const SlicedMatrix *matrix, const bool *fixed, const double *right_side,
                           double *solution, Descent descent);

/* The diagonal entry of a Jacobi sweep. */
#pragma once

#include <math.h>

/* By Gershgorin's bound, no eigenvalue of BK then exceeds 3/2. */
static inline double damped_diagonal(double diagonal, double absolute_row_sum) {
    return fmax(diagonal, absolute_row_sum / 1.5);
}

/* The diagonal entry of a Jacobi sweep. */
#pragma once

#include <math.h>

#define JACOBI_SPECTRAL_BOUND 1.5

/* By Gershgorin's theorem, no eigenvalue of BK then exceeds the bound. */
static inline double damped_diagonal(double diagonal, double absolute_row_sum) {
    return fmax(diagonal, absolute_row_sum / JACOBI_SPECTRAL_BOUND);
}

/* A solve to the last digits, from an approximate inverse. */
#pragma once

#include "linear/global_step.h"

/* Replaces the right side by the solution. The matrix is positive definite. Collective. */
Status solve_accurately(Mat matrix, int dimension, AndiamoGlobalStep choice, double *values);

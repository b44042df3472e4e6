/* Eigenvalues of tiny symmetric matrices, by cyclic Jacobi rotations.
 *
 * Not LAPACK: kernels call this from many threads, which not every BLAS allows, and ranks on
 * different processors must get the same bits from the same matrix. */
#pragma once

/* Overwrites the n x n matrix. Row k of vectors is the unit eigenvector of values[k]; the values
 * ascend. */
void symmetric_eigen(int n, double *matrix, double *values, double *vectors);

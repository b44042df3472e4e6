/* The matrix of the global step. */
#pragma once

#include "energy/energy.h"

#include <petscmat.h>

/* K = sum of w AᵀA, one row for each vertex, in the domain's numbering. A vertex that is fixed (the
 * flags cover the ghosts too), or in no constraint, gets a row with only a diagonal. Collective. */
Status assemble_stiffness(const Energy *energy, const bool *fixed, Mat *matrix);

/* A diagonal matrix that stands in for K in a Jacobi sweep, at a fraction of the memory. */
Status assemble_lumped_stiffness(const Energy *energy, const bool *fixed, Mat *matrix);

/* What assembling shares. */

/* Refuses a domain, or that many entries on a rank, beyond what PETSc can count. */
Status check_petsc_indices(const Domain *domain, int64_t entries);

/* Creates a matrix of square blocks, with room for that many in each vertex's owned and other
 * columns; with NULL for both, for its diagonal. */
Status create_stiffness(const Domain *domain, int block, const PetscInt *near, const PetscInt *far,
                        Mat *matrix);
Status finish_stiffness(Mat matrix);

/* AᵀA of constraint i of a slice. Where a kind has no data, block keeps that of constraint 0.
 */
void find_block(const Slice *slice, int i, double *block);

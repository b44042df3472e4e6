/* The global step, as a PETSc KSP. By default that applies one of our inverses once, as a shell
 * preconditioner on all columns together. PETSc options can wrap it in a Krylov method, or swap it
 * for any other preconditioner, which then gets the columns one by one. All collective. */
#pragma once

#include "andiamo/solve.h"
#include "linear/inverse.h"

#include <petscksp.h>

typedef struct GlobalStep {
    Pool memory;
    Usage usage;
    const InverseKind *kind;
    void *inverse; /* NULL under a foreign preconditioner. */
    KSP solver;
    bool bare; /* The solver would only apply the inverse, and nobody watches it. */
    Vec input, output, column, solved_column;
} GlobalStep;

/* These three are local. */
bool direct_scales_to(int ranks);
bool is_direct_fastest(double vertices, bool solid, int ranks);
/* Whether a lumped matrix will do. */
bool global_step_needs_only_diagonal(AndiamoGlobalStep choice);

/* Takes the reference to the matrix, which then lives on only where PETSc multiplies by it. */
Status global_step_create(Mat *matrix, Usage usage, AndiamoGlobalStep choice, GlobalStep *step);

/* The same, for a matrix that the caller keeps. */
Status global_step_share(Mat matrix, Usage usage, AndiamoGlobalStep choice, GlobalStep *step);

/* After the values of a changing matrix have changed. */
Status global_step_update(GlobalStep *step, Mat matrix);

/* Whether the matrix is known to have no negative eigenvalue. Only a factor of ours can tell. */
bool global_step_is_definite(const GlobalStep *step);

/* correction = B gradient */
Status global_step_apply(GlobalStep *step, const double *gradient, double *correction);

void global_step_release(GlobalStep *step);

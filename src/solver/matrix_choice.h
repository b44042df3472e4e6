/* How `auto` chooses B for an elastic model: the constant matrix, or a Hessian that is kept for as
 * long as it pays. It decides from counts and rates of convergence, never from a clock, so that a
 * run can be repeated. Costs are in iterations under the constant matrix. */
#pragma once

#include "solver/preconditioner.h"

/* Only reals, as checkpoints store it whole. */
typedef struct MatrixCosts {
    double constant,
        hessian;          /* What a minimization is expected to cost under each; 0 if unknown. */
    double spent;         /* By this minimization. */
    double waste;         /* What the Hessian's age has cost since it was made. */
    double evaluations;   /* The total at the last review. */
    double level;         /* Decimal digits of the error then; NaN if B has changed since. */
    double digits, steps; /* Lately gained and taken under the constant matrix. */
    double projections;   /* Refreshes until the exact Hessian is tried again. */
} MatrixCosts;

typedef struct MatrixChoice {
    bool by_hessian;
    MatrixCosts costs;
} MatrixChoice;

/* Leaves the evaluations so far out of the account, as they were under another B. Local. */
void matrix_choice_pass(MatrixChoice *choice, const Iteration *iteration);

/* As FixedPointProblem.refresh. Collective. */
Status matrix_choice_refresh(MatrixChoice *choice, Preconditioner *preconditioner,
                             const Iteration *iteration, Occasion occasion, bool *refreshed);

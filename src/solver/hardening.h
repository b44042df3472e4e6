/* The outer loop over hard constraints. A round of iterations lowers the augmented Lagrangian,
 * under the safeguard; then the multipliers take a step, and the penalty rises if they gain too
 * little. */
#pragma once

#include "andiamo/solve.h"
#include "base/error.h"

typedef struct Hardening {
    double penalty;         /* The factor on the hard terms' weights. */
    double infeasibility;   /* At the end of the last round, over the mean edge length. */
    double goal;            /* The residual that ends this round; NaN until it is known. */
    double mark;            /* The infeasibility to beat, */
    int64_t mark_iteration; /* since when, */
    int64_t idle_rounds;    /* and the rounds that have not. */
    int64_t round_start;    /* An iteration, */
    int64_t reviewed;       /* and the last one seen. */
} Hardening;

/* Before iteration 0. Unless a solve was cut short and goes on, the penalty falls back.
 * Collective. */
Status hardening_begin(AndiamoProblem *problem);

/* Ends the round if it is due, and says whether the iteration's energy is final. Collective. */
Status hardening_review(AndiamoProblem *problem);

/* Prepares the lagged terms again, after the owned round_points have changed. Collective. */
Status hardening_refresh_lagged(AndiamoProblem *problem);

bool hardening_has_failed(const Hardening *hardening);

/* The infeasibility of the solution. Collective. */
Status hardening_report(AndiamoProblem *problem, double *infeasibility);

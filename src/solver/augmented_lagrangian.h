/* The outer loop over hard constraints. A round of iterations lowers the augmented Lagrangian,
 * under the safeguard; then the multipliers take a step, and the penalty rises if they gain too
 * little. Those that return a status are collective. */
#pragma once

#include "solver/hessian_stage.h"

#include <stdbool.h>
#include <stdint.h>

typedef struct AugmentedLagrangian {
    double penalty;         /* The factor on the hard terms' weights. */
    double loose_penalty;   /* That on the loose ones. */
    double infeasibility;   /* At the end of the last round, over the mean edge length. */
    double goal;            /* The residual that ends this round; NaN until it is known. */
    double mark;            /* The infeasibility that the next rounds must halve. */
    int64_t mark_iteration; /* When the mark was set. */
    int64_t idle_rounds;    /* Rounds since then. */
    int64_t round_start;    /* The iteration at which this round began. */
    int64_t reviewed;       /* The last iteration that was reviewed. */
    HessianStage stage;
    double earlier_penalty; /* The last one before the Hessian. */
    Trend trend;
} AugmentedLagrangian;

/* Before iteration 0. Lowers the penalty again, unless a solve was cut short and goes on. */
Status lagrangian_begin(struct Solver *solver);

/* Ends the round if it is due, and tells the iteration whether its energy is final. */
Status lagrangian_review(struct Solver *solver);

bool lagrangian_has_failed(const AugmentedLagrangian *lagrangian);

/* After a failure: whether no point meets the constraints, as against one being hard to reach. */
bool lagrangian_is_contradictory(const AugmentedLagrangian *lagrangian);

/* The infeasibility of the model's solution. */
Status lagrangian_report(struct Solver *solver, double *infeasibility);

/* The constants were chosen on bench/stiff.py. */
#include "solver/matrix_choice.h"

/* Of a minimization under the Hessian, until one has been seen. */
static const double usual_steps = 12, usual_refreshes = 0.75;

/* With each frame the cost of the matrix that is not in use fades, until it is tried again. */
static const double fading = 0.98;

/* The constant matrix is given up when it promises to cost this many times as much as the Hessian.
 */
static const double switching_ratio = 1.3;

/* Its rate is that of about the last ten steps. */
static const double rate_memory = 0.9, most_cost = 1e4;

/* Refreshes that do not try the exact Hessian, after it has proved indefinite. */
static const double projected_refreshes = 8;

/* Of an iteration under the Hessian. Multigrid needs several cycles for one. */
static double step_cost(const Preconditioner *preconditioner) {
    return preconditioner->plan.hessian_step == ANDIAMO_GLOBAL_DIRECT ? 2.5 : 30;
}

/* Closes the account of the last minimization, and chooses for the next. */
static void begin(MatrixChoice *choice, const Preconditioner *preconditioner) {
    MatrixCosts *costs = &choice->costs;
    double *used = choice->by_hessian ? &costs->hessian : &costs->constant;
    double *unused = choice->by_hessian ? &costs->constant : &costs->hessian;
    if (costs->hessian == 0)
        costs->hessian = usual_refreshes * refresh_cost(preconditioner) +
                         usual_steps * step_cost(preconditioner);
    if (costs->spent > 0)
        *used += (costs->spent - *used) / 2;
    *unused *= fading;
    choice->by_hessian &= costs->hessian < costs->constant;
    costs->spent = costs->digits = costs->steps = 0;
}

static void switch_to_hessian(MatrixChoice *choice, double constant_cost) {
    choice->by_hessian = true;
    choice->costs.constant = fmin(constant_cost, most_cost);
    choice->costs.spent = 0;
}

/* The rate keeps falling, so the further it is extrapolated, the more the cost is marked up. */
static void review_constant(MatrixChoice *choice, const Iteration *iteration) {
    const MatrixCosts *costs = &choice->costs;
    double left = log10(iteration->progress.residual / fmax(iteration->options->tolerance, 1e-12));
    double total = costs->spent + fmax(left, 1) * costs->steps / fmax(costs->digits, 1e-3);
    if (costs->spent >= costs->hessian / 2 && total > switching_ratio * costs->hessian)
        switch_to_hessian(choice, total * sqrt(total / costs->spent));
}

/* A fresh Hessian gains about a digit with each evaluation. What it gains less is waste. */
static void count_step(MatrixChoice *choice, const Preconditioner *preconditioner,
                       const Iteration *iteration, Occasion occasion) {
    MatrixCosts *costs = &choice->costs;
    double evaluations = (double)iteration->progress.evaluations - costs->evaluations;
    double level = occasion == AFTER_STEP ? log10(iteration->history.products.zg) / 2 : NAN;
    double gain = costs->level - level;
    costs->evaluations += evaluations;
    costs->level = level;
    costs->spent += evaluations * (choice->by_hessian ? step_cost(preconditioner) : 1);
    if (isfinite(gain) && choice->by_hessian) {
        costs->waste += step_cost(preconditioner) * fmax(evaluations - gain, 0);
    } else if (isfinite(gain)) {
        costs->digits = rate_memory * costs->digits + gain;
        costs->steps = rate_memory * costs->steps + evaluations;
    }
}

/* A Hessian is made anew when its age has wasted as much as a new one costs. */
static bool is_due(const MatrixCosts *costs, const Preconditioner *preconditioner,
                   const Iteration *iteration, Occasion occasion) {
    if (occasion == AT_STALL)
        return preconditioner->age > 0;
    if (occasion != AFTER_STEP)
        return false;
    bool is_nearly_done = iteration->progress.residual < 100 * iteration->options->tolerance;
    return costs->waste >= (is_nearly_done ? 2 : 1) * refresh_cost(preconditioner) ||
           iteration->was_relaxed || step_is_blocked(iteration, occasion);
}

/* Projection stiffens whatever is compressed, which slows a bent thin body. So the exact Hessian is
 * taken wherever its factor shows that it is positive definite.  */
static Status make_hessian(MatrixCosts *costs, Preconditioner *preconditioner, const double *x) {
    costs->waste = 0;
    costs->spent += refresh_cost(preconditioner);
    if (costs->projections <= 0 && preconditioner->plan.hessian_step == ANDIAMO_GLOBAL_DIRECT) {
        preconditioner->curvature = EXACT_CURVATURE;
        TRY(preconditioner_assemble(preconditioner, x));
        if (global_step_is_definite(&preconditioner->hessian_step))
            return ANDIAMO_OK;
        costs->projections = 1 + projected_refreshes;
        costs->spent += refresh_cost(preconditioner);
    }
    costs->projections--;
    preconditioner->curvature = PROJECTED_CURVATURE;
    return preconditioner_assemble(preconditioner, x);
}

void matrix_choice_pass(MatrixChoice *choice, const Iteration *iteration) {
    choice->costs.evaluations = (double)iteration->progress.evaluations;
    choice->costs.spent = 0;
}

Status matrix_choice_refresh(MatrixChoice *choice, Preconditioner *preconditioner,
                             const Iteration *iteration, Occasion occasion, bool *refreshed) {
    *refreshed = false;
    if (occasion == AT_CONVERGENCE)
        return ANDIAMO_OK;
    if (occasion == AT_START)
        begin(choice, preconditioner);
    count_step(choice, preconditioner, iteration, occasion);
    if (!choice->by_hessian && occasion == AFTER_STEP)
        review_constant(choice, iteration);
    if (!choice->by_hessian && occasion == AT_STALL)
        switch_to_hessian(choice, most_cost);
    /* A preconditioner of the user's choice may not suit a Hessian. */
    choice->by_hessian &= preconditioner->plan.hessian_step != ANDIAMO_GLOBAL_AUTO &&
                          preconditioner->constant_step.inverse;

    /* Contact resists one direction only, and the constant matrix would glue its surfaces together.
     */
    bool touching = preconditioner->model->contact && preconditioner->model->energy.changing;
    choice->by_hessian |= touching && preconditioner->plan.hessian_step != ANDIAMO_GLOBAL_AUTO &&
                          preconditioner->constant_step.inverse;

    /* No Hessian is made at a frame's start, which may be far from any shape of the body. */
    bool valid = preconditioner_has_hessian(preconditioner);
    if (!choice->by_hessian || (!valid && occasion == AT_START && !touching)) {
        *refreshed = preconditioner_uses_hessian(preconditioner);
        preconditioner->curvature = OWN_CURVATURE;
        preconditioner->age = -1;
        return ANDIAMO_OK;
    }
    if (valid && (occasion == AFTER_STEP || occasion == AT_START))
        preconditioner->age = 1;
    *refreshed = !valid || is_due(&choice->costs, preconditioner, iteration, occasion);
    if (!*refreshed)
        return ANDIAMO_OK;
    choice->costs.level = NAN;
    return make_hessian(&choice->costs, preconditioner, iteration->x);
}

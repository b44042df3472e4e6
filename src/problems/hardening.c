#include "constraints/multipliers.h"
#include "problems/problem.h"

#include <stdio.h>
#include <stdlib.h>
static double X(const char *n, double d) {
    return getenv(n) ? atof(getenv(n)) : d;
}

/* A power of 2, so that a checkpoint's weights come back exactly. */
#define PENALTY_FACTOR X("XF", 4)
#define MOST_PENALTY 1e12

void hardening_begin(Problem *problem) {
    Hardening *hardening = &problem->course.hardening;
    *hardening = (Hardening){.penalty = hardening->penalty,
                             .infeasibility = INFINITY,
                             .mark = INFINITY,
                             .goal = X("XG", 0.01) * problem->course.iteration.progress.residual};
}

bool hardening_has_failed(const Hardening *hardening) {
    return hardening->idle_rounds > X("XP", 3);
}

static Status raise_penalty(Problem *problem) {
    AndiamoGlobalStep step = problem->prepared_step;
    problem->course.hardening.penalty *= PENALTY_FACTOR;
    problem->prepared_step = ANDIAMO_GLOBAL_AUTO;
    TRY(scale_penalty(&problem->energy, PENALTY_FACTOR));
    return problem_prepare_global_step(problem, step);
}

static Status end_round(Problem *problem) {
    Hardening *hardening = &problem->course.hardening;
    Iteration *iteration = &problem->course.iteration;
    Infeasibility off;
    TRY(update_multipliers(&problem->energy, iteration->x, &off));
    hardening->infeasibility = off.worst / problem->edge_length;
    hardening->round_start = iteration->progress.iteration;
    bool met = hardening->infeasibility < iteration->options.hard_tolerance;
    if (met || hardening->infeasibility < X("XR", 0.5) * hardening->mark) {
        hardening->mark = hardening->infeasibility;
        hardening->idle_rounds = 0;
    } else if (++hardening->idle_rounds >= X("XP", 3) && hardening->penalty < MOST_PENALTY) {
        TRY(raise_penalty(problem));
        hardening->mark = hardening->infeasibility;
        hardening->idle_rounds = 0;
    }
    iteration->stalled &= met;
    TRY(iteration_rebase(iteration));
    hardening->goal = X("XG", 0.01) * iteration->progress.residual;
    if (getenv("XV"))
        printf("it %ld pen %g inf %.2e rms %.2e E %.8g res %.1e\n", iteration->progress.iteration,
               hardening->penalty, hardening->infeasibility,
               off.root_mean_square / problem->edge_length, iteration->progress.energy,
               iteration->progress.residual);
    return ANDIAMO_OK;
}

Status hardening_review(Problem *problem) {
    const Hardening *hardening = &problem->course.hardening;
    Iteration *iteration = &problem->course.iteration;
    int64_t age = iteration->progress.iteration - hardening->round_start;
    if (problem->hard_families == 0)
        return ANDIAMO_OK;
    bool settled = hardening->infeasibility < iteration->options.hard_tolerance && age == 0;
    if ((iteration->stalled && !settled) || age >= X("XN", 1000) ||
        (age > 0 && iteration->progress.residual <=
                        fmax(hardening->goal, X("XT", 0.1) * iteration->options.tolerance)))
        TRY(end_round(problem));
    iteration->provisional = !(hardening->infeasibility < iteration->options.hard_tolerance &&
                               hardening->round_start == iteration->progress.iteration);
    return ANDIAMO_OK;
}

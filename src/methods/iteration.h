/* The safeguarded iteration, for any method and any problem. All collective. */
#pragma once

#include "methods/method.h"

/* When the iteration offers to have B made anew. */
typedef enum Occasion {
    AT_START,
    AFTER_CHANGE, /* Of the energy. */
    AFTER_STEP,
    AT_CONVERGENCE,
    AT_STALL
} Occasion;

/* A map G(x) = x - B g(x) that lowers an energy, on vectors spread over the ranks. */
typedef struct FixedPointProblem {
    MPI_Comm comm;
    int64_t size;         /* On this rank. */
    double residual_unit; /* The residual is the norm of B g over this. */
    void *context;

    /* This rank's share of the energy; infinite where x is not admissible. */
    Status (*evaluate)(void *context, const double *x, double *energy, double *gradient);
    Status (*correct)(void *context, const double *gradient, double *correction);

    /* The rest is optional. */
    Status (*refresh)(void *context, Occasion occasion, bool *refreshed); /* B, at x. */
    /* Called when the residual is under the tolerance. May deny that x has converged. */
    bool (*confirm)(void *context);
    /* Fills in a point that the first step may jump to; false after the last. Local. */
    bool (*guess)(void *context, int index, double *point);
    /* As correct, with a cautious B whose step always lowers the energy. */
    Status (*relax)(void *context, const double *gradient, double *correction);
    /* Lowers the factor, 1, so that the step from x to the trial stays clear of a barrier. */
    Status (*max_step)(void *context, const double *x, const double *trial, double *factor);
    void (*project)(void *context, double *trial); /* Into the admissible set. */
    bool (*may_relax)(void *context);              /* Whether that is worth trying now. Local. */
} FixedPointProblem;

typedef struct Iteration {
    Pool memory;
    FixedPointProblem problem;
    const AndiamoSolveOptions *options;
    const Method *method;
    History history;
    double *x, *correction, *trial;
    double *gradient;   /* Of the last evaluation. */
    double *spares[2];  /* For guesses and relaxation. */
    double step_length; /* Of the last step, over that of its proposal. */
    bool was_relaxed;

    AndiamoProgress progress;
    double clock_zero; /* progress.seconds counts from here. */
    double local_seconds, global_seconds;
    double deadline;             /* On the clock; 0 for none. */
    bool wants_to_stop;          /* This rank. */
    bool cancelled, out_of_time; /* Any rank, as of the last reduction. */
    bool converged, stalled;
    bool provisional; /* The energy is yet to change, so only a limit can end the iteration. */
} Iteration;

/* Fills in the method's defaults, or says what is wrong. Local. */
Status resolve_method_options(AndiamoSolveOptions *options);

/* The options are resolved, and outlive the iteration. The caller then fills x. */
Status iteration_create(FixedPointProblem problem, const AndiamoSolveOptions *options,
                        Iteration *iteration);
void iteration_release(Iteration *iteration);

/* Evaluates x as iteration 0, with an empty history. The totals in progress run on. */
Status iteration_start(Iteration *iteration);

/* Goes on from x after the energy has changed, with an empty history. */
Status iteration_rebase(Iteration *iteration);

/* Recomputes the gradient and the correction, after all else was loaded. */
Status iteration_restore(Iteration *iteration);

/* Local. Running out of time counts as ANDIAMO_STOP_ITERATIONS. */
bool iteration_is_finished(const Iteration *iteration, AndiamoStopReason *reason);

/* Takes the plain step if that is lower, but no global step after it. So the iteration must then
 * end, or be rebased. */
Status iteration_polish(Iteration *iteration, bool *moved);

/* Lowers the energy, or else stalls. */
Status iteration_advance(Iteration *iteration);

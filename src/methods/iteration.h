/* The safeguarded iteration, for any method and any problem. All collective. */
#pragma once

#include "methods/method.h"

/* A map G(x) = x - B g(x) that lowers an energy, on vectors spread over the ranks. */
typedef struct FixedPointProblem {
    MPI_Comm comm;
    int64_t size;         /* On this rank. */
    double residual_unit; /* The residual is the norm of B g over this. */
    void *context;

    /* This rank's share of the energy; infinite where x is not admissible. */
    Status (*evaluate)(void *context, const double *x, double *energy, double *gradient);
    Status (*correct)(void *context, const double *gradient, double *correction);
} FixedPointProblem;

typedef struct Iteration {
    Pool memory;
    FixedPointProblem problem;
    AndiamoSolveOptions options;
    const Method *method;
    History history;
    double *x, *gradient, *correction;
    double *trial, *trial_gradient;

    AndiamoProgress progress;
    double started, local_seconds, global_seconds;
    bool wants_to_stop; /* This rank. */
    bool cancelled;     /* Any rank, as of the last reduction. */
} Iteration;

/* Fills in the method's defaults, or says what is wrong. Local. */
Status resolve_method_options(AndiamoSolveOptions *options);

/* The options are resolved. The caller then fills x. */
Status iteration_create(FixedPointProblem problem, const AndiamoSolveOptions *options,
                        Iteration *iteration);
void iteration_release(Iteration *iteration);

/* Evaluates x as iteration 0, with an empty history. */
Status iteration_start(Iteration *iteration);

/* Iterates until there is a reason to stop. The energy falls at every step. */
Status iteration_run(Iteration *iteration, AndiamoStopReason *reason);

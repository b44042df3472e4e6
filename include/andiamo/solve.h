/* Solving a problem, and taking its result. */
#pragma once

#include "andiamo/problems.h"

typedef enum AndiamoMethod {
    ANDIAMO_METHOD_AUTO,     /* The fastest Anderson variant. */
    ANDIAMO_METHOD_ANDERSON, /* Algorithm 1 of Peng et al. 2018. */
    ANDIAMO_METHOD_PLAIN,    /* No acceleration. */
    ANDIAMO_METHOD_LBFGS
} AndiamoMethod;

typedef enum AndiamoGlobalStep {
    ANDIAMO_GLOBAL_AUTO,
    ANDIAMO_GLOBAL_DIRECT,
    ANDIAMO_GLOBAL_MULTIGRID,
    ANDIAMO_GLOBAL_JACOBI
} AndiamoGlobalStep;

typedef enum AndiamoStopReason {
    ANDIAMO_STOP_CONVERGED,     /* The residual is under the tolerance. */
    ANDIAMO_STOP_TARGET_ENERGY, /* The energy is at or under the target. */
    ANDIAMO_STOP_ITERATIONS,    /* The iterations are used up. */
    ANDIAMO_STOP_STALLED,       /* No step lowers the energy in double precision. */
    ANDIAMO_STOP_CANCELLED      /* The progress callback said so. */
} AndiamoStopReason;

/* The names on the command line and in summaries; NULL past the last value. */
ANDIAMO_API const char *andiamo_method_name(AndiamoMethod method);
ANDIAMO_API const char *andiamo_global_step_name(AndiamoGlobalStep step);
ANDIAMO_API const char *andiamo_stop_reason_name(AndiamoStopReason reason);

/* Counts and seconds run from the start of the iterations; iteration 0 is the start. */
typedef struct AndiamoProgress {
    int64_t iteration;
    int64_t evaluations; /* Local steps. */
    int64_t rejected;    /* Iterations whose first candidate the safeguard refused. */
    double seconds;
    double energy;
    double residual; /* RMS vertex move of a plain step over the bounding box's diagonal. */
} AndiamoProgress;

/* Called on every rank after every iteration. Return true to go on; false from any rank stops the
 * solve after one more iteration. */
typedef bool AndiamoProgressCallback(const AndiamoProgress *progress, void *context);

/* The mixing parameter that follows the curvature along the last step. */
#define ANDIAMO_ADAPTIVE_MIXING (-1.0)

typedef struct AndiamoSolveOptions {
    AndiamoMethod method;
    AndiamoGlobalStep global_step;
    int window;             /* History length; 0 for the method's own. */
    double mixing;          /* Positive, ANDIAMO_ADAPTIVE_MIXING, or 0 for the method's own. */
    int64_t max_iterations; /* Negative for no limit; 0 only evaluates the start. */
    double tolerance;       /* On the residual; 0 turns it off. */
    double target_energy;   /* Negative for none. */
    AndiamoProgressCallback *on_progress;
    void *progress_context;
} AndiamoSolveOptions;

ANDIAMO_API AndiamoSolveOptions andiamo_default_solve_options(void);

typedef struct AndiamoSolveReport {
    AndiamoStopReason stop_reason;
    AndiamoProgress last;
    double initial_energy;
    AndiamoSolveOptions used;             /* The options, with every automatic choice filled in. */
    double setup_seconds;                 /* Stating the problem, and preparing the global step. */
    double local_seconds, global_seconds; /* This rank's, within last.seconds. */
} AndiamoSolveReport;

/* Goes on from where the problem's last solve ended, with an empty history. */
ANDIAMO_API AndiamoStatus andiamo_solve(AndiamoProblem *problem, const AndiamoSolveOptions *options,
                                        AndiamoSolveReport *report);

typedef struct AndiamoStatistics {
    double max, mean;
} AndiamoStatistics;

/* How far one family of constraints is from being met. */
typedef struct AndiamoMeasure {
    const char *name; /* Also the name of the result's field. */
    double unit;      /* The length that the values are relative to; 1 where they are no lengths. */
    AndiamoStatistics before, after;
} AndiamoMeasure;

typedef struct AndiamoQuality {
    int count;
    const AndiamoMeasure *measures; /* The problem owns them. */
} AndiamoQuality;

/* Moves the vertices of mesh, the one that the problem was stated on, to the current solution, and
 * gives it one field for each measure. */
ANDIAMO_API AndiamoStatus andiamo_store_result(AndiamoProblem *problem, AndiamoMesh *mesh,
                                               AndiamoQuality *quality);

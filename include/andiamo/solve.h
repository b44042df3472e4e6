/* Solving a problem, and taking its result. */
#pragma once

#include "andiamo/problems.h"

typedef enum AndiamoMethod {
    ANDIAMO_METHOD_AUTO,     /* The fastest Anderson variant. */
    ANDIAMO_METHOD_ANDERSON, /* Algorithm 1 of Peng et al. 2018. */
    ANDIAMO_METHOD_PLAIN,    /* No acceleration. */
    ANDIAMO_METHOD_LBFGS,
    ANDIAMO_METHOD_CHEBYSHEV,
    ANDIAMO_METHOD_AQP,    /* The accelerated quadratic proxy. */
    ANDIAMO_METHOD_NEWTON, /* For deformations, solids and parameterizations. */
    ANDIAMO_METHOD_CM /* Composite majorization, for planar deformations and parameterizations. */
} AndiamoMethod;

/* What an iterate of ANDIAMO_METHOD_ANDERSON must be lower than. */
typedef enum AndiamoSafeguard {
    ANDIAMO_SAFEGUARD_AUTO,
    ANDIAMO_SAFEGUARD_PREVIOUS, /* The last iterate. */
    ANDIAMO_SAFEGUARD_PLAIN,    /* The plain step's result. */
    ANDIAMO_SAFEGUARD_NONE      /* Nothing, so the energy may rise. */
} AndiamoSafeguard;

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
    ANDIAMO_STOP_STALLED,       /* The energy has stopped falling. */
    ANDIAMO_STOP_CANCELLED,     /* The progress callback said so. */
    ANDIAMO_STOP_FRAMES,        /* A simulation has done its frames. */
    ANDIAMO_STOP_INFEASIBLE     /* No penalty brings the hard constraints within their tolerance. */
} AndiamoStopReason;

/* The names on the command line and in summaries; NULL past the last value. */
ANDIAMO_API const char *andiamo_method_name(AndiamoMethod method);
ANDIAMO_API const char *andiamo_safeguard_name(AndiamoSafeguard safeguard);
ANDIAMO_API const char *andiamo_global_step_name(AndiamoGlobalStep step);
ANDIAMO_API const char *andiamo_stop_reason_name(AndiamoStopReason reason);

/* Evaluations, rejections and seconds are totals, over all frames and across checkpoints. */
typedef struct AndiamoProgress {
    int64_t frame;       /* From 1 in a simulation; otherwise 0. */
    int64_t iteration;   /* Within the frame; 0 is the start. */
    int64_t evaluations; /* Local steps. */
    int64_t rejected;    /* Iterations whose first candidate the safeguard refused. */
    double seconds;
    double energy;
    double residual; /* RMS vertex move of a plain step over the bounding box's diagonal. */
} AndiamoProgress;

/* Called on every rank after every iteration. Return true to go on; false from any rank stops the
 * solve after one more iteration. */
typedef bool AndiamoProgressCallback(const AndiamoProgress *progress, void *context);

/* Called on every rank when the solve has stopped and its report is filled in, before the last
 * checkpoint: the place to write the result. All ranks must return the same status. After a failure
 * the checkpoint is still written, and the solve fails. */
typedef AndiamoStatus AndiamoStopCallback(void *context);

/* The mixing parameter that follows the curvature along the last step. */
#define ANDIAMO_ADAPTIVE_MIXING (-1.0)

/* For simulations only. Iteration limits and tolerances hold for each frame. */
typedef struct AndiamoFrameOptions {
    int64_t count;  /* The frame to end with. Default 0. */
    double seconds; /* [s] The most that one frame may take. Default 0, for no limit. */

    /* A native file gets a time series, and a name with %d or %04d in it one mesh for each frame;
     * both begin with frame 0, the start. Any other name gets the last frame. Default NULL.
     * A run that goes on moves aside, with a warning, frames that it does not compute again. */
    const char *path;
    int64_t every; /* Write only the frames that this divides. Default 1. */
    AndiamoWriteOptions write;
} AndiamoFrameOptions;

/* A checkpoint is written whenever the solve stops, also because a frame cannot be written. It
 * replaces the last only once it is whole. */
typedef struct AndiamoCheckpointOptions {
    const char *path; /* Default NULL, for none. */
    int64_t every;    /* Also after every so many iterations, or frames. Default 0, for never. */
    const char *note; /* The caller's own text, which andiamo_resume gives back. Default NULL. */
} AndiamoCheckpointOptions;

typedef struct AndiamoSolveOptions {
    AndiamoMethod method;          /* Default auto. */
    AndiamoSafeguard safeguard;    /* Default auto. */
    AndiamoGlobalStep global_step; /* Default auto. */
    int window;                    /* The length of the history. Default 0, for the method's own. */
    double mixing; /* Positive, or ANDIAMO_ADAPTIVE_MIXING. Default 0, for the method's own. */
    int64_t max_iterations; /* 0 only evaluates the start. Default -1, for no limit. */
    double tolerance;       /* On the residual; 0 for none. Default -1: 1e-8, in a frame 1e-9. */
    double target_energy;   /* [energy] Default -INFINITY, for none. */
    double hard_tolerance;  /* [mean edge length] On the infeasibility. Default 0, for 1e-6. */
    AndiamoProgressCallback *on_progress; /* Default NULL. */
    void *progress_context;               /* For the callbacks. Default NULL. */
    bool keep_history; /* For histories and results; checkpoints always keep it. Default false. */
    AndiamoFrameOptions frames;
    AndiamoCheckpointOptions checkpoint;
    AndiamoStopCallback *on_stop; /* Gets progress_context. Default NULL, for none. */
    /* An iteration that lowers the energy by less than this share of it ends the solve, or the
     * frame, as stalled. Hard constraints are met first. Default 0, for never. */
    double energy_tolerance;
} AndiamoSolveOptions;

ANDIAMO_API AndiamoSolveOptions andiamo_default_solve_options(void);

typedef struct AndiamoSolveReport {
    AndiamoStopReason stop_reason;
    int64_t vertices, cells;
    AndiamoProgress last;
    double initial_energy;
    double infeasibility; /* How far the worst hard constraint is off, over the mean edge length. */
    int64_t iterations;   /* Over all frames. */
    int64_t frames;       /* Finished. */
    int64_t frames_cut_short; /* Of those, by a limit on iterations or seconds. */
    AndiamoSolveOptions used; /* The options, with every automatic choice filled in. */

    /* Of this call, on this rank. */
    double setup_seconds;                /* Stating the problem, and preparing the global step. */
    double solve_seconds, write_seconds; /* The latter for frames and checkpoints. */
    /* Parts of solve_seconds. The first two do not include the others. */
    double local_seconds, global_seconds, halo_seconds, reduction_seconds;

    /* Of this call, over all ranks. */
    double imbalance;                /* The slowest rank's local and global steps over the mean. */
    int64_t messages, message_bytes; /* Of halos. */
    int64_t reductions;

    bool keeps_design; /* It is a planarization, and not a free one. */
    double time;       /* [time] Of the last finished frame. */
} AndiamoSolveReport;

/* Starts where the problem's last solve ended. After andiamo_resume it goes on as if it had never
 * stopped: on the same ranks, threads and instruction set, to the last bit. */
ANDIAMO_API AndiamoStatus andiamo_solve(AndiamoProblem *problem, const AndiamoSolveOptions *options,
                                        AndiamoSolveReport *report);

/* Solves the next frame of a simulation, or takes one iteration of any other problem. That forgets
 * the earlier ones, so several in one andiamo_solve get much further. */
ANDIAMO_API AndiamoStatus andiamo_step(AndiamoProblem *problem, const AndiamoSolveOptions *options,
                                       AndiamoSolveReport *report);

/* Reads a checkpoint, on any number of ranks. The caller frees the mesh and the problem. options
 * gets those of the solve that wrote it, with strings that the problem owns; all may be changed
 * but the method, its window, and frames.every. */
ANDIAMO_API AndiamoStatus andiamo_resume(MPI_Comm comm, const char *path, AndiamoMesh **mesh,
                                         AndiamoProblem **problem, AndiamoSolveOptions *options);

/* As CSV, one row for each call of the progress callback. */
ANDIAMO_API AndiamoStatus andiamo_write_history(AndiamoProblem *problem, const char *path);

typedef struct AndiamoStatistics {
    double max, mean;
} AndiamoStatistics;

/* How far one family of constraints is from being met. */
typedef struct AndiamoMeasure {
    const char *name; /* Also the name of the result's field. */
    double unit;      /* The length that the values are relative to; 1 where they are no lengths. */
    AndiamoStatistics before, after;
} AndiamoMeasure;

/* One number about the whole result: "area_ratio", say. docs/commands.md lists them. */
typedef struct AndiamoFigure {
    const char *name;
    double value;
} AndiamoFigure;

/* The problem owns the arrays. */
typedef struct AndiamoQuality {
    int count;
    const AndiamoMeasure *measures;
    int figure_count;
    const AndiamoFigure *figures;
    const char *faults; /* What the result is warned of, with "; " between; empty if nothing. */
} AndiamoQuality;

/* Makes a new mesh of the current solution, with one field for each measure. With NULL for mesh it
 * only measures. It warns, once for each solve, of a result that has collapsed or turned over. */
ANDIAMO_API AndiamoStatus andiamo_get_result(AndiamoProblem *problem, AndiamoMesh **mesh,
                                             AndiamoQuality *quality);

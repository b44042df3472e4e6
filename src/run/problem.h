/* The public handle: a model, its solver, and how far the run has come. */
#pragma once

#include "io/convergence_log.h"
#include "io/series.h"
#include "model/constructors.h"
#include "model/review.h"
#include "solver/solver.h"

typedef struct RunState {
    double setup_seconds; /* Of building the model, until a solve has reported them. */
    double initial_energy;
    ConvergenceLog convergence_log;
    bool awaits_review; /* The user is yet to be warned of the solution's faults. */
    bool is_unbalanced; /* An elastic model's static solve was cut short. */
    double unmet_by;    /* The infeasibility, if a limit ended the solve too soon; else 0. */
    char faults[MAX_FAULTS_BYTES]; /* Of the last review. */

    int64_t frames, frames_cut_short, frame_iterations; /* Of finished frames. */
    SeriesMark series_mark;
    const char *series_path;
    bool from_checkpoint; /* Files at the paths of its frames may then be another run's. */
    bool frame_pending;   /* Writing the last finished frame has failed. */
} RunState;

typedef struct AndiamoProblem {
    Model model; /* Its pool holds the problem itself. */
    Solver solver;
    RunState run;
} Problem;

/* A custom problem on a scene's mesh. It takes over the scene, which may be NULL. Collective. */
Status create_scene_problem(const Mesh *mesh, struct Scene **scene,
                            const AndiamoCustomOptions *options, Problem **problem);

/* As flattening_model. Collective. */
Status create_flattening(const Mesh *mesh, const AndiamoParameterizeOptions *options,
                         FlatStart start, Problem **problem);

/* Both fill a mesh that domain_to_mesh has made: with x, or with the solution and a field for each
 * measure. The latter also brings the measures up to date, and accepts NULL. Collective. */
Status store_points(const Model *model, const double *x, Mesh *mesh);
Status store_result(Model *model, Mesh *mesh);

/* How a model is minimized: the options, B, the accelerated iteration, and the rounds over hard
 * constraints. A static solve is one minimization, and so is each frame. All collective. */
#pragma once

#include "solver/augmented_lagrangian.h"
#include "solver/contact_rounds.h"
#include "solver/contact_step.h"
#include "solver/matrix_choice.h"

typedef struct Solver {
    Model *model;
    AndiamoSolveOptions options; /* Resolved, but for the global step: other ranks may resume. */
    Plan plan;
    Preconditioner preconditioner;
    MatrixChoice matrix_choice;
    Iteration iteration; /* Its vectors exist only during a solve, or after a resume. */
    AugmentedLagrangian lagrangian;
    ContactRounds contact_rounds;
    ContactStep contact_step;

    bool resumed;        /* A minimization has been loaded, and is to be continued. */
    bool energy_changed; /* Since it was loaded. */
    bool is_legacy; /* The run began in version 0.1.0, and keeps its steps and its stopping rule. */
} Solver;

/* Local. */
void solver_init(Solver *solver, Model *model);
void solver_release(Solver *solver);

/* Checks the options and fills in their defaults. Chooses the global step. */
Status solver_configure(Solver *solver, const AndiamoSolveOptions *options);

/* Sets up the global step and, unless it was resumed, the iteration. */
Status solver_prepare(Solver *solver);

/* Makes room for the iteration's vectors. The totals of its progress run on. */
Status solver_create_iteration(Solver *solver);

/* Begins a minimization from iteration.x, or takes up the one that was resumed. */
Status solver_start(Solver *solver);
Status solver_advance(Solver *solver);

/* Whether a minimization that ended for this reason has fallen short of a solution. */
Status solver_is_cut_short(Solver *solver, AndiamoStopReason reason, bool *cut_short);

/* These are local. */
bool solver_picks_matrix(const Solver *solver);
bool solver_is_finished(const Solver *solver, AndiamoStopReason *reason);

static inline bool solver_is_elastic(const Solver *solver) {
    return solver->model->is_elastic && !solver->is_legacy;
}

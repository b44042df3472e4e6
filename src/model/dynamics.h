/* What a simulation adds to a problem, and how it passes from one frame to the next. The positions
 * after the last finished frame are the problem's x. Arrays go by the owned vertices. */
#pragma once

#include "collision/tunnelling.h"
#include "model/pins.h"
#include "terms/contexts.h"
#include "terms/time_step.h"

/* A vertex of no mass and no stiffness, which would otherwise drop out of the body. It is carried
 * along by the other vertices of its cells. */
typedef struct Passengers {
    bool any; /* On any rank. */
    LocalIndex count;
    LocalIndex *vertices;
    int64_t *carrier_start;
    LocalIndex *carriers;
    Vec3 *moves; /* Of owned vertices and ghosts. */
} Passengers;

/* The part of a frame that one time step covers. Only contact ever needs less than all of it. */
typedef struct Substep {
    int64_t frame;   /* Counted from 1. */
    double from, to; /* As shares of the frame. */
} Substep;

static inline Substep whole_frame(int64_t frame) {
    return (Substep){frame, 0, 1};
}

static inline double substep_share(Substep substep) {
    return substep.to - substep.from;
}

typedef struct Dynamics {
    Vec3 *velocities;
    FrictionState *friction_states; /* NULL without obstacles. */

    Vec3 *earlier_positions, *earlier_velocities; /* Of the frame before; only for BDF2. */

    Substep substep;
    TimeStep step;
    Vec3 *previous, *origin; /* The step's. NULL where the model's x can stand for both. */
    double *masses;
    double *inertias; /* Mass over the square of the step's tau. */
    Vec3 *predictions, *pin_targets;
    Pins pins;
    Passengers passengers;
    Obstacles obstacles;
    SurfaceMemo *memos;
    ObstacleTree obstacle_tree;
    Entry *entries; /* As in Contacts. */

    Anchors inertia_context, pin_context;
    Contacts contact_context;
    int inertia_term, pin_term, contact_term; /* -1 for none. */
} Dynamics;

/* Whether a term depends on the time step, as damping does. Accepts NULL. */
static inline bool dynamics_drives(const Dynamics *dynamics, const Term *term) {
    return dynamics && term->context == &dynamics->step;
}

/* The time at a share of the present step. */
double dynamics_time(const Model *model, double share);

/* Sets the terms up for a step, and fills x with its start. Collective. */
Status dynamics_begin_step(Model *model, Substep substep, double *x);

/* After a resume, gives the terms the weights that they had in that frame. Collective. */
Status dynamics_restore(Model *model, int64_t frame);

/* Other starts for a frame, which suit a stiff body: 0 goes on at the last velocity, and 1 stands
 * still. Fixed vertices are as in `start`. False for any other index. */
bool dynamics_guess(const Model *model, int index, const double *start, double *x);

/* Takes x as the step's solution. Collective. */
Status dynamics_end_step(Model *model, double *x);

/* The state before a frame that is taken in several steps. */
typedef struct FrameStart {
    Vec3 *positions, *velocities;
} FrameStart;

/* Collective. */
Status dynamics_begin_substeps(Pool *pool, const Model *model, FrameStart *start);

/* Leaves all as a single step would have. Collective. */
Status dynamics_end_substeps(Model *model, FrameStart start);

/* After a failure, goes back to the last finished frame. */
void dynamics_undo_substeps(Model *model, FrameStart start);

/* Lets friction take hold of the vertices that are in contact at the problem's x. */
void dynamics_update_friction_states(Model *model);

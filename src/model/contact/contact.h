/* Contact that never intersects. docs/contact.md describes the method.
 *
 * The solver's iterate may intersect. Beside it there is a safe state, which only ever moves along
 * paths that continuous detection has found clear, and which is the result. A minimization is a
 * series of rounds, and the terms of contact change only between them. All collective. */
#pragma once

#include "andiamo/scene.h"
#include "model/builder.h"

typedef struct Contact Contact;

/* Adds the terms, and refuses a start that intersects. Comes after all that fixes vertices, gives
 * them mass, or lists the model's obstacles. */
Status add_contact(Builder *builder, AndiamoContact settings);

/* Accepts NULL. */
void contact_release(Contact *contact);

/* Begins a time step, or a static solve, at the model's solution, with the guess x. */
Status contact_begin(Contact *contact, const double *x);

/* How the solver has left a round. */
typedef struct RoundEnd {
    const double *x;          /* The iterate. */
    const double *correction; /* Newton's, at x; NULL if it is not known. */
    bool solved;              /* To the accuracy. */
    bool balanced;            /* Whether the springs' forces are about right. */
    bool has_budget, out_of_budget, out_of_rounds;
    double accuracy; /* As a share of the motion. */
} RoundEnd;

typedef enum ContactOutcome {
    CONTACT_OPEN,      /* Another round is needed, and the terms may have changed. */
    CONTACT_SETTLED,   /* The iterate is safe, and the terms fit it. */
    CONTACT_CUT_SHORT, /* The safe state must do. */
    CONTACT_TOO_LONG   /* All is as before contact_begin, and a shorter time step is needed. */
} ContactOutcome;

/* Fails if pins or obstacles cannot reach their places even in the shortest step. */
Status contact_end_round(Contact *contact, RoundEnd end, ContactOutcome *outcome);

/* After the last round: finds the forces at x, and then replaces x by the safe state. */
Status contact_finish(Contact *contact, double *x);

/* The root mean square of the moves that errors at x are compared with. */
double contact_motion(const Contact *contact, const double *x);

/* Local. */
double contact_gap(const Contact *contact);

/* What lasts from frame to frame. Arrays go by the owned vertices. */
typedef struct ContactState {
    double *stiffnesses;
    Vec3 *stretches; /* Of friction that holds. */
    Vec3 *forces;
    double drag;   /* The strength with which it steadies the rounds. */
    bool touching; /* Whether anything is within reach. */
} ContactState;

/* Local. */
ContactState *contact_state(Contact *contact);

/* When a round of contact ends: see model/contact/contact.h. All collective. */
#pragma once

#include "model/contact/contact.h"

struct Solver;

typedef struct ContactRounds {
    bool is_open;
    AndiamoStopReason reason; /* Once it is not. */
    int64_t round_start;      /* The iteration. */
    double goal;              /* The residual that ends the round; NaN until it is known. */
    bool out_of_budget;
    int count;
    bool is_too_long; /* The step was given up, and is to be taken in halves. */
} ContactRounds;

/* Before the iteration starts. Both do nothing without contact. */
Status contact_rounds_begin(struct Solver *solver);

/* Whether a step twice as long as the last is likely to succeed. Local. */
bool contact_rounds_were_few(const struct Solver *solver);

/* After each iteration. Once the last round has ended, the iteration's x is free of intersections.
 */
Status contact_rounds_review(struct Solver *solver);

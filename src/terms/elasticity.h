/* What the kinds of materials share. Their weight is Young's modulus times the body's section: 1,
 * a thickness, an area, or the second moment of one.
 *
 * Each has a twin for damping, whose context is the TimeStep and whose weight is also times the
 * damping time. It resists the rate of the same strain, so it leaves rigid motion alone. */
#pragma once

#include "terms/term.h"
#include "terms/time_step.h"

typedef struct Elasticity {
    double poisson;
    double strain_limit; /* 0 for none. */
    const bool *clamped; /* By vertex: whether it is in a cell that pins hold rigid. May be NULL. */
    double surface_modulus; /* Young's modulus times half the depth: stress over curvature. */
} Elasticity;

/* Of the stiffness beyond the strain limit, against Young's modulus. */
#define LIMIT_STIFFNESS 1000.0

/* Lamé's constants, for a Young's modulus of 1. */
typedef struct Lame {
    double mu, lambda;
} Lame;

/* In two dimensions, for plane stress. */
static inline Lame lame_of(const Term *term, int dimension) {
    double nu = PARAMETERS(Elasticity, term)->poisson;
    return (Lame){1 / (2 * (1 + nu)), nu / ((1 + nu) * (1 - (dimension - 1) * nu))};
}

static inline double strain_limit_of(const Term *term) {
    double limit = PARAMETERS(Elasticity, term)->strain_limit;
    return limit > 0 ? limit : INFINITY;
}

/* The factor of the weight: 1 / tau for damping, and 1 for elasticity. */
static inline double rate_factor(const Term *term) {
    const TimeStep *step = term->context;
    return step ? 1 / step->tau : 1;
}

/* An element in the last two frames. The step's origin is no shape that the body ever had, and is
 * strained even by a steady spin. So strains are extrapolated to it, not taken from it. */
typedef struct History {
    Vec3 last[12], before[12];
    double lead; /* origin = last + lead (last - before) */
} History;

static inline History history_of(const Term *term, const LocalIndex *vertices) {
    const TimeStep *step = term->context;
    History history = {.lead = 1 - step->tau / step->length};
    for (int k = 0; k < term->arity; k++) {
        Vec3 last = step->previous[vertices[k]];
        history.last[k] = history.before[k] = last;
        if (history.lead > 0)
            history.before[k] = vec3_add(
                last, vec3_scale(vec3_sub(last, step->origin[vertices[k]]), 1 / history.lead));
    }
    return history;
}

static inline double at_origin(const History *history, double last, double before) {
    return last + history->lead * (last - before);
}

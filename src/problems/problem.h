/* What every problem comes down to: an energy on a domain, and some fixed vertices. */
#pragma once

#include "constraints/energy.h"
#include "linear/global_step.h"
#include "mesh/surface.h"

enum {
    MAX_MEASURES = 8
};

typedef struct AndiamoProblem {
    Pool memory;
    Domain domain;
    Energy energy;
    Surface reference;
    int dimension;
    double scale; /* The diagonal of the rest shape's bounding box. */

    double *start, *x; /* Of the owned vertices. x is NULL until a solve ends. */
    bool *fixed;       /* Of the owned vertices and the ghosts. */
    List fixed_owned;  /* LocalIndex */

    int measure_count;
    AndiamoMeasure measures[MAX_MEASURES];
    Location measure_locations[MAX_MEASURES];

    AndiamoGlobalStep prepared_step; /* ANDIAMO_GLOBAL_AUTO until there is one. */
    GlobalStep global_step;
    double setup_seconds;
} Problem;

static inline int64_t problem_size(const Problem *problem) {
    return (int64_t)problem->domain.owned_count * problem->dimension;
}

static inline const double *problem_solution(const Problem *problem) {
    return problem->x ? problem->x : problem->start;
}

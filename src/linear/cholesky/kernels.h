/* The dense arithmetic of the factorization and of the solves. */
#pragma once

#include "base/simd.h"
#include "linear/cholesky/factor.h"

enum {
    GROUP_COLUMNS = 4,
    PACKED_COLUMNS = 128
};

static inline int strip_rows(void) {
    return simd_level() == SIMD_PORTABLE ? 4 : 8;
}

static inline int64_t panel_value_count(const Panel *panel) {
    int64_t strips = 0;
    for (LocalIndex column = 0, rows = strip_rows(); column < panel->width; column += GROUP_COLUMNS)
        strips += panel->strips - column / rows;
    return strips * GROUP_COLUMNS * strip_rows();
}

/* A dense symmetric matrix, as its lower triangle by columns. The stride is a multiple of two
 * vectors, and there is room for GROUP_COLUMNS more columns. */
typedef struct Front {
    double *values;
    double *pivots, *packed; /* Room for one column, and for PACKED_COLUMNS. */
    int64_t stride;
    int size, width;        /* The first `width` columns are to be eliminated. */
    const double *diagonal; /* Of those columns, in the original matrix. */
    double null_pivot;
    bool parallel;    /* May start threads. */
    bool *indefinite; /* Is set by a pivot that is negative beyond rounding. */
} Front;

typedef struct FrontKernels {
    /* Leaves the Schur complement in the front, and the panel's columns in values. */
    void (*eliminate)(const Front *front, const Panel *panel, float *values, float *inverse_pivots);
    /* Rounds those values into the panel of a compact factor. */
    void (*round)(const float *values, Panel *panel);
} FrontKernels;

/* The buffer has three floats for each row of the tallest panel. */
typedef void PanelSolve(const Factor *factor, const Share *share, float *buffer);

typedef struct SolveKernels {
    PanelSolve *forward, *backward;
} SolveKernels;

SIMD_DECLARE(FrontKernels, front_kernels);
SIMD_DECLARE(SolveKernels, solve_kernels);

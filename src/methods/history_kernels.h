/* The two passes over the history that an iteration makes. */
#pragma once

#include "base/simd.h"
#include "methods/history.h"

/* Stored vectors are padded with zeros to whole chunks. */
enum {
    HISTORY_CHUNK = 512
};

/* The inner products of each s and u with two probes: z and the new u under the Euclidean metric,
 * g and the new y under the energy's. */
typedef struct Sums {
    double votes[VOTES], zz, zg;
    struct {
        double s[2], u[2];
    } pairs[MAX_WINDOW];
} Sums;

typedef struct Proposal {
    const double *x;
    Sample at_x;
    double *trial;
    float *step, *gradient; /* Where to keep these, or NULL. They may be the oldest pair. */
} Proposal;

/* Each works on the chunks [first, end). */
typedef struct HistoryKernels {
    void (*combine)(const History *history, const Combination *step, int64_t first, int64_t end,
                    Proposal proposal);
    /* Also stores the newest u, if there are pairs. */
    void (*observe)(const History *history, int pairs, int64_t first, int64_t end, Sample now,
                    const double *last_correction, Sums *sums);
} HistoryKernels;

SIMD_DECLARE(HistoryKernels, history_kernels);

/* A sparse LDLᵀ factor on one rank: computed in double precision by the multifrontal method, kept
 * in single precision or in 16 bits, and applied to three columns at once on all threads. */
#pragma once

#include "base/vectors.h"
#include "linear/cholesky/schedule.h"

typedef struct FactorSettings {
    /* A pivot under this fraction of its diagonal entry is taken for a null vector's, and replaced
     * by that entry. The factor then solves a consistent singular system. */
    double null_pivot;
    const double *diagonal; /* In place of the matrix's own; may be NULL. */

    /* Rows that are not eliminated; may be NULL. One triangle of what eliminating the others adds
     * among them is appended to schur, as SparseEntry. */
    const bool *kept;
    Pool *schur_memory;
    List *schur;

    bool changing; /* Keeps the analysis, for new values. */
} FactorSettings;

/* A supernode as the solves see it: a strip is as many rows as a vector has floats, and a group is
 * four columns. Each group holds the inverse of its own elimination, minus the identity, strip by
 * strip from its diagonal down. So a solve is only products, which read memory in order. */
typedef struct Panel {
    LocalIndex first, width, strips;
    LocalIndex *rows; /* Into work: its own rows, those below, and padding. */
    void *values;     /* Floats, or in a compact factor multiples of the unit, as int16_t. */
    float unit;
} Panel;

/* What one thread solves in one phase. Its contributions to the rows of later phases go to private
 * slots at the end of work, and one more slot serves as padding. */
typedef struct Share {
    LocalIndex first_panel, panel_count;
    LocalIndex first_slot, slot_count;
    LocalIndex *slot_targets;
} Share;

typedef struct Factor {
    Pool memory;
    LocalIndex size;
    LocalIndex *positions; /* Of each row in work. */
    Float4 *work;          /* A solve's right side, and then its solution. */
    float *inverse_pivots;
    Panel *panels;
    int phase_count, threads;
    Share *shares; /* [phase][thread] */
    int64_t buffer_floats;
    float *buffers; /* One for each thread. */

    bool compact;    /* Whether its values have 16 bits. */
    bool one_column; /* Whether solves may skip the other two. The caller sets it. */
    bool indefinite; /* Whether a pivot was negative. */

    bool analysed; /* Whether these two are kept. */
    Structure structure;
    Schedule schedule;
} Factor;

/* The matrix is symmetric, with both triangles stored. The factor is zeroed, or else that of a
 * changing matrix with its entries in the same places. */
Status factor_compute(Factor *factor, const Sparse *matrix, FactorSettings settings);
void factor_release(Factor *factor);

static inline Float4 *factor_row(const Factor *factor, LocalIndex row) {
    return &factor->work[factor->positions[row]];
}

/* After the forward solve the kept rows hold the right side of the Schur complement; the backward
 * solve expects its solution there. */
void factor_forward(Factor *factor);
void factor_backward(Factor *factor);

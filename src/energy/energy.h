/* The local step: the sum of all terms on a domain, and its gradient.
 *
 * The owned vertices fall into tiles of consecutive indices, and each constraint into the tile of
 * its lowest vertex. A thread copies a tile's points, and the fringe of other points that its
 * constraints reach, into a buffer that stays in its cache while all terms run. What the tile adds
 * to its fringe is summed afterwards, in a fixed order. So there are no locks, tiles can be dealt
 * out as threads fall free, and the result does not depend on the number of threads. */
#pragma once

#include "partition/domain.h"
#include "partition/halo.h"
#include "terms/term.h"

/* A term and this rank's constraints of it. */
typedef struct TermSource {
    Term term;
    int64_t count;
    const LocalIndex *vertices; /* count by arity. */
    const LocalIndex *cells;    /* The cell that each came from, or NULL. */
    const double *data;         /* Of a kind that does not prepare its own. */
} TermSource;

typedef struct Tile {
    LocalIndex first, count;
    LocalIndex fringe_count;
    LocalIndex *fringe;
    int64_t first_fringe_slot;
    bool needs_ghosts;
    bool taken; /* By a thread, in the evaluation that is under way. */
    int slice_count;
    Slice *slices; /* Of the terms that have constraints in it, in their order. */
    double energy;
    double offset; /* What the shifts of its hard terms add to their energy by themselves. */
} Tile;

/* Adds a slot of fringe_gradient to a vertex. */
typedef struct Spill {
    LocalIndex slot, vertex;
} Spill;

typedef struct Energy {
    const Domain *domain;
    Pool memory;
    int dimension;      /* Vectors have this many values for each owned vertex. */
    double edge_length; /* A typical one. Only the Hessians of hard terms need it. */
    int term_count;
    Term *terms;
    int tile_shift, tile_count;
    Tile *tiles;

    Double4 *fringe_gradient;
    int64_t *spill_start; /* By the tile that receives; the ghosts count as one more. */
    Spill *spills;
    Halo halo;
    double *ghost_points, *ghost_gradient;

    int threads;
    LocalIndex buffer_size; /* Points in the largest tile with its fringe. */
    Double4 *buffers;       /* For each thread, points and then their gradient. */
    int sum_count;
    double *sums; /* Of all terms: see sums.h. */
    List partial_sums;
    bool has_hessian, has_max_step; /* Of any term, on any rank. */

    struct Energy *changing; /* The elements that energy_update_sets has found; NULL for none. */
    int64_t revision;        /* Grows whenever they change. */
    double *own_gradient;    /* Of a changing energy, before it is added. */
} Energy;

#define FOR_EACH_SLICE(slice, tile)                                                                \
    for (const Slice *(slice) = (tile)->slices; (slice) < (tile)->slices + (tile)->slice_count;    \
         (slice)++)

/* Collective, as are all that return a status. */
Status energy_create(const Domain *domain, int dimension, const TermSource *sources, int count,
                     Energy *energy);
void energy_release(Energy *energy);

/* value gets this rank's share. */
Status energy_evaluate(Energy *energy, const double *x, double *value, double *gradient);

/* The share of the way from x to trial that every term allows, at most 1. */
Status energy_max_step(Energy *energy, const double *x, const double *trial, double *share);

/* Has each changing term find its elements at x. */
Status energy_update_sets(Energy *energy, const double *x);

/* Has a term's kind prepare its data again, after its context changed. Accepts -1. */
void energy_refresh(Energy *energy, int term);

/* Copies a tile's points into the calling thread's buffer. The ghosts must be up to date. */
Double4 *energy_load_tile(const Energy *energy, const Tile *tile, const double *x);

static inline LocalIndex tile_size(const Tile *tile) {
    return tile->count + tile->fringe_count;
}

/* The domain's index of a point of the tile. */
static inline LocalIndex tile_vertex(const Tile *tile, LocalIndex point) {
    return point < tile->count ? tile->first + point : tile->fringe[point - tile->count];
}

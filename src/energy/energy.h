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
} TermSource;

typedef struct Tile {
    LocalIndex first, count;
    LocalIndex fringe_count;
    LocalIndex *fringe;
    int64_t first_fringe_slot;
    bool needs_ghosts;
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
    int dimension; /* Vectors have this many values for each owned vertex. */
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
} Energy;

/* Collective, as are all that return a status. */
Status energy_create(const Domain *domain, int dimension, const TermSource *sources, int count,
                     Energy *energy);
void energy_release(Energy *energy);

/* value gets this rank's share. */
Status energy_evaluate(Energy *energy, const double *x, double *value, double *gradient);

/* Has a term's kind prepare its data again, after its context changed. Accepts -1. */
void energy_refresh(Energy *energy, int term);

/* A term's constraints in a tile, which may be none. */
Slice tile_slice(const Energy *energy, int tile, int term);

/* Copies a tile's points into the calling thread's buffer. The ghosts must be up to date. */
Double4 *energy_load_tile(const Energy *energy, const Tile *tile, const double *x);

/* The domain's index of a point of the tile. */
static inline LocalIndex tile_vertex(const Tile *tile, LocalIndex point) {
    return point < tile->count ? tile->first + point : tile->fringe[point - tile->count];
}

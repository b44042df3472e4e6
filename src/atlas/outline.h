/* The boundary of a flat mesh, which must not cross itself. Without a flipped triangle, that is
 * enough to keep the mesh from overlapping (Lipman 2014).
 *
 * Edges come in groups, and only those of one group can meet. Within a group they follow their
 * loops, so that any run of them is compact, and halving the runs gives a tree of bounds. */
#pragma once

#include "base/pool.h"
#include "base/vec2.h"

typedef struct Outline {
    LocalIndex group_count;
    int64_t *group_start;
    LocalIndex (*edges)[2]; /* Two vertices, with the mesh on the left. */
    double *gaps;           /* Of each edge's first vertex: see terms/barrier.h. */
    struct Bounds *nodes;
} Outline;

/* The caller fills the edges and their gaps, and the groups unless there is one. */
Status outline_allocate(Pool *pool, LocalIndex group_count, int64_t edge_count, Outline *outline);

/* The first vertex of one edge, and another edge. */
typedef GlobalIndex PairKey;

typedef struct Pair {
    LocalIndex vertices[3];
    double gap;
} Pair;

static inline Pair outline_pair(const Outline *outline, PairKey key) {
    const LocalIndex *own = outline->edges[key >> 32], *other = outline->edges[key & INT32_MAX];
    return (Pair){{own[0], other[0], other[1]}, outline->gaps[key >> 32]};
}

/* A set of pairs is made with this reach, in gaps, so that it lasts for some steps. */
#define SET_REACH 12.0

/* Replaces the keys by those of the pairs within `reach` times their gap, ascending. Those
 * that are close along their loop must be nearer, but include all within their gap. */
void outline_find_pairs(const Outline *outline, const Vec2 *x, double reach, Pool *pool,
                        List *keys);

/* The share of the way to the trial, up to `most`, in which no pair comes near to touching. If
 * `known` is not NULL, no pair outside it comes within its gap either. */
double outline_limit_step(const Outline *outline, const Vec2 *x, const Vec2 *trial,
                          const List *known, double most);

/* Whether two edges of a group cross or touch, other than at a vertex that they share. */
bool outline_crosses(const Outline *outline, const Vec2 *x);

double outline_area(const Outline *outline, LocalIndex group, const Vec2 *x);
Rectangle outline_bounds(const Outline *outline, LocalIndex group, const Vec2 *x);

/* The area that lies on other area of its group, sampled along lines. */
Status outline_overlap(const Outline *outline, const Vec2 *x, double *overlap);

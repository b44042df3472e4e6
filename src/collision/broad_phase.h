/* Bounds of moving primitives, and a tree of them. */
#pragma once

#include "base/vectors.h"
#include "collision/surfaces.h"

/* The extent along x, y, z and a diagonal, at the times 0 and 1. Paths are straight, so a plane
 * that parts two bounds at both times parts them throughout. Unlike boxes around whole paths, these
 * stay apart when their contents move together. */
typedef struct Bounds {
    Float4 low[2], high[2];
} Bounds;

typedef int32_t Mask4 __attribute__((vector_size(16)));

static inline bool bounds_meet(const Bounds *a, const Bounds *b) {
    typedef int64_t Halves __attribute__((vector_size(16)));
    Halves apart = (Halves)(((a->low[0] > b->high[0]) & (a->low[1] > b->high[1])) |
                            ((b->low[0] > a->high[0]) & (b->low[1] > a->high[1])));
    return (apart[0] | apart[1]) == 0;
}

static inline Float4 choose4(Mask4 mask, Float4 if_set, Float4 otherwise) {
    return (Float4)((mask & (Mask4)if_set) | (~mask & (Mask4)otherwise));
}

static inline Bounds bounds_join(const Bounds *a, const Bounds *b) {
    Bounds both;
    for (int time = 0; time < 2; time++) {
        both.low[time] = choose4(a->low[time] < b->low[time], a->low[time], b->low[time]);
        both.high[time] = choose4(a->high[time] > b->high[time], a->high[time], b->high[time]);
    }
    return both;
}

/* With its radius and reach, and rounded outwards. All bounds must be about one origin. */
Bounds vertex_bounds(const SweptVertex *vertex, Vec3 origin);

enum {
    TREE_SHIFT = 2, /* A node has four children. */
    MOST_LEVELS = 17
};

/* Level 0 has the items in a spatial order. Node i of a level joins nodes 4i to 4i + 3 below. */
typedef struct Tree {
    int level_count; /* 0 without items. */
    LocalIndex counts[MOST_LEVELS];
    Bounds *levels[MOST_LEVELS];
} Tree;

/* Builds it over leaves that are in order, and that it does not copy. Local. */
Status tree_create(Pool *pool, Bounds *leaves, LocalIndex count, Tree *tree);

/* Calls visit for each leaf from `first` on that meets the bounds, in ascending order. */
void tree_search(const Tree *tree, const Bounds *bounds, LocalIndex first,
                 void (*visit)(void *context, LocalIndex leaf), void *context);

/* Bounds of moving primitives, and a tree of them. */
#pragma once

#include "base/vectors.h"
#include "collision/surfaces.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

/* The extent along x, y, z and a diagonal, at the times 0 and 1. Paths are straight, so a plane
 * that parts two bounds at both times parts them throughout. Unlike boxes around whole paths, these
 * stay apart when their contents move together. */
typedef struct Bounds {
    Float4 low[2], high[2];
} Bounds;

typedef int32_t Mask4 __attribute__((vector_size(16)));

static inline bool bounds_meet(const Bounds *a, const Bounds *b) {
    Mask4 apart = ((a->low[0] > b->high[0]) & (a->low[1] > b->high[1])) |
                  ((b->low[0] > a->high[0]) & (b->low[1] > a->high[1]));
#ifdef __x86_64__
    return _mm_movemask_ps((__m128)apart) == 0;
#else
    return (apart[0] | apart[1] | apart[2] | apart[3]) == 0;
#endif
}

#ifdef __x86_64__
#define smaller4 _mm_min_ps
#define larger4 _mm_max_ps
#else
static inline Float4 choose4(Mask4 mask, Float4 if_set, Float4 otherwise) {
    return (Float4)((mask & (Mask4)if_set) | (~mask & (Mask4)otherwise));
}

#define smaller4(a, b) choose4((a) < (b), a, b)
#define larger4(a, b) choose4((a) > (b), a, b)
#endif

static inline Bounds bounds_join(const Bounds *a, const Bounds *b) {
    Bounds both;
    for (int time = 0; time < 2; time++) {
        both.low[time] = smaller4(a->low[time], b->low[time]);
        both.high[time] = larger4(a->high[time], b->high[time]);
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

/* Finds the pairs of primitives that meet or end near each other, over all ranks. */
#pragma once

#include "collision/narrow_phase.h"

/* Bodies meet themselves, each other and obstacles. Obstacles do not meet each other. */
typedef struct CollisionSearch {
    MPI_Comm comm;
    const Surfaces *bodies, *obstacles;
    double clearance; /* As in NarrowPhase; no more than the sum of two reaches. */
} CollisionSearch;

/* Lists the pairs that are near. Each is on one rank, which holds a body's facet of it, and their
 * order does not depend on the threads. They point into the surfaces and the pool. Collective. */
Status find_pairs(Pool *pool, CollisionSearch search, List *pairs);

/* The same at time 0, for surfaces that are still. An edge that passes through a face is listed
 * too, with a distance of 0 and a time of 0, as its first vertex against the face. Collective. */
Status find_intersections(Pool *pool, CollisionSearch search, List *pairs);

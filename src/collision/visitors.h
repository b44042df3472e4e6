/* Brings together facets that may meet, wherever the partition has put them.
 *
 * Every rank publishes a few bounds that cover its own facets. A facet that meets another rank's
 * cover visits that rank. So a rank holds its own surfaces and what lies close to them. */
#pragma once

#include "collision/broad_phase.h"

typedef struct Visitor {
    SweptVertex vertices[3];
    unsigned primitives;
    GlobalIndex cell;
} Visitor;

/* The tree is over the bodies' facets. Of two ranks, only one gets the other's bodies. An
 * obstacle's facet visits every rank that it may meet, its own too. Collective. */
Status exchange_visitors(Pool *pool, MPI_Comm comm, const Surfaces *bodies, const Tree *tree,
                         const Surfaces *obstacles, Vec3 origin, List *visitors);

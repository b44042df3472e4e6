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
    LocalIndex group; /* Its node in the sender's tree; -1 for an obstacle's facet. */
    bool meets_only_staying;
} Visitor;

/* Of two ranks, one sends only its facets that do not stay. The other's facets come to meet those
 * that do. So each tests about half of their pairs, and a pair keeps its rank as things move. */
static inline bool facet_stays(const Facet *facet) {
    return mix_bits((uint64_t)facet->cell >> 8) & 1;
}

/* The tree is over the bodies' facets. An obstacle's facet visits every rank that it may meet, its
 * own too. Collective. */
Status exchange_visitors(Pool *pool, MPI_Comm comm, const Surfaces *bodies, const Tree *tree,
                         const Surfaces *obstacles, Vec3 origin, List *visitors);

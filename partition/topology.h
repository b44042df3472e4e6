/* What lies around each owned vertex of a domain, and its edges. */
#pragma once

#include "partition/domain.h"

/* For each owned vertex, the far ends of the cell edges that meet in it: for each corner, the next
 * and the previous vertex of a polygon, or the other three of a tetrahedron. */
typedef struct Stars {
    int64_t *start;
    LocalIndex *spokes;
} Stars;

Status stars_create(Pool *pool, const Domain *domain, Stars *stars);

typedef struct Edges {
    LocalIndex count;
    LocalIndex (*ends)[2]; /* The first end is owned. */
    int64_t total;         /* Over all ranks, as the next two. */
    int64_t lone_total;    /* Edges of one cell only. */
    double mean_length;
} Edges;

/* Each edge once, on the rank that owns its lower-numbered end. Collective. */
Status edges_create(Pool *pool, const Domain *domain, const Stars *stars, Edges *edges);

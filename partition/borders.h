/* The borders of a set of triangles that is spread over the ranks. */
#pragma once

#include "base/tally.h"
#include "partition/topology.h"

typedef struct Borders {
    LocalIndex count; /* Of closed chains of sides, over all ranks. Those that touch are one. */
    /* Sides that are neither a border nor met by as many in the other direction, by a vertex. */
    Tally tangles;
    int64_t side_count; /* Those of this rank's triangles that belong to no other triangle. */
    LocalIndex (*sides)[2];
    LocalIndex *of_side;
} Borders;

/* The triangles have their `cells`. Collective. */
Status borders_create(Pool *pool, const Domain *domain, const RowList *triangles, Borders *borders);

/* -1 if the side is on none. */
LocalIndex border_of(const Borders *borders, LocalIndex from, LocalIndex to);

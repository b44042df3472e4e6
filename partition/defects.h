/* What is wrong with a mesh. */
#pragma once

#include "base/tally.h"
#include "partition/domain.h"

enum {
    DEFECT_KINDS = ANDIAMO_DEFECT_MISORIENTED_EDGES + 1
};

typedef struct Defects {
    Tally tallies[DEFECT_KINDS]; /* Over all ranks. */
    LocalIndex *sound_cells;     /* Each cell's own index, or -1 if it is degenerate. */
} Defects;

/* Collective. */
Status find_defects(Pool *pool, const Domain *domain, Defects *defects);

/* One warning for all. */
void warn_of_defects(const Domain *domain, const Defects *defects);

/* How many items have some fault, and the first of them, for a message. */
#pragma once

#include "base/index.h"
#include "base/ranks.h"

typedef struct Tally {
    int64_t count;
    GlobalIndex first;
} Tally;

static inline Tally tally_none(void) {
    return (Tally){0, INT64_MAX};
}

static inline void tally_add(Tally *tally, GlobalIndex item) {
    tally->count++;
    tally->first = SMALLER(tally->first, item);
}

static inline Tally tally_over_ranks(MPI_Comm comm, Tally tally) {
    MPI_Allreduce(MPI_IN_PLACE, &tally.first, 1, MPI_INT64_T, MPI_MIN, comm);
    return (Tally){total_count(comm, tally.count), tally.first};
}

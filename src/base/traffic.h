/* What this process has sent while iterating, and how long it has waited. */
#pragma once

#include "base/ranks.h"

typedef struct Traffic {
    int64_t messages, bytes; /* Of halos. */
    int64_t reductions;
    double halo_seconds, reduction_seconds;
} Traffic;

extern Traffic traffic;

/* MPI_Allreduce, in place, and counted. */
void reduce_over_ranks(MPI_Comm comm, void *values, int count, MPI_Datatype type, MPI_Op operation);

static inline void sum_over_ranks(MPI_Comm comm, void *values, int count, MPI_Datatype type) {
    reduce_over_ranks(comm, values, count, type, MPI_SUM);
}

/* A clock that stands still during halos and reductions. */
static inline double working_seconds(void) {
    return seconds_now() - traffic.halo_seconds - traffic.reduction_seconds;
}

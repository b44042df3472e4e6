/* Limits on the threads within a scope, as for a small problem on a large machine. */
#pragma once

#include "base/index.h"
#include "base/ranks.h"

#include <omp.h>

enum {
    FEWEST_VERTICES_A_THREAD = 512,
    HARMLESS_THREADS = 4 /* So few cost next to nothing, whatever the size. */
};

/* Returns the caller's count, to be restored. One limit serves all loops over a mesh, because
 * OpenMP ends and starts threads whenever the size of a team changes. */
static inline int limit_threads(MPI_Comm comm, GlobalIndex vertices) {
    int threads = omp_get_max_threads();
    int64_t useful = vertices / size_of(comm) / FEWEST_VERTICES_A_THREAD;
    omp_set_num_threads((int)SMALLER(threads, LARGER(useful, HARMLESS_THREADS)));
    return threads;
}

/* Accepts 0, for no limit set. */
static inline void restore_threads(const int *threads) {
    if (*threads > 0)
        omp_set_num_threads(*threads);
}

#define LIMIT_THREADS_IN_SCOPE(comm, vertices)                                                     \
    __attribute__((cleanup(restore_threads), unused)) int callers_threads =                        \
        limit_threads(comm, vertices)

static inline int use_one_thread(void) {
    int threads = omp_get_max_threads();
    omp_set_num_threads(1);
    return threads;
}

/* For work whose rounding must not depend on the threads. */
#define ONE_THREAD_IN_SCOPE                                                                        \
    __attribute__((cleanup(restore_threads), unused)) int callers_threads = use_one_thread()

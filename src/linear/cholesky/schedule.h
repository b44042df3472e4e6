/* Deals the supernodes out to threads, in phases. Within a phase no thread needs another's work. */
#pragma once

#include "linear/cholesky/structure.h"

/* A share is what one thread does in one phase: phase * threads + thread. */
typedef struct Schedule {
    int phase_count, threads;
    LocalIndex *share_of; /* By supernode. */
    int64_t *share_start; /* Into sequence. */
    LocalIndex *sequence; /* Supernodes by share, children first. */
} Schedule;

Status schedule_create(Pool *pool, const Structure *structure, int threads, Schedule *schedule);

/* Whether thread 0 has all of a phase. */
static inline bool schedule_is_serial(const Schedule *schedule, int phase) {
    const int64_t *start = &schedule->share_start[phase * schedule->threads];
    return start[1] == start[schedule->threads];
}

/* Shorthands for MPI, and the clock. */
#pragma once

#include <mpi.h>
#include <stdint.h>

static inline int rank_of(MPI_Comm comm) {
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    return rank;
}

static inline int size_of(MPI_Comm comm) {
    int size = 1;
    MPI_Comm_size(comm, &size);
    return size;
}

static inline int64_t total_count(MPI_Comm comm, int64_t count) {
    MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_INT64_T, MPI_SUM, comm);
    return count;
}

/* The sum over the lower ranks. */
static inline int64_t count_before(MPI_Comm comm, int64_t count) {
    int64_t inclusive = 0;
    MPI_Scan(&count, &inclusive, 1, MPI_INT64_T, MPI_SUM, comm);
    return inclusive - count;
}

static inline double reduce_real(MPI_Comm comm, double value, MPI_Op operation) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, comm);
    return value;
}

static inline double seconds_now(void) {
    return MPI_Wtime();
}

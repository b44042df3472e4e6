#include "base/traffic.h"

Traffic traffic;

void reduce_over_ranks(MPI_Comm comm, void *values, int count, MPI_Datatype type,
                       MPI_Op operation) {
    double started = seconds_now();
    MPI_Allreduce(MPI_IN_PLACE, values, count, type, operation, comm);
    traffic.reduction_seconds += seconds_now() - started;
    traffic.reductions++;
}

#include "base/traffic.h"

Traffic traffic;

void sum_over_ranks(MPI_Comm comm, void *values, int count, MPI_Datatype type) {
    double started = seconds_now();
    MPI_Allreduce(MPI_IN_PLACE, values, count, type, MPI_SUM, comm);
    traffic.reduction_seconds += seconds_now() - started;
    traffic.reductions++;
}

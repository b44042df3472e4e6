/* A library to preload. It counts every collective call of a program through MPI's profiling
 * interface, whoever makes it, and rank 0 prints the count at the end. */
#include <mpi.h>
#include <stdio.h>

static long count;

#define COUNTED(name, parameters, arguments)                                                       \
    __attribute__((visibility("default"))) int MPI_##name parameters {                             \
        count++;                                                                                   \
        return PMPI_##name arguments;                                                              \
    }

/* clang-format off */
COUNTED(Allreduce,
        (const void *from, void *to, int size, MPI_Datatype type, MPI_Op op, MPI_Comm comm),
        (from, to, size, type, op, comm))
COUNTED(Iallreduce,
        (const void *from, void *to, int size, MPI_Datatype type, MPI_Op op, MPI_Comm comm,
         MPI_Request *request),
        (from, to, size, type, op, comm, request))
COUNTED(Bcast, (void *values, int size, MPI_Datatype type, int root, MPI_Comm comm),
        (values, size, type, root, comm))
COUNTED(Barrier, (MPI_Comm comm), (comm))
/* clang-format on */

__attribute__((visibility("default"))) int MPI_Finalize(void) {
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (rank == 0)
        printf("collectives %ld\n", count);
    return PMPI_Finalize();
}

/* What the Python package needs of the very MPI that the library was built with. */
#include <mpi.h>
#include <stdlib.h>

int glue_start(void);
void glue_stop(void);
int glue_comm_bytes(void);
void glue_comm(const int *fortran_handle, MPI_Comm *comm);

/* Returns whether MPI had yet to be started. */
int glue_start(void) {
    int started = 0, provided = 0;
    MPI_Initialized(&started);
    if (started)
        return 0;
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0); /* A lone process needs no daemon. */
    MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided);
    return 1;
}

void glue_stop(void) {
    MPI_Finalize();
}

int glue_comm_bytes(void) {
    return (int)sizeof(MPI_Comm);
}

/* NULL stands for the world. */
void glue_comm(const int *fortran_handle, MPI_Comm *comm) {
    *comm = fortran_handle ? MPI_Comm_f2c(*fortran_handle) : MPI_COMM_WORLD;
}

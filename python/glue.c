/* What the Python package needs beside the library: the very MPI that it was built with, and the
 * program's reader of problem files. */
#include "cli/job.h"

#include <stdlib.h>

ANDIAMO_API int glue_start(void);
ANDIAMO_API void glue_stop(void);
ANDIAMO_API void glue_abort(void);
ANDIAMO_API bool glue_allows_threads(void);
ANDIAMO_API int glue_comm_bytes(void);
ANDIAMO_API int glue_self(void);
ANDIAMO_API void glue_comm(const int *fortran_handle, MPI_Comm *comm);
ANDIAMO_API void glue_place(MPI_Comm comm, int rank_and_size[2]);
ANDIAMO_API AndiamoStatus glue_read_problem(char *path, AndiamoProblem **problem,
                                            AndiamoSolveOptions *options, double *time_limit,
                                            const char **message);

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

void glue_abort(void) {
    MPI_Abort(MPI_COMM_WORLD, 1);
}

bool glue_allows_threads(void) {
    int provided = 0;
    MPI_Query_thread(&provided);
    return provided >= MPI_THREAD_SERIALIZED;
}

int glue_comm_bytes(void) {
    return (int)sizeof(MPI_Comm);
}

/* The Fortran handle of MPI_COMM_SELF. */
int glue_self(void) {
    return MPI_Comm_c2f(MPI_COMM_SELF);
}

/* NULL stands for the world. */
void glue_comm(const int *fortran_handle, MPI_Comm *comm) {
    *comm = fortran_handle ? MPI_Comm_f2c(*fortran_handle) : MPI_COMM_WORLD;
}

void glue_place(MPI_Comm comm, int rank_and_size[2]) {
    MPI_Comm_rank(comm, &rank_and_size[0]);
    MPI_Comm_size(comm, &rank_and_size[1]);
}

AndiamoStatus glue_read_problem(char *path, AndiamoProblem **problem, AndiamoSolveOptions *options,
                                double *time_limit, const char **message) {
    set_message("%s", "");
    AndiamoStatus status = read_problem_file(path, problem, options, time_limit);
    *message = final_message();
    return status;
}

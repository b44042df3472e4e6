/* What the Python package needs beside the library: the very MPI that it was built with, and the
 * program's reader of problem files. */
#include "cli/job.h"
#include "cli/launcher.h"
#include "cli/platform.h"

ANDIAMO_API bool glue_has_started(void);
ANDIAMO_API const char *glue_start(bool alone);
ANDIAMO_API const char *glue_mpi_name(void);
ANDIAMO_API bool glue_is_self_contained(void);
ANDIAMO_API void glue_stop(void);
ANDIAMO_API void glue_abort(void);
ANDIAMO_API bool glue_allows_threads(void);
ANDIAMO_API int glue_comm_bytes(void);
ANDIAMO_API int glue_world_size(void);
ANDIAMO_API int glue_self(void);
ANDIAMO_API void glue_comm(const int *fortran_handle, MPI_Comm *comm);
ANDIAMO_API void glue_place(MPI_Comm comm, int rank_and_size[2]);
ANDIAMO_API AndiamoStatus glue_read_problem(char *path, AndiamoProblem **problem,
                                            AndiamoSolveOptions *options, double *time_limit,
                                            const char **message);

bool glue_has_started(void) {
    int started = 0;
    MPI_Initialized(&started);
    return started;
}

/* Starts MPI if need be. Returns NULL, or why this task must not go on. */
const char *glue_start(bool alone) {
    if (!glue_has_started()) {
        if (!launcher_prepare(alone))
            return launcher_mismatch();
        platform_start_embedded();
    }
    return launcher_is_joined() ? NULL : launcher_mismatch();
}

const char *glue_mpi_name(void) {
    return mpi_library_name();
}

bool glue_is_self_contained(void) {
#ifdef ANDIAMO_SELF_CONTAINED
    return true;
#else
    return false;
#endif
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

int glue_world_size(void) {
    int size = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    return size;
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

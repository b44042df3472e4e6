/* The library's references to communicators, and what follows a failure on some of their ranks. */
#include "base/communicators.h"

#include "base/petsc.h"
#include "base/ranks.h"

#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

enum {
    FAILURE_TAG = 7300
};

/* How long a rank that has failed waits for the others to fail too. */
static const double patience_seconds = 10;

/* Of the newest mesh or problem. The count never exceeds the references that are left. */
static MPI_Comm newest_comm;
static int64_t newest_references;

Status retain_comm(MPI_Comm comm, MPI_Comm *inner) {
    if (!PetscInitializeCalled)
        return BAD_INPUT("call andiamo_initialize first");
    TRY_PETSC(PetscCommDuplicate(comm, inner, NULL));
    newest_references = *inner == newest_comm ? newest_references + 1 : 1;
    newest_comm = *inner;
    return ANDIAMO_OK;
}

void release_comm(MPI_Comm *inner) {
    if (!*inner || *inner == MPI_COMM_NULL)
        return;
    newest_references -= *inner == newest_comm && newest_references > 0;
    PetscCommDestroy(inner);
}

/* A barrier with a deadline. It uses no collective, as other ranks may be waiting in one. */
static bool do_all_arrive(MPI_Comm comm, double deadline) {
    int rank = rank_of(comm), size = size_of(comm);
    for (int step = 1; step < size; step *= 2) {
        MPI_Request requests[2];
        int done = 0;
        MPI_Irecv(NULL, 0, MPI_BYTE, (rank + size - step) % size, FAILURE_TAG, comm, &requests[0]);
        MPI_Isend(NULL, 0, MPI_BYTE, (rank + step) % size, FAILURE_TAG, comm, &requests[1]);
        for (; !done && seconds_now() < deadline; usleep(100))
            MPI_Testall(2, requests, &done, MPI_STATUSES_IGNORE);
        if (!done)
            return false;
    }
    return true;
}

void abort_unless_all_failed(void) {
    if (newest_references == 0)
        return;
    /* Higher ranks wait longer, so that one of several ends the job and prints. */
    double delay = (double)rank_of(newest_comm) / size_of(newest_comm);
    if (do_all_arrive(newest_comm, seconds_now() + patience_seconds * (1 + delay)))
        return;
    fprintf(stderr, "andiamo: on rank %d: %s\n", rank_of(newest_comm), andiamo_last_error());
    MPI_Abort(newest_comm, ANDIAMO_FAILED);
}

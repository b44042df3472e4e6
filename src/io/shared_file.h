/* An existing file to which all ranks write runs of bytes. Functions that return a status are
 * collective, and a failure names the system's cause. */
#pragma once

#include "io/io_hints.h"

#include <stdbool.h>

typedef struct SharedFile {
    MPI_Comm comm;
    const char *path; /* NULL while the file is closed. */
    const char *name; /* For messages. */
    IoHints hints;
    int descriptor;
    MPI_File handle; /* Opened for the first large run. */
    bool without_mpi_io;
    bool dirty_elsewhere; /* Other ranks than the first may hold bytes that are not on the disk. */
} SharedFile;

/* A new file, which is empty, is created again if hints may choose its striping. */
Status shared_file_open(SharedFile *file, MPI_Comm comm, const char *path, const char *name,
                        bool is_new);

/* Each rank gives one run, which may be empty. */
Status shared_file_write(SharedFile *file, int64_t offset, const void *bytes, int64_t size);

/* Waits until what every rank has written is on the disk. */
Status shared_file_sync(SharedFile *file);

/* Collective. Accepts a file that is zeroed or closed. */
void shared_file_close(SharedFile *file);

/* These are local, and return 0 or an errno. */
int write_fully(int descriptor, int64_t offset, const void *bytes, int64_t size);
int sync_descriptor(int descriptor);

/* Turns any rank's errno into the failure of all. */
Status agree_on_writing(MPI_Comm comm, const char *name, int error);

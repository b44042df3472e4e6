/* An output is written beside its path and renamed into place when it is whole and on the disk, so
 * a failure never costs an earlier file. */
#pragma once

#include "base/error.h"

#include <limits.h>
#include <stdbool.h>

typedef struct StagedFile {
    MPI_Comm comm;
    const char *path;         /* As the user wrote it. */
    char target[PATH_MAX];    /* Where links lead. */
    char temporary[PATH_MAX]; /* What to write to; the same on every rank. */
    bool pending;             /* This rank has a temporary file to rename or remove. */
} StagedFile;

/* Creates the temporary file, empty. A device or pipe is written in place. Collective. */
Status staged_open(StagedFile *file, MPI_Comm comm, const char *path);

/* Call once every rank has closed the temporary file. Any other rank than the first that has
 * written to it must have synchronized it. Collective. */
Status staged_commit(StagedFile *file);

/* Removes the temporary file, unless it was committed. */
void staged_discard(StagedFile *file);

/* Removes the temporary files that killed processes have left for this path. */
void staged_sweep(MPI_Comm comm, const char *path);

/* Whether both exist and are one file. Local. */
bool are_one_file(const char *path, const char *other);

/* Moves a file out of an output's way, to earlier-N-NAME in the same folder. All collective. */
#pragma once

#include "base/error.h"

#include <limits.h>
#include <stdbool.h>

/* Takes the first free N. `aside` is empty if the path held nothing to keep. */
Status set_aside(MPI_Comm comm, const char *path, char aside[PATH_MAX]);

/* Whether a file was set aside from the path with this N, which counts from 1. */
bool find_aside(MPI_Comm comm, const char *path, int number, char aside[PATH_MAX]);

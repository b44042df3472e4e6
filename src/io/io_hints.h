/* The user's MPI-IO hints: ANDIAMO_IO_HINTS holds pairs key=value, separated by commas. */
#pragma once

#include "base/error.h"

#include <stdbool.h>
#include <stdint.h>

typedef struct IoHints {
    MPI_Info info;
    bool given;           /* Whether the user has set any. */
    int64_t stripe_bytes; /* The hint striping_unit. Default 1 MiB. */
} IoHints;

/* From rank 0's environment, since launchers may not pass it on. Collective. */
Status io_hints_read(MPI_Comm comm, IoHints *hints);

void io_hints_release(IoHints *hints);

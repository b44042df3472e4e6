/* What the library runs on. */
#pragma once

#include "andiamo/base.h"

#include <stdbool.h>

typedef struct AndiamoSystem {
    int petsc_version[3], hdf5_version[3]; /* Major, minor and patch, of the loaded libraries. */
    int index_bits;                        /* Of PETSc's indices: 32 or 64. */
    bool petsc_debug;                      /* PETSc was built with its slow checks. */
    const char *widest_instruction_set;    /* Of this rank's processor, whichever is in use. */
} AndiamoSystem;

/* Of the calling rank. The library owns it. Call after andiamo_initialize. */
ANDIAMO_API const AndiamoSystem *andiamo_system(void);

/* Calling PETSc. */
#pragma once

#include "base/error.h"

#include <petscsys.h>
#include <stdbool.h>

void set_petsc_error_message(PetscErrorCode code);

static inline Status petsc_status(PetscErrorCode code) {
    if (code == 0)
        return ANDIAMO_OK;
    set_petsc_error_message(code);
    return ANDIAMO_FAILED;
}

#define TRY_PETSC(call) TRY(petsc_status(call))

/* A counted reference to the communicator that PETSc keeps beside the caller's, so that our
 * messages never meet the caller's. Collective. */
Status retain_comm(MPI_Comm comm, MPI_Comm *inner);
void release_comm(MPI_Comm *inner);

/* Warns of options given to andiamo_initialize that PETSc has not looked at: typing errors. */
void warn_of_unused_petsc_options(void);

/* Of our solvers' options: none, unless the PETSc is a host program's. */
const char *petsc_prefix(void);

/* Whether the user has given our solvers any option of a family, such as "ksp". */
bool has_petsc_options(const char *family);

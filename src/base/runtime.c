/* Starts and stops PETSc, and turns its errors into ours. */
#include "base/communicators.h"
#include "base/petsc.h"
#include "base/pool.h"
#include "base/simd.h"

#include <hdf5.h>
#include <petscksp.h>
#include <stdlib.h>
#include <string.h>

static bool we_started_petsc, handling_errors;
static Pool runtime_memory;
static char petsc_message[1024];

/* PETSc's stack of handlers has this one from before PetscInitialize, which may switch to a
 * checking allocator that could not free it. So it is never popped, and steps aside once PETSc is
 * not ours. */
static PetscErrorCode keep_message(MPI_Comm comm, int line, const char *function, const char *file,
                                   PetscErrorCode code, PetscErrorType type, const char *message,
                                   void *context) {
    if (!handling_errors)
        return PetscTraceBackErrorHandler(comm, line, function, file, code, type, message, context);
    if (type == PETSC_ERROR_INITIAL && message)
        snprintf(petsc_message, sizeof petsc_message, "%s", message);
    return code;
}

void set_petsc_error_message(PetscErrorCode code) {
    const char *general = NULL;
    PetscErrorMessage(code, &general, NULL);
    set_error_message("PETSc: %s", *petsc_message ? petsc_message : general ? general : "failed");
    *petsc_message = '\0';
    abort_unless_all_failed();
}

void warn_of_unused_petsc_options(void) {
    PetscInt count = 0;
    char **names = NULL, **values = NULL;
    if (!we_started_petsc || PetscOptionsLeftGet(NULL, &count, &names, &values) != 0)
        return;
    for (PetscInt i = 0; i < count; i++)
        warn("PETSc has not used the option -%s", names[i]);
    PetscOptionsLeftRestore(NULL, &count, &names, &values);
}

/* PETSc wants a program name first, and keeps the array. */
static Status copy_arguments(int count, char *const *options, char ***arguments) {
    if (count > 0 && options[0][0] != '-')
        return BAD_INPUT("'%s' is no PETSc option: those begin with '-'", options[0]);
    *arguments = NEW_ZEROED(&runtime_memory, char *, count + 2);
    TRY(pool_status(&runtime_memory));
    for (int i = 0; i <= count; i++)
        (*arguments)[i] = pool_copy_text(&runtime_memory, i == 0 ? "andiamo" : options[i - 1]);
    return pool_status(&runtime_memory);
}

const char *petsc_prefix(void) {
    return we_started_petsc ? NULL : "andiamo_";
}

bool has_petsc_options(const char *family) {
    char *all = NULL, start[32];
    snprintf(start, sizeof start, "-%s%s_", petsc_prefix() ? petsc_prefix() : "", family);
    bool found = PetscOptionsGetAll(NULL, &all) != 0 || strstr(all, start);
    PetscFree(all);
    return found;
}

static Status insert_options(int count, char **arguments) {
    if (petsc_prefix())
        TRY_PETSC(PetscOptionsPrefixPush(NULL, petsc_prefix()));
    /* The array's type gained two `const` in PETSc 3.23. */
    Status status = petsc_status(PetscOptionsInsertArgs(NULL, count - 1, (void *)(arguments + 1)));
    if (petsc_prefix())
        TRY_PETSC(PetscOptionsPrefixPop(NULL));
    return status;
}

AndiamoStatus andiamo_initialize(MPI_Comm comm, int petsc_option_count,
                                 char *const *petsc_options) {
    int mpi_started = 0, count = petsc_option_count + 1;
    char **arguments = NULL;
    MPI_Initialized(&mpi_started);
    if (!mpi_started)
        return BAD_INPUT("andiamo_initialize: call MPI_Init_thread first");
    TRY(simd_select_common(comm, getenv("ANDIAMO_SIMD")));
    TRY_COLLECTIVE(comm, copy_arguments(petsc_option_count, petsc_options, &arguments));
    if (PetscInitializeCalled)
        return insert_options(count, arguments);

    PETSC_COMM_WORLD = comm;
    handling_errors = true;
    TRY_PETSC(PetscPushErrorHandler(keep_message, NULL));
    TRY_PETSC(PetscOptionsSetValue(NULL, "-no_signal_handler", NULL)); /* They are the host's. */
    if (agree(comm, petsc_status(PetscInitialize(&count, &arguments, NULL, NULL))) != ANDIAMO_OK)
        return ANDIAMO_BAD_INPUT;
    we_started_petsc = true;
    TRY_PETSC(MatInitializePackage());
    TRY_PETSC(PCInitializePackage());
    return petsc_status(KSPInitializePackage());
}

void andiamo_finalize(void) {
    handling_errors = false;
    if (we_started_petsc) {
        PetscFinalize();
        /* After a damaged file, HDF5 would complain at exit. */
        H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    }
    we_started_petsc = false;
    pool_release(&runtime_memory);
}

const char *andiamo_version(void) {
    return ANDIAMO_VERSION;
}

/* Starting and stopping the library, errors, warnings and safe output. */
#pragma once

/* Unless asked not to, mpi.h brings C++ a second interface, which needs a library of its own. */
#ifndef OMPI_SKIP_MPICXX
#define OMPI_SKIP_MPICXX 1
#endif
#ifndef MPICH_SKIP_MPICXX
#define MPICH_SKIP_MPICXX 1
#endif
#include <mpi.h>

#ifdef __cplusplus
#define ANDIAMO_API extern "C" __attribute__((visibility("default")))
#else
#define ANDIAMO_API __attribute__((visibility("default")))
#endif

typedef enum AndiamoStatus {
    ANDIAMO_OK = 0,
    ANDIAMO_FAILED = 1,   /* The machine let us down: memory, a disk, a library. */
    ANDIAMO_BAD_INPUT = 2 /* An argument or a file is at fault. */
} AndiamoStatus;

/* Call after MPI_Init_thread (MPI_THREAD_FUNNELED or above). Starts PETSc on comm, unless the
 * caller has, and hands it the options: {"-pc_type", "hypre"}, say. In a PETSc that the caller
 * has started they get the prefix andiamo_, and options without it are left to the caller. */
ANDIAMO_API AndiamoStatus andiamo_initialize(MPI_Comm comm, int petsc_option_count,
                                             char *const *petsc_options);

/* Collective. Call after everything is freed, and before MPI_Finalize. */
ANDIAMO_API void andiamo_finalize(void);

/* "MAJOR.MINOR.PATCH" */
ANDIAMO_API const char *andiamo_version(void);

/* The vector instructions in use: "avx512", "avx2" or "portable". */
ANDIAMO_API const char *andiamo_instruction_set(void);

/* One line on why the last failing call failed. */
ANDIAMO_API const char *andiamo_last_error(void);

/* Warnings reach the handler on every rank. Without a handler they are dropped. */
typedef void AndiamoWarningHandler(const char *message, void *context);
ANDIAMO_API void andiamo_set_warning_handler(AndiamoWarningHandler *handler, void *context);

/* Finds out, before any long work, whether path can be written. Leaves nothing behind. */
ANDIAMO_API AndiamoStatus andiamo_check_output(MPI_Comm comm, const char *path);

/* Writes rank 0's text as every output is written: an earlier file survives a failure. */
ANDIAMO_API AndiamoStatus andiamo_write_text(MPI_Comm comm, const char *path, const char *text);

/* What started the program: mpiexec, srun or nothing.
 *
 * Under a launcher that does not speak the MPI library's protocol, each task believes that it is
 * alone, and all write the same files. The first two functions tell such tasks by returning false.
 */
#pragma once

#include <stdbool.h>

/* Call before MPI starts. Hides the launcher from a task that is meant to run alone, by the
 * argument or by ANDIAMO_INDEPENDENT_TASKS. */
bool launcher_prepare(bool alone);

/* Call after MPI has started. */
bool launcher_is_joined(void);

/* After either has returned false: the cause and its remedies, or the end with status 2. */
const char *launcher_mismatch(void);
_Noreturn void launcher_refuse(void);

/* Such as "Open MPI v4.1.4". */
const char *mpi_library_name(void);

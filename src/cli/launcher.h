/* What started the program: mpiexec, srun or nothing.
 *
 * Under a launcher that does not speak the MPI library's protocol, each task believes that it is
 * alone, and all write the same files. The first two functions end such tasks with status 2. */
#pragma once

/* Call before MPI starts. Hides the launcher from a task that is meant to run alone. */
void launcher_prepare(void);

/* Call after MPI has started. */
void launcher_check(void);

/* Such as "Open MPI v4.1.4". */
const char *mpi_library_name(void);

/* Defaults that make the program fast alone, under mpirun and under srun, without settings.
 * Whatever the user has set is left as it is. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Starts MPI, and gives each rank its share of the node's cores as threads. */
void platform_start(int *argc, char ***argv);

/* The same within Python, whose signals and binding it leaves alone, for any of its threads. */
void platform_start_embedded(void);

/* Since platform_start was called. */
double seconds_running(void);

/* Whether standard output ends on a terminal, also through mpirun. */
bool output_is_terminal(void);

/* Of the largest rank. Collective. */
int64_t peak_memory_bytes(void);

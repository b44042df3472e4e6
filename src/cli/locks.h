/* Keeps two runs from writing one file. Only rank 0 takes locks.
 *
 * Outputs are replaced by renaming, so the lock is on a file of its own, .NAME.lock. The system
 * drops the lock when its holder dies: a lock file that a kill has left blocks nobody. */
#pragma once

#include "cli/cli.h"

/* Fails only if another process holds the lock. Where locks do not work, runs go without. */
AndiamoStatus lock_output(const char *path);

/* Also removes the lock files. Safe in a signal handler. */
void unlock_outputs(void);

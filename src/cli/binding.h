/* Telling a binding of ranks to cores that the user asked for from one that the launcher chose. */
#pragma once

/* Unasked, Open MPI's mpirun binds each of one or two ranks to a single core, which leaves the
 * others idle. This gives the rank the launcher's cores. Call it before any thread starts. */
void undo_default_binding(void);

/* Anderson acceleration by itself, around any loop x = G(x) on vectors spread over the ranks. It
 * needs no andiamo_initialize. */
#pragma once

#include "andiamo/base.h"

#include <stdint.h>

typedef struct AndiamoAccelerator AndiamoAccelerator;

/* size is this rank's. window is the history's length, up to 32; 0 for 5. comm must outlive it. */
ANDIAMO_API AndiamoStatus andiamo_accelerator_create(MPI_Comm comm, int64_t size, int window,
                                                     AndiamoAccelerator **accelerator);

/* Given mapped = G(x), replaces x by the next point to try. Pass that back unchanged: any clamping
 * belongs in G.
 *
 * energy is this rank's share of an energy at x that G lowers, or NULL on all ranks. With one, a
 * point that does not lower it is dropped for the plain step from the last that did. residual,
 * unless NULL, gets |G(x) - x| at the last point that was kept. */
ANDIAMO_API AndiamoStatus andiamo_accelerate(AndiamoAccelerator *accelerator, double *x,
                                             const double *mapped, const double *energy,
                                             double *residual);

ANDIAMO_API void andiamo_accelerator_free(AndiamoAccelerator *accelerator);

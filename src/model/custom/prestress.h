/* What follows from terms that push or pull in the rest shape. Both collective. */
#pragma once

#include "model/builder.h"

/* Adds the forces of the load terms, at rest, to those on each owned vertex. */
Status add_load_terms(Builder *builder, Vec3 *forces);

/* Raises the weights that hard terms start with, so that the first round does not crush or burst
 * the mesh before there are multipliers. `initial` may be NULL. */
Status raise_hard_weights(Builder *builder, const Mesh *initial);

/* The elastic energy of cloth. */
#pragma once

#include "model/builder.h"

/* Adds springs along the edges, with the measure "strain", and across quads, and bending. Needs the
 * edges. Local. */
Status add_cloth(Builder *builder, const AndiamoSimulateOptions *options);

/* The elastic energy of planar triangles or tetrahedra. */
#pragma once

#include "problems/builder.h"

/* Adds the rigidity of each cell, with the measure "distortion". Warns of cells that are degenerate
 * at rest: they have no weight. Collective. */
void add_rigidity(Builder *builder, double weight);

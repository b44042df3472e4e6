/* The elastic energy of planar triangles or tetrahedra. */
#pragma once

#include "problems/builder.h"

/* Adds the rigidity of each cell, with the measure "distortion". */
void add_rigidity(Builder *builder, double weight);

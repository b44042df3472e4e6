/* The elastic energy of planar triangles or tetrahedra. */
#pragma once

#include "model/builder.h"

/* Adds the rigidity of each cell, with the measure "distortion". */
void add_rigidity(Builder *builder, double weight);

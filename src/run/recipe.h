/* Saves what a problem was stated from, and states it again. Both collective. */
#pragma once

#include "io/serializer.h"
#include "model/problem.h"

/* The cells are those of /VTKHDF, which the caller writes. */
Status recipe_save(Serializer *serializer, Problem *problem);

/* The mesh comes from /VTKHDF, and gets its rest points back. */
Status recipe_load(Serializer *serializer, Mesh *mesh, Problem **problem);

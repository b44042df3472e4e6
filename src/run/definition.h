/* Saves what a problem was stated from, and states it again. Both collective. */
#pragma once

#include "io/serializer.h"
#include "run/problem.h"

/* The cells are those of /VTKHDF, which the caller writes. */
Status definition_save(Serializer *serializer, Model *model);

/* The mesh comes from /VTKHDF, and gets its rest points back. */
Status definition_load(Serializer *serializer, Mesh *mesh, Problem **problem);

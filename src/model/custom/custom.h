/* A custom problem, before it is stated. */
#pragma once

#include "andiamo/custom.h"
#include "mesh/mesh.h"

/* Finds the mistakes that show without partitioning the mesh. Collective. */
Status check_custom_options(const Mesh *mesh, const AndiamoCustomOptions *options);

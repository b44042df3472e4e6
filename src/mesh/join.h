#pragma once

#include "mesh/mesh.h"

/* One mesh with the vertices and the cells of several, one after another, without their fields.
 * They must share a communicator. Collective. */
Status mesh_join(const char *name, int count, Mesh *const *meshes, Mesh **joined);

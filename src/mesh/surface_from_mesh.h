/* What obstacles need of a mesh beyond its surface. */
#pragma once

#include "mesh/mesh.h"

/* As list_triangles, with a second list that has three GlobalIndex for each triangle. */
Status list_triangles_and_vertices(Pool *pool, const Mesh *mesh, List *triangles, List *vertices);

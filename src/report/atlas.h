/* Draws a textured mesh: cut along its seams, first in space and then laid flat. */
#pragma once

#include "mesh/mesh.h"
#include "report/record.h"

/* Draws nothing if the mesh has no texture coordinates, or shares one between distant corners.
 * Collective. */
Status put_atlas(Record *record, const Mesh *mesh, int most_vertices, bool *is_drawn);

/* A strip of triangles along a Hilbert curve, on a cylinder. It unwraps without distortion. */
#pragma once

#include "mesh/mesh.h"

/* Into an empty mesh, that many squares wide. Collective. */
Status generate_hilbert(int resolution, Mesh *mesh);

/* Reads the steps of one of our time series into the same mesh. All collective. */
#pragma once

#include "io/archive.h"
#include "mesh/mesh.h"

/* 0 if the file is no time series of ours. */
Status count_steps(const Archive *archive, int64_t *count);

/* Replaces the points, and the fields that the mesh has. */
Status read_step_into(const Archive *archive, int64_t step, Mesh *mesh, double *time);

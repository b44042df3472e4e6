/* Looks into a time series that may be missing, damaged or another run's. */
#pragma once

#include "mesh/mesh.h"

typedef struct StoredStep {
    int64_t steps;     /* In the whole file; 0 if the step cannot be read. */
    uint64_t checksum; /* As in SeriesMark. */
} StoredStep;

/* Reads one step's points into the mesh's slabs. Collective. */
StoredStep series_read_step(const char *path, const Mesh *mesh, int64_t step, Vec3 *points);

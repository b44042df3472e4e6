/* What a custom problem's constraints add to the model of its memory. */
#pragma once

#include "andiamo/custom.h"
#include "base/vec3.h"

/* The mesh that selections refer to, and the counts of the one that is solved, over all ranks. */
typedef struct Census {
    MPI_Comm comm;
    const Vec3 *points; /* This rank's share of the former's vertices. */
    int64_t point_count;
    double given_vertices, given_cells;
    double vertices, edges, cells, corners;
    bool solid;
} Census;

/* Over all ranks. */
typedef struct Footprint {
    double bytes;         /* Kept. */
    double stating_bytes; /* Needed only while the problem is stated. */
    double entries;       /* Of the matrix. */
    bool refers;          /* To a reference surface. */
} Footprint;

/* The options have been checked. Collective. */
Footprint custom_footprint(const Census *census, const AndiamoCustomOptions *options);

/* A mesh small enough for a web page, before and after a solve. A large one is decimated by merging
 * the vertices in each cube of a grid; a solid is reduced to its surface. */
#pragma once

#include "mesh/mesh.h"

/* A triangle or an edge is its vertices in one number, this many bits each. */
enum {
    PREVIEW_INDEX_BITS = 20
};

typedef struct Preview {
    int count;
    bool decimated;
    int *numbers, *corner_numbers; /* For the vertices and the corners of this rank's piece. */
    List triangles, edges, lines; /* int64_t, on rank 0. Only a small mesh's polygons have edges. */
} Preview;

/* All collective. */
Status preview_create(Pool *pool, const Mesh *mesh, Preview *preview);

/* The means of the merged points of the mesh, or of a twin. */
Status preview_points(Pool *pool, const Preview *preview, const Mesh *mesh, Vec3 **points);

/* The largest magnitude at or around each vertex. */
Status preview_field(Pool *pool, const Preview *preview, const Mesh *mesh, const Field *field,
                     double **values);

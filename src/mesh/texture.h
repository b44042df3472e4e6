/* A mesh's texture coordinates as a flat mesh with the same cells, and the way to make one. All
 * collective. */
#pragma once

#include "mesh/mesh.h"

/* A mesh with another's cells, but for their corners. The caller fills those, and the points. */
Status mesh_with_new_corners(const Mesh *original, GlobalIndex vertex_count, Mesh **mesh);

/* The mesh on rank 0; elsewhere the piece is empty. On one rank it has the mesh's own arrays. */
Status mesh_gather(Pool *pool, const Mesh *mesh, AndiamoMeshPiece *whole);

/* What an OBJ file had for each of this rank's corners, as in ObjAttributes; NULL for nothing. */
Status fetch_corner_textures(Pool *pool, const Mesh *mesh, GlobalIndex **textures);

/* The place in a list of the first edge that is no side of a polygon; -1 if all are. Every rank
 * gives the same list, of vertices of the mesh. */
Status find_missing_edge(const Mesh *mesh, const int64_t *ends, int64_t count, int64_t *missing);

/* Gives each vertex the value of its corners, and says whether they all agree. Vertices that are in
 * no cell keep theirs. */
Status store_corner_values(const Mesh *mesh, const Vec3 *of_corners, Vec3 *of_vertices,
                           bool *agree_everywhere);

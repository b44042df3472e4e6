/* A mesh small enough for a web page. A large one is decimated by merging the vertices in each cube
 * of a grid; a solid is reduced to its surface. */
#pragma once

#include "mesh/mesh.h"

/* A triangle, or a line, whose last corner is then -1. */
typedef struct Simplex {
    int corners[3];
    GlobalIndex cell; /* Of the mesh. */
} Simplex;

typedef struct Preview {
    int count;
    bool decimated;
    int *numbers, *corner_numbers; /* For this rank's vertices and corners; -1 if not shown. */
    List triangles, lines;         /* Simplex, on rank 0, in the order of the cells. */
} Preview;

/* All collective. Vertices of different groups, which count from 0, stay apart; `groups` may be
 * NULL. A mesh without cells keeps its vertices. */
Status preview_create(Pool *pool, const Mesh *mesh, const double *groups, int most_vertices,
                      Preview *preview);

/* The sides of only one polygon, as lines on rank 0. */
Status preview_outline(Pool *pool, const Preview *preview, const Mesh *mesh, List *sides);

/* The means of the merged points of the mesh, or of a twin. */
Status preview_points(Pool *pool, const Preview *preview, const Mesh *mesh, Vec3 **points);

/* A cell field stays one unless the mesh is decimated. */
static inline bool preview_keeps_cells(const Preview *preview, const Field *field) {
    return field->location == ON_CELLS && !preview->decimated;
}

/* Of a field of scalars, or of the lengths of vectors, on rank 0: a value for each triangle and
 * then for each line, or else the one of the largest magnitude at or around each vertex. */
Status preview_field(Pool *pool, const Preview *preview, const Mesh *mesh, const Field *field,
                     List *values);

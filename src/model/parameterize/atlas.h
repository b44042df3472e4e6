/* A surface on its way to the plane. All collective. */
#pragma once

#include "model/model.h"
#include "partition/triangles.h"

typedef struct Atlas {
    Triangles triangles; /* Counterclockwise in the plane, once there is a start. */
    Parts parts;
    double mean_edge_length;
    double *areas; /* Of the parts. */
    double *from;  /* The start, with its ghosts. */
} Atlas;

/* Twice the signed area of three vertices of a flat shape. */
static inline double doubled_area(const double *x, int64_t a, int64_t b, int64_t c) {
    return (x[2 * b] - x[2 * a]) * (x[2 * c + 1] - x[2 * a + 1]) -
           (x[2 * b + 1] - x[2 * a + 1]) * (x[2 * c] - x[2 * a]);
}

/* The boundary of a surface whose parts are discs with holes. Vertices are file indices. */
typedef struct BoundaryLoops {
    List outer_vertices, outer_points; /* On rank 0: GlobalIndex, and its Vec3 on a circle. */
    List hole_sizes, hole_vertices;    /* On rank 0: int64_t and GlobalIndex. */
} BoundaryLoops;

/* Refuses any other surface. */
Status find_boundary_loops(Pool *pool, const Domain *domain, const Atlas *atlas, const List *wings,
                           BoundaryLoops *boundary);

/* Puts each owned vertex off the boundary at the mean of its neighbours. */
Status embed(const Domain *domain, const Atlas *atlas, const BoundaryLoops *boundary, double *x);

/* Moves the parts apart, into rows. */
Status lay_out_parts(const Model *model, Vec3 *points);

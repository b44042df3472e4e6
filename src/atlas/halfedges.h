/* An oriented manifold of triangles on one rank, with a place in the plane for each vertex.
 *
 * Halfedge 3t + k leaves corner k of triangle t, and has the triangle on its left. A cut keeps the
 * numbers of the halfedges, and adds a copy of a vertex for each fan that it parts from it. */
#pragma once

#include "base/pool.h"
#include "base/vec2.h"
#include "base/vec3.h"

typedef struct Halfedges {
    Pool memory;
    LocalIndex triangle_count, vertex_count, vertex_room;
    double mean_edge_length; /* Of the input. It sizes the stand-ins of degenerate triangles. */
    double least_thickness;  /* Over its longest side. A thinner triangle counts as this thick. */

    LocalIndex *origins;
    LocalIndex *twins; /* -1 on the boundary. */
    bool *diagonals;   /* Inside a polygon, where no cut may run. */

    LocalIndex *leaving; /* A halfedge: the one on the boundary, if any; -1 if it is unused. */
    LocalIndex *sources; /* The vertex of another mesh that each stands for. */
    LocalIndex *slots;   /* Working space, which is -1 between uses. */
    Vec3 *points;
    Vec2 *flat;
} Halfedges;

static inline LocalIndex next_of(LocalIndex halfedge) {
    return halfedge % 3 == 2 ? halfedge - 2 : halfedge + 1;
}

static inline LocalIndex previous_of(LocalIndex halfedge) {
    return halfedge % 3 == 0 ? halfedge + 2 : halfedge - 1;
}

static inline LocalIndex target_of(const Halfedges *mesh, LocalIndex halfedge) {
    return mesh->origins[next_of(halfedge)];
}

/* The corner opposite a halfedge. */
static inline LocalIndex apex_of(const Halfedges *mesh, LocalIndex halfedge) {
    return mesh->origins[previous_of(halfedge)];
}

/* The next halfedge out of the same vertex, counterclockwise; -1 past the boundary. */
static inline LocalIndex turn_left(const Halfedges *mesh, LocalIndex halfedge) {
    return mesh->twins[previous_of(halfedge)];
}

/* The halfedges out of a vertex, counterclockwise: one for each of its triangles. */
#define FOR_EACH_SPOKE(spoke, mesh, vertex)                                                        \
    for (LocalIndex spoke##_first = (mesh)->leaving[vertex], (spoke) = spoke##_first;              \
         (spoke) >= 0;                                                                             \
         (spoke) = turn_left(mesh, spoke), (spoke) = (spoke) == spoke##_first ? -1 : (spoke))

/* The vertices of a boundary loop, from any of them on. The surface lies on their left. */
#define FOR_EACH_ON_LOOP(vertex, mesh, first)                                                      \
    for (LocalIndex(vertex) = (first); (vertex) >= 0;                                              \
         (vertex) = next_on_loop(mesh, vertex), (vertex) = (vertex) == (first) ? -1 : (vertex))

static inline bool is_on_boundary(const Halfedges *mesh, LocalIndex vertex) {
    return mesh->twins[mesh->leaving[vertex]] < 0;
}

static inline LocalIndex next_on_loop(const Halfedges *mesh, LocalIndex vertex) {
    return target_of(mesh, mesh->leaving[vertex]);
}

static inline double distance_between(const Halfedges *mesh, LocalIndex a, LocalIndex b) {
    return vec3_length(vec3_sub(mesh->points[a], mesh->points[b]));
}

static inline double edge_length(const Halfedges *mesh, LocalIndex halfedge) {
    return distance_between(mesh, mesh->origins[halfedge], target_of(mesh, halfedge));
}

/* Either may be -1. */
static inline void glue(Halfedges *mesh, LocalIndex a, LocalIndex b) {
    if (a >= 0)
        mesh->twins[a] = b;
    if (b >= 0)
        mesh->twins[b] = a;
}

/* Cuts an edge, which takes effect at the vertices with split_fans. */
static inline void unglue(Halfedges *mesh, LocalIndex halfedge) {
    glue(mesh, mesh->twins[halfedge], -1);
    mesh->twins[halfedge] = -1;
}

/* Both keep what the arrays hold. New vertices are unused, and at the origin of the plane. */
Status reserve_triangles(Halfedges *mesh, LocalIndex count);
Status reserve_vertices(Halfedges *mesh, LocalIndex count);

void halfedges_release(Halfedges *mesh);

/* Sets `leaving` for the origin of a halfedge. */
void settle_origin(Halfedges *mesh, LocalIndex halfedge);

/* Gives each fan of triangles a vertex of its own, and sets `leaving`. A cut of one lone edge parts
 * no vertex, so it closes again. */
Status split_fans(Halfedges *mesh);

/* The vertices in use and their triangles. The copy's sources are the vertices of the mesh. */
Status halfedges_copy(const Halfedges *mesh, Halfedges *copy);

/* A connected part. */
typedef struct Chart {
    LocalIndex *vertices;
    LocalIndex vertex_count, triangle_count, loop_count, genus;
    LocalIndex outer_loop; /* The longest; -1 if the chart is closed. */
} Chart;

typedef struct Charts {
    LocalIndex count;
    Chart *items;      /* In the order of their lowest vertices, which come first in each. */
    LocalIndex *loops; /* Of each vertex, and named by one of its vertices; -1 off the boundary. */
} Charts;

Status find_charts(Pool *pool, const Halfedges *mesh, Charts *charts);

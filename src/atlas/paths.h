/* Shortest paths along edges that may be cut, by Dijkstra's method. The boundary costs nothing.
 *
 *     paths_restart(&paths);
 *     paths_add_source(&paths, source);
 *     while ((vertex = paths_next(&paths)) >= 0 && vertex != goal)
 *         paths_expand(&paths, vertex); */
#pragma once

#include "atlas/halfedges.h"

typedef struct Paths {
    Pool *pool; /* A failure marks it, and ends the search. */
    const Halfedges *mesh;
    double *distances;
    LocalIndex *arrivals; /* The path's last halfedge; -1 at a source. */
    List heap, reached;
} Paths;

/* For the mesh's present vertices. */
Status paths_create(Pool *pool, const Halfedges *mesh, Paths *paths);

void paths_restart(Paths *paths);
void paths_add_source(Paths *paths, LocalIndex vertex);

/* The nearest vertex that is left, whose path is then final; -1 for none. */
LocalIndex paths_next(Paths *paths);
void paths_expand(Paths *paths, LocalIndex vertex);

/* Follows all paths. Returns the farthest vertex. */
LocalIndex paths_finish(Paths *paths);

/* The vertex before another on its path. Only on the boundary does an arrival run backwards. */
static inline LocalIndex paths_parent(const Paths *paths, LocalIndex vertex) {
    LocalIndex arrival = paths->arrivals[vertex], origin = paths->mesh->origins[arrival];
    return origin == vertex ? target_of(paths->mesh, arrival) : origin;
}

/* The vertices of a path from its end backwards, but for its source. */
#define FOR_EACH_ON_PATH(vertex, paths, end)                                                       \
    for (LocalIndex(vertex) = (end); (paths)->arrivals[vertex] >= 0;                               \
         (vertex) = paths_parent(paths, vertex))

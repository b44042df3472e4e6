/* The barrier between a vertex and an edge of a flat mesh's boundary (Smith and Schaefer 2015):
 * g² (g/d - 1)² at a distance d under the vertex's gap g, and 0 beyond. */
#pragma once

#include "base/vec2.h"

/* A vertex's gap, as a share of its least height in a triangle at rest. So the barrier leaves alone
 * any boundary that only the mesh itself lies between. */
#define GAP_SHARE 0.2

typedef struct Barrier {
    double energy, slope, curvature; /* The last two by the distance. */
    Vec2 normals[3];                 /* The distance's gradient, by the vertex and the two ends. */
} Barrier;

static inline Barrier barrier_between(Vec2 vertex, Vec2 from, Vec2 to, double gap) {
    double along = 0;
    Vec2 offset = offset_from_segment(vertex, from, to, &along);
    double distance = vec2_length(offset), ratio = gap / distance;
    if (distance >= gap)
        return (Barrier){0};
    if (distance == 0)
        return (Barrier){.energy = INFINITY};
    Vec2 normal = offset / distance;
    return (Barrier){gap * gap * (ratio - 1) * (ratio - 1),
                     -2 * gap * (ratio - 1) * ratio * ratio,
                     2 * ratio * ratio * ratio * (3 * ratio - 2),
                     {normal, normal * (along - 1), normal * -along}};
}

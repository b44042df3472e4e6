/* Distances and continuous collision detection for pairs of primitives. */
#pragma once

#include "base/simd.h"
#include "collision/surfaces.h"

typedef enum PairKind {
    VERTEX_FACE, /* The vertex, and then the face. */
    EDGE_EDGE,
    PAIR_KINDS
} PairKind;

/* How many of a pair's four vertices belong to its first primitive. */
static inline int first_size(PairKind kind) {
    return kind == VERTEX_FACE ? 1 : 2;
}

/* Distances leave out the vertices' radii. A primitive has the radius and reach of its first. */
typedef struct Pair {
    const SweptVertex *vertices[4];
    GlobalIndex cells[2]; /* One at each primitive. */
    PairKind kind;

    /* The rest is found by the sweep, and only `time` and `near` where the pair is not near. */
    bool near;   /* Whether it stops, or ends within reach. */
    double time; /* It is clear until then; 1 if all the way. */
    double first_distance, rest_distance;
    /* At that time, the vertices times the weights sum to the line between the closest points. That
     * runs along the normal, from the second primitive to the first. */
    double distance, weights[4];
    Vec3 normal;
} Pair;

typedef struct NarrowPhase {
    /* Follows pairs of one kind along their paths. A pair stops before its distance falls under the
     * clearance, or under half of its first distance if that is less. It may stop early, when it is
     * within 1.3 times that, or turns very fast for its distance; it never stops late. */
    void (*sweep)(Pair *pairs, int count, double clearance);
} NarrowPhase;

SIMD_DECLARE(NarrowPhase, narrow_phase);

/* Whether a segment passes clearly through a triangle. One that is within rounding of its plane or
 * its rim may go either way, and the distances then show that they touch. */
bool segment_crosses_triangle(const Vec3 segment[2], const Vec3 triangle[3], Vec3 *place);

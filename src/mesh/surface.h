/* A triangle surface that answers closest-point queries exactly.
 *
 * Triangles lie in leaves of one vector's width, under a complete tree of boxes with eight children
 * a node. Boxes are single precision and padded; distances to triangles are double precision. */
#pragma once

#include "base/machine.h"
#include "base/simd.h"
#include "base/vectors.h"
#include "mesh/mesh.h"

enum {
    TREE_WIDTH = 8,
    MAX_TREE_DEPTH = 11,
    REMEMBERED_LEAVES = 3,
    MAX_QUERIES = 64 /* In one call. */
};

/* A leaf is these numbers, each for all its triangles. In the orthonormal frame (U, V, NORMAL) at
 * ORIGIN a triangle is (0, 0), (BASE, 0), (APEX_U, APEX_V). */
enum {
    LEAF_ORIGIN = 0,
    LEAF_U = 3,
    LEAF_V = 6,
    LEAF_NORMAL = 9,
    LEAF_BASE = 12,
    LEAF_APEX_U,
    LEAF_APEX_V,
    LEAF_LEFT_INVERSE, /* 1 / the squared length of a side, or 0. */
    LEAF_RIGHT_INVERSE,
    LEAF_NUMBERS
};

typedef struct TreeNode {
    Float8 low[3], high[3];
} TreeNode;

typedef struct Surface {
    Vec3 centre; /* Single-precision values are in tree units: (point - centre) * shrink. */
    double shrink;
    float skin; /* How far beyond the nearest leaf a search notes others. */
    int depth;
    const TreeNode *levels[MAX_TREE_DEPTH]; /* Level 0 is over the leaves; the last is the root. */
    LocalIndex child_counts[MAX_TREE_DEPTH];
    const double *leaves;
    const LocalIndex *triangles; /* By leaf and lane; NULL in a shared surface. */
    NodeArray shared;            /* Holds the leaves and level 0 of a shared surface. */
} Surface;

/* What was last found for a moving point. While the point stays near an anchor, the triangle
 * inequality proves that nothing else can be nearer. All zeros means no search yet. */
typedef struct SurfaceMemo {
    struct {
        float anchor[3];
        float clearance; /* From the anchor to the triangle's sides, and to all other triangles. */
        LocalIndex slot; /* The triangle that the anchor lies over, by leaf and lane. */
    } face;
    float anchor[3];
    LocalIndex leaves[REMEMBERED_LEAVES];
    float distances[REMEMBERED_LEAVES + 1]; /* From the anchor; the last is to all other leaves. */
} SurfaceMemo;

typedef struct Triangle {
    Vec3 corners[3];
} Triangle;

Status surface_from_triangles(Pool *pool, const Triangle *triangles, LocalIndex count,
                              Surface *surface);

/* A surface that each node holds once. Each rank builds the tree over its own triangles, which
 * should lie together. Collective, as is the release. */
Status surface_from_shares(Pool *pool, MPI_Comm comm, const Triangle *triangles, LocalIndex count,
                           Surface *surface);
void surface_release(Surface *surface);

/* Cuts this rank's polygons into a list of Triangle. Collective. */
Status list_triangles(Pool *pool, const Mesh *mesh, List *triangles);

/* Shared, if it is large. Collective. */
Status surface_from_mesh(Pool *pool, const Mesh *mesh, Surface *surface);

typedef struct LeafKernels {
    /* Fills in the numbers of the triangles at one vector of indices, and returns their bounds. */
    Box (*fill)(const Triangle *triangles, const LocalIndex *indices, double *numbers);
} LeafKernels;

SIMD_DECLARE(LeafKernels, leaf_kernels);

typedef struct SurfaceKernels {
    /* offsets[i] = points[indices[i]] - its closest point, which lies on triangles[i] (that array
     * may be NULL). Memos change the speed, never a bit of the answer. */
    void (*find_offsets)(const Surface *surface, const Double4 *points, const LocalIndex *indices,
                         int count, SurfaceMemo *memos, Double4 *offsets, LocalIndex *triangles);
} SurfaceKernels;

SIMD_DECLARE(SurfaceKernels, surface_kernels);

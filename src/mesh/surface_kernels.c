/* Closest points: one point against all triangles of a leaf at once. */
#include "base/lanes3.h"
#include "mesh/surface.h"

/* Single-precision distances only decide what may be skipped, so they err on the far side. */
static const float relative_slack = 1 + 1e-5F, absolute_slack = 4e-7F;

typedef struct Query {
    const Surface *surface;
    Lanes3 point;
    float at[3]; /* In tree units. */
    /* The best so far. */
    double distance2;
    LocalIndex leaf;
    int lane;
    Lanes3 offsets; /* From each triangle of that leaf, in its frame. */
} Query;

INLINE Lanes3 leaf_vector(const Lanes *leaf, int first) {
    return (Lanes3){leaf[first], leaf[first + 1], leaf[first + 2]};
}

INLINE const Lanes *leaf_numbers(const Surface *surface, LocalIndex leaf) {
    return (const Lanes *)surface->leaves + (int64_t)leaf * LEAF_NUMBERS;
}

/* The point minus its closest point on each triangle, in the triangle's frame. */
INLINE Lanes3 offsets_from_leaf(const Lanes *leaf, Lanes3 point) {
    Lanes3 relative = sub3(point, leaf_vector(leaf, LEAF_ORIGIN));
    Lanes u = dot3(relative, leaf_vector(leaf, LEAF_U));
    Lanes v = dot3(relative, leaf_vector(leaf, LEAF_V));
    Lanes zero = splat(0), base = leaf[LEAF_BASE], apex_u = leaf[LEAF_APEX_U];
    Lanes apex_v = leaf[LEAF_APEX_V];

    /* The apex lies over the base, so the base is nearest to every point below it. */
    Lanes left = (u * apex_u + v * apex_v) * leaf[LEAF_LEFT_INVERSE];
    Lanes right = ((u - base) * (apex_u - base) + v * apex_v) * leaf[LEAF_RIGHT_INVERSE];
    left = lanes_clamp(left, zero, splat(1));
    right = lanes_clamp(right, zero, splat(1));
    Lanes left_u = u - left * apex_u, left_v = v - left * apex_v;
    Lanes right_u = u - base - right * (apex_u - base), right_v = v - right * apex_v;
    Mask use_left = left_u * left_u + left_v * left_v < right_u * right_u + right_v * right_v;
    Mask outside = (v * apex_u >= u * apex_v) | (v * (base - apex_u) >= (base - u) * apex_v);
    Mask below = v <= zero;
    return (Lanes3){choose(below, u - lanes_clamp(u, zero, base),
                           choose(outside, choose(use_left, left_u, right_u), zero)),
                    choose(below, v, choose(outside, choose(use_left, left_v, right_v), zero)),
                    dot3(relative, leaf_vector(leaf, LEAF_NORMAL))};
}

/* Returns the leaf's distance in tree units. Ties go to the lowest triangle, so that the answer
 * does not depend on the order of visits. */
INLINE float visit_leaf(Query *query, LocalIndex leaf) {
    Lanes3 offsets = offsets_from_leaf(leaf_numbers(query->surface, leaf), query->point);
    Lanes distances2 = dot3(offsets, offsets), least = lanes_smallest(distances2);
    if (least[0] < query->distance2 || (least[0] == query->distance2 && leaf < query->leaf)) {
        query->distance2 = least[0];
        query->leaf = leaf;
        query->lane = __builtin_ctz(mask_bits(distances2 == least));
        query->offsets = offsets;
    }
    return (float)(sqrt(least[0]) * query->surface->shrink);
}

INLINE float with_slack(float distance) {
    return distance * relative_slack + absolute_slack;
}

/* Returns false if the point has moved too far for the memo to prove an answer. */
INLINE bool recall(Query *query, const SurfaceMemo *memo) {
    float moved2 = 0, nearest = INFINITY;
    for (int axis = 0; axis < 3; axis++)
        moved2 += (query->at[axis] - memo->anchor[axis]) * (query->at[axis] - memo->anchor[axis]);
    float moved = sqrtf(moved2);
    if (!(moved < memo->distances[REMEMBERED_LEAVES]))
        return false;
    for (int k = 0; k < REMEMBERED_LEAVES && memo->leaves[k] >= 0; k++) {
        float distance = visit_leaf(query, memo->leaves[k]);
        nearest = SMALLER(nearest, distance);
        if (with_slack(nearest + moved) < memo->distances[k + 1])
            return true;
    }
    return false;
}

INLINE Float8 box_distances2(const TreeNode *node, const float at[3]) {
    Float8 sum = {0};
    UNROLL for (int axis = 0; axis < 3; axis++) {
        Float8 gap = float8_max(node->low[axis] - at[axis], at[axis] - node->high[axis]);
        gap = float8_max(gap, (Float8){0});
        sum += gap * gap;
    }
    return sum;
}

/* Keeps the nearest leaves in order. The last distance is how far the search must still look. */
INLINE void note_leaf(SurfaceMemo *memo, LocalIndex leaf, float distance, float skin) {
    int k = REMEMBERED_LEAVES;
    if (!(distance < memo->distances[k]))
        return;
    for (; k > 0 && distance < memo->distances[k - 1]; k--) {
        memo->distances[k] = memo->distances[k - 1];
        if (k < REMEMBERED_LEAVES)
            memo->leaves[k] = memo->leaves[k - 1];
    }
    memo->distances[k] = distance;
    if (k < REMEMBERED_LEAVES)
        memo->leaves[k] = leaf;
    if (k == 0)
        for (k = 1; k <= REMEMBERED_LEAVES; k++)
            memo->distances[k] = SMALLER(memo->distances[k], distance + skin);
}

typedef struct Pending {
    float distance2;
    int level; /* -1 for a leaf. */
    LocalIndex index;
} Pending;

INLINE void search(Query *query, SurfaceMemo *memo) {
    const Surface *surface = query->surface;
    memcpy(memo->anchor, query->at, sizeof memo->anchor);
    for (int k = 0; k <= REMEMBERED_LEAVES; k++)
        memo->distances[k] = INFINITY;
    for (int k = 0; k < REMEMBERED_LEAVES; k++)
        memo->leaves[k] = -1;

    Pending stack[MAX_TREE_DEPTH * TREE_WIDTH];
    stack[0] = (Pending){0, surface->depth - 1, 0};
    float reach2 = INFINITY;
    for (int top = 1; top > 0;) {
        Pending next = stack[--top];
        if (next.distance2 > reach2)
            continue;
        if (next.level < 0) {
            note_leaf(memo, next.index, visit_leaf(query, next.index), surface->skin);
            float reach = with_slack(memo->distances[REMEMBERED_LEAVES]);
            reach2 = reach * reach;
            continue;
        }
        Float8 distances2 = box_distances2(&surface->levels[next.level][next.index], query->at);
        LocalIndex first = next.index * TREE_WIDTH;
        int children = SMALLER(surface->child_counts[next.level] - first, TREE_WIDTH);
        unsigned near = float8_at_most(distances2, reach2) & ((1U << children) - 1);
        int nearest = top;
        for (; near; near &= near - 1) {
            int child = __builtin_ctz(near);
            stack[top] = (Pending){distances2[child], next.level - 1, first + child};
            nearest = distances2[child] < stack[nearest].distance2 ? top : nearest;
            top++;
        }
        if (nearest < top)
            SWAP(stack[nearest], stack[top - 1]);
    }
}

static void find_offsets(const Surface *surface, const Double4 *points, const LocalIndex *indices,
                         int count, SurfaceMemo *memos, Double4 *offsets) {
    for (int i = 0; i < count; i++) {
        const double *point = (const double *)&points[indices[i]];
        Query query = {.surface = surface,
                       .point = {splat(point[0]), splat(point[1]), splat(point[2])},
                       .distance2 = INFINITY,
                       .leaf = -1};
        for (int axis = 0; axis < 3; axis++)
            query.at[axis] = (float)((point[axis] - surface->centre.at[axis]) * surface->shrink);
        if (!recall(&query, &memos[i]))
            search(&query, &memos[i]);
        if (query.leaf < 0) { /* The point is not finite; the safeguard will refuse it. */
            offsets[i] = (Double4){NAN, NAN, NAN, 0};
            continue;
        }
        const Lanes *leaf = leaf_numbers(surface, query.leaf);
        Lanes3 frame[3] = {leaf_vector(leaf, LEAF_U), leaf_vector(leaf, LEAF_V),
                           leaf_vector(leaf, LEAF_NORMAL)};
        Vec3 offset = get_lane3(combine3(frame, query.offsets), query.lane);
        offsets[i] = (Double4){offset.x, offset.y, offset.z, 0};
    }
}

const SurfaceKernels SIMD_NAME(surface_kernels) = {find_offsets};

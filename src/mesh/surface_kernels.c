/* Closest points: one point against all triangles of a leaf at once. */
#include "base/lanes3.h"
#include "mesh/surface.h"

/* Single-precision distances only decide what may be skipped, so they err on the far side. */
static const float relative_slack = 1 + 1e-5F, absolute_slack = 4e-7F;

/* The nearest triangle so far. */
typedef struct Best {
    double distance2;
    LocalIndex leaf;
    int lane;
    Vec3 offset; /* In the triangle's frame. */
} Best;

/* A point against each triangle of a leaf. */
typedef struct Visit {
    Lanes3 offsets;
    Lanes distances2;
} Visit;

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

INLINE void visit_leaf(const Surface *surface, LocalIndex leaf, const Double4 *point,
                       Visit *visit) {
    const double *at = (const double *)point;
    Lanes3 offsets = offsets_from_leaf(leaf_numbers(surface, leaf),
                                       (Lanes3){splat(at[0]), splat(at[1]), splat(at[2])});
    visit->offsets.x = offsets.x, visit->offsets.y = offsets.y, visit->offsets.z = offsets.z;
    visit->distances2 = dot3(offsets, offsets);
}

/* Returns the leaf's squared distance. Ties go to the lowest triangle, so that the answer does not
 * depend on the order of visits. */
INLINE double keep_nearer(const Visit *visit, LocalIndex leaf, Best *best) {
    Lanes least = lanes_smallest(visit->distances2);
    int lane = __builtin_ctz(mask_bits(visit->distances2 == least) | 1U << (LANES - 1));
    bool nearer =
        (least[0] < best->distance2) | ((least[0] == best->distance2) & (leaf < best->leaf));
    Best discarded, *targets[2] = {&discarded, best}; /* A branch would be mispredicted. */
    const double *offset = (const double *)&visit->offsets + lane;
    *targets[nearer] =
        (Best){least[0], leaf, lane, vec3(offset[0], offset[LANES], offset[2 * LANES])};
    return least[0];
}

INLINE Float4 in_tree_units(const Surface *surface, const Double4 *point) {
    Double4 centre = {surface->centre.x, surface->centre.y, surface->centre.z, 0};
    return __builtin_convertvector((*point - centre) * surface->shrink, Float4);
}

INLINE float with_slack(float distance) {
    return distance * relative_slack + absolute_slack;
}

INLINE Float8 box_distances2(const TreeNode *node, const float at[3]) {
    Float8 sum = {0};
    for (int axis = 0; axis < 3; axis++) {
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

INLINE void search(const Surface *surface, const Double4 *point, SurfaceMemo *memo, Best *best) {
    Float4 anchor = in_tree_units(surface, point);
    memcpy(memo->anchor, &anchor, sizeof memo->anchor);
    for (int k = 0; k <= REMEMBERED_LEAVES; k++)
        memo->distances[k] = INFINITY;

    Pending stack[MAX_TREE_DEPTH * TREE_WIDTH];
    stack[0] = (Pending){0, surface->depth - 1, 0};
    float reach2 = INFINITY;
    for (int top = 1; top > 0;) {
        Pending next = stack[--top];
        if (next.distance2 > reach2)
            continue;
        if (next.level < 0) {
            Visit visit;
            visit_leaf(surface, next.index, point, &visit);
            double distance = sqrt(keep_nearer(&visit, next.index, best)) * surface->shrink;
            note_leaf(memo, next.index, (float)distance, surface->skin);
            float reach = with_slack(memo->distances[REMEMBERED_LEAVES]);
            reach2 = reach * reach;
            continue;
        }
        Float8 distances2 = box_distances2(&surface->levels[next.level][next.index], memo->anchor);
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

/* Whether no leaf after the k-th can be nearer than the best. */
INLINE bool is_proven(const Surface *surface, const SurfaceMemo *memo, int k, float moved,
                      const Best *best) {
    double margin = (memo->distances[k + 1] - absolute_slack) * (1 / relative_slack) - moved;
    return best->distance2 * (surface->shrink * surface->shrink) < margin * fabs(margin);
}

INLINE void leave_frame(const Surface *surface, const Best *best, Double4 *offset) {
    const double *numbers = (const double *)leaf_numbers(surface, best->leaf) + best->lane;
    for (int axis = 0; axis < 3; axis++)
        ((double *)offset)[axis] = best->offset.x * numbers[(LEAF_U + axis) * LANES] +
                                   best->offset.y * numbers[(LEAF_V + axis) * LANES] +
                                   best->offset.z * numbers[(LEAF_NORMAL + axis) * LANES];
    ((double *)offset)[3] = 0;
}

/* Round k visits the k-th remembered leaf for the points whose answer is not yet proven. The loops
 * are short and free of branches, so that the processor overlaps many points. */
static void find_offsets(const Surface *surface, const Double4 *points, const LocalIndex *indices,
                         int count, SurfaceMemo *memos, Double4 *offsets, LocalIndex *triangles) {
    Best bests[MAX_QUERIES];
    Visit visits[MAX_QUERIES];
    float moved[MAX_QUERIES];
    int open[MAX_QUERIES] = {0}, open_count = count;
    for (int i = 0; i < count; i++) {
        Float4 anchor = {memos[i].anchor[0], memos[i].anchor[1], memos[i].anchor[2], 0};
        Float4 shift = in_tree_units(surface, &points[indices[i]]) - anchor;
        shift *= shift;
        moved[i] = sqrtf(shift[0] + shift[1] + shift[2]);
        bests[i] =
            (Best){INFINITY, 0, 0, vec3(NAN, NAN, NAN)}; /* For a point that is not finite. */
        open[i] = i;
    }
    for (int k = 0; k < REMEMBERED_LEAVES; k++) {
        int visited = open_count;
        for (int at = 0; at < visited; at++)
            visit_leaf(surface, memos[open[at]].leaves[k], &points[indices[open[at]]], &visits[at]);
        for (int at = 0; at < visited; at++)
            keep_nearer(&visits[at], memos[open[at]].leaves[k], &bests[open[at]]);
        open_count = 0;
        for (int at = 0; at < visited; at++) {
            int i = open[open_count] = open[at];
            open_count += !is_proven(surface, &memos[i], k, moved[i], &bests[i]);
        }
    }
    for (int at = 0; at < open_count; at++)
        search(surface, &points[indices[open[at]]], &memos[open[at]], &bests[open[at]]);
    for (int i = 0; i < count; i++)
        leave_frame(surface, &bests[i], &offsets[i]);
    for (int i = 0; triangles && i < count; i++)
        triangles[i] = surface->triangles[bests[i].leaf * LANES + bests[i].lane];
}

const SurfaceKernels SIMD_NAME(surface_kernels) = {find_offsets};

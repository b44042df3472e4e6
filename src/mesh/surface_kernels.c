/* Closest points, in three stages of rising cost: the triangle that a point lay over, the leaves
 * that were near it, and the tree. A leaf's triangles are visited all at once. Each stage makes
 * short passes over all its points, so that the processor overlaps them. */
#include "base/lanes3.h"
#include "mesh/surface.h"

/* Single-precision distances only decide what may be skipped, so they err on the far side. */
static const float relative_slack = 1 + 1e-5F, absolute_slack = 4e-7F;

enum {
    MOST_PAIRS = 128 /* In one pass over a level of the tree. */
};

/* In each lane, the nearest triangle that has been visited in that lane. */
typedef struct Nearest {
    Lanes distances2, leaves;
    Lanes u, v;            /* Of the offset, in the triangle's frame. */
    Lanes side_distances2; /* 0 unless the point lies over the triangle. */
    Lanes next_distances2; /* To the second nearest. */
} Nearest;

/* A leaf and its distance, which as an integer sort by the distance. */
typedef uint64_t Note;

/* A point that may have left the triangle of its memo. */
typedef struct Query {
    Nearest nearest;
    const Double4 *point;
    SurfaceMemo *memo;
    float moved;     /* From the anchor of the leaves. */
    float unvisited; /* No leaf that it has not visited is nearer than this. */
    float reach2;    /* How far a search must still look. */
    Note notes[REMEMBERED_LEAVES + 1];
} Query;

/* A query, and a node or a leaf that it must look into. */
typedef struct Pair {
    Query *query;
    LocalIndex index;
} Pair;

INLINE float with_slack(float distance) {
    return distance * relative_slack + absolute_slack;
}

INLINE float less_slack(float distance) {
    return (distance - absolute_slack) * (1 / relative_slack);
}

INLINE Float4 in_tree_units(const Surface *surface, const Double4 *point) {
    Double4 centre = {surface->centre.x, surface->centre.y, surface->centre.z, 0};
    return __builtin_convertvector((*point - centre) * surface->shrink, Float4);
}

/* The least of some squared distances, as a distance in tree units. */
INLINE float least_distance(const Surface *surface, Lanes distances2) {
    return (float)(sqrt(lanes_smallest(distances2)[0]) * surface->shrink);
}

INLINE float moved2_from(const Surface *surface, const float anchor[3], const Double4 *point) {
    Float4 shift = in_tree_units(surface, point) - (Float4){anchor[0], anchor[1], anchor[2], 0};
    shift *= shift;
    return shift[0] + shift[1] + shift[2];
}

INLINE void set_anchor(const Surface *surface, const Double4 *point, float anchor[3]) {
    Float4 at = in_tree_units(surface, point);
    memcpy(anchor, &at, 3 * sizeof *anchor);
}

INLINE Lanes3 leaf_vector(const Lanes *leaf, int first) {
    return (Lanes3){leaf[first], leaf[first + 1], leaf[first + 2]};
}

INLINE const Lanes *leaf_numbers(const Surface *surface, LocalIndex leaf) {
    return (const Lanes *)surface->leaves + (int64_t)leaf * LEAF_NUMBERS;
}

/* A triangle's numbers are LANES apart. */
INLINE const double *triangle_numbers(const Surface *surface, uint32_t slot) {
    return (const double *)leaf_numbers(surface, (LocalIndex)(slot / LANES)) + slot % LANES;
}

/* The leaves rarely fit the second-level cache, so each pass first asks for all that it needs. */
INLINE void prefetch_leaf(const Surface *surface, LocalIndex leaf) {
    for (int i = 0; i < LEAF_NUMBERS; i += MAX_LANES / LANES)
        __builtin_prefetch(leaf_numbers(surface, leaf) + i);
}

INLINE void prefetch_plane(const double *numbers) {
    for (int axis = 0; axis < 3; axis++) {
        __builtin_prefetch(&numbers[(LEAF_ORIGIN + axis) * LANES]);
        __builtin_prefetch(&numbers[(LEAF_NORMAL + axis) * LANES]);
    }
}

/* A sum that starts from 0 leaves the compiler no choice of which products to fuse. So every copy
 * of it rounds alike, and the answer does not depend on the stage that gives it. */
INLINE Lanes fused_dot3(Lanes3 a, Lanes3 b) {
    return 0 + a.x * b.x + a.y * b.y + a.z * b.z;
}

/* The point against each triangle of a leaf. */
INLINE Nearest measure_leaf(const Surface *surface, LocalIndex index, const Double4 *point) {
    const Lanes *leaf = leaf_numbers(surface, index);
    Lanes3 relative = sub3(splat3(VEC3_OF((const double *)point)), leaf_vector(leaf, LEAF_ORIGIN));
    Lanes u = fused_dot3(relative, leaf_vector(leaf, LEAF_U));
    Lanes v = fused_dot3(relative, leaf_vector(leaf, LEAF_V));
    Lanes height = fused_dot3(relative, leaf_vector(leaf, LEAF_NORMAL));
    Lanes zero = splat(0), base = leaf[LEAF_BASE], apex_u = leaf[LEAF_APEX_U];
    Lanes apex_v = leaf[LEAF_APEX_V];

    /* The apex lies over the base, so the base is nearest to every point below it. */
    Lanes left = (0 + u * apex_u + v * apex_v) * leaf[LEAF_LEFT_INVERSE];
    Lanes right = (0 + (u - base) * (apex_u - base) + v * apex_v) * leaf[LEAF_RIGHT_INVERSE];
    left = lanes_clamp(left, zero, splat(1));
    right = lanes_clamp(right, zero, splat(1));
    Lanes left_u = u - left * apex_u, left_v = v - left * apex_v;
    Lanes right_u = u - base - right * (apex_u - base), right_v = v - right * apex_v;
    Lanes left2 = 0 + left_u * left_u + left_v * left_v;
    Lanes right2 = 0 + right_u * right_u + right_v * right_v;
    Mask use_left = left2 < right2, below = v <= zero;
    Mask outside = (v * apex_u >= u * apex_v) | (v * (base - apex_u) >= (base - u) * apex_v);
    Lanes3 offset = {choose(below, u - lanes_clamp(u, zero, base),
                            choose(outside, choose(use_left, left_u, right_u), zero)),
                     choose(below, v, choose(outside, choose(use_left, left_v, right_v), zero)),
                     height};
    Lanes side2 = height * height + lanes_min(v * v, lanes_min(left2, right2));
    return (Nearest){fused_dot3(offset, offset),           splat(index),   offset.x, offset.y,
                     choose(below | outside, zero, side2), splat(INFINITY)};
}

/* Ties go to the lowest leaf, so that the answer does not depend on the order of visits. */
INLINE void keep_nearer(Nearest *kept, Nearest found) {
    Mask nearer = (found.distances2 < kept->distances2) |
                  ((found.distances2 == kept->distances2) & (found.leaves < kept->leaves));
    kept->next_distances2 =
        lanes_min(lanes_max(found.distances2, kept->distances2), kept->next_distances2);
    kept->distances2 = choose(nearer, found.distances2, kept->distances2);
    kept->leaves = choose(nearer, found.leaves, kept->leaves);
    kept->u = choose(nearer, found.u, kept->u);
    kept->v = choose(nearer, found.v, kept->v);
    kept->side_distances2 = choose(nearer, found.side_distances2, kept->side_distances2);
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

INLINE int child_count(const Surface *surface, int level, LocalIndex index) {
    return SMALLER(surface->child_counts[level] - index * TREE_WIDTH, TREE_WIDTH);
}

/* The child with the nearest box. Among boxes that hold the point, their centres decide. */
INLINE LocalIndex likeliest_child(const Surface *surface, int level, LocalIndex index,
                                  const float at[3]) {
    const TreeNode *node = &surface->levels[level][index];
    int children = child_count(surface, level, index);
    Float8 scores = box_distances2(node, at);
    for (int axis = 0; axis < 3; axis++) {
        Float8 gap = node->low[axis] + node->high[axis] - 2 * at[axis];
        scores += 1e-3F * gap * gap;
    }
    for (int child = children; child < TREE_WIDTH; child++)
        scores[child] = INFINITY;
    Float8 most =
        float8_max(-scores, -__builtin_shufflevector(scores, scores, 4, 5, 6, 7, 0, 1, 2, 3));
    most = float8_max(most, __builtin_shufflevector(most, most, 2, 3, 0, 1, 6, 7, 4, 5));
    most = float8_max(most, __builtin_shufflevector(most, most, 1, 0, 3, 2, 5, 4, 7, 6));
    return index * TREE_WIDTH +
           __builtin_ctz(float8_at_most(scores, -most[0]) | 1U << (children - 1));
}

INLINE Note make_note(float distance, LocalIndex leaf) {
    uint32_t bits;
    memcpy(&bits, &distance, sizeof bits);
    return (Note)bits << 32 | (uint32_t)leaf;
}

INLINE float noted_distance(Note note) {
    float distance;
    memcpy(&distance, &(uint32_t){(uint32_t)(note >> 32)}, sizeof distance);
    return distance;
}

/* Leaves beyond this are not worth remembering. */
INLINE float horizon_of(const Surface *surface, const Query *query) {
    float last = noted_distance(query->notes[REMEMBERED_LEAVES]);
    return SMALLER(last, noted_distance(query->notes[0]) + surface->skin);
}

INLINE void update_reach(const Surface *surface, Query *query) {
    float reach = with_slack(horizon_of(surface, query));
    query->reach2 = reach * reach;
}

static void visit_leaves(const Surface *surface, const Pair *pairs, int count) {
    Lanes distances2[MOST_PAIRS + TREE_WIDTH];
    for (int i = 0; i < count; i++) {
        Nearest found = measure_leaf(surface, pairs[i].index, pairs[i].query->point);
        distances2[i] = found.distances2;
        keep_nearer(&pairs[i].query->nearest, found);
    }
    for (int i = 0; i < count; i++) {
        Query *query = pairs[i].query;
        Note note = make_note(least_distance(surface, distances2[i]), pairs[i].index);
        for (int k = 0; k <= REMEMBERED_LEAVES; k++) {
            Note held = query->notes[k];
            query->notes[k] = SMALLER(note, held);
            note = LARGER(note, held);
        }
        update_reach(surface, query);
    }
}

/* Goes down from nodes of one level into all children within reach. Level -1 is the leaves. */
static void visit_nodes(const Surface *surface, int level, const Pair *pairs, int count) {
    if (level < 0) {
        visit_leaves(surface, pairs, count);
        return;
    }
    Pair children[MOST_PAIRS + TREE_WIDTH];
    unsigned near[MOST_PAIRS + TREE_WIDTH];
    for (int i = 0; i < count; i++) {
        const Query *query = pairs[i].query;
        const TreeNode *node = &surface->levels[level][pairs[i].index];
        near[i] = float8_at_most(box_distances2(node, query->memo->anchor), query->reach2) &
                  ((1U << child_count(surface, level, pairs[i].index)) - 1);
    }
    for (int i = 0, found = 0; i < count; i++) {
        for (; near[i]; near[i] &= near[i] - 1)
            children[found++] =
                (Pair){pairs[i].query, pairs[i].index * TREE_WIDTH + __builtin_ctz(near[i])};
        if (found >= MOST_PAIRS || i == count - 1) {
            visit_nodes(surface, level - 1, children, found);
            found = 0;
        }
    }
}

/* One descent to a likely leaf bounds the distance, and so the part of the tree to go through. */
static void search_tree(const Surface *surface, Query *const *queries, int count) {
    Pair pairs[MAX_QUERIES];
    for (int i = 0; i < count; i++) {
        set_anchor(surface, queries[i]->point, queries[i]->memo->anchor);
        pairs[i] = (Pair){queries[i], 0};
    }
    for (int level = surface->depth - 1; level >= 0; level--)
        for (int i = 0; i < count; i++)
            pairs[i].index =
                likeliest_child(surface, level, pairs[i].index, queries[i]->memo->anchor);
    for (int i = 0; i < count; i++) {
        Query *query = queries[i];
        Lanes known = lanes_min(measure_leaf(surface, pairs[i].index, query->point).distances2,
                                query->nearest.distances2);
        for (int k = 0; k <= REMEMBERED_LEAVES; k++)
            query->notes[k] =
                make_note(least_distance(surface, known) + surface->skin, pairs[i].index);
        update_reach(surface, query);
        query->nearest.distances2 = query->nearest.next_distances2 = splat(INFINITY);
        pairs[i].index = 0;
    }
    visit_nodes(surface, surface->depth - 1, pairs, count);
    for (int i = 0; i < count; i++) {
        Query *query = queries[i];
        float horizon = horizon_of(surface, query);
        for (int k = 0; k <= REMEMBERED_LEAVES; k++)
            query->memo->distances[k] = SMALLER(noted_distance(query->notes[k]), horizon);
        for (int k = 0; k < REMEMBERED_LEAVES; k++)
            query->memo->leaves[k] = (LocalIndex)(uint32_t)query->notes[k];
        query->unvisited = less_slack(horizon);
    }
}

/* Visits the k-th remembered leaf. Returns whether no later one can be nearer. */
INLINE bool visit_remembered(const Surface *surface, int k, Query *query) {
    const SurfaceMemo *memo = query->memo;
    Nearest found = measure_leaf(surface, memo->leaves[k], query->point);
    if (k == 0) {
        query->nearest = found;
        query->moved = sqrtf(moved2_from(surface, memo->anchor, query->point));
    } else {
        keep_nearer(&query->nearest, found);
    }
    double margin = query->unvisited = less_slack(memo->distances[k + 1]) - query->moved;
    return mask_bits(query->nearest.distances2 * (surface->shrink * surface->shrink) <
                     margin * fabs(margin));
}

static void find_nearest(const Surface *surface, Query *queries, int count) {
    Query *open[MAX_QUERIES];
    bool proven[MAX_QUERIES];
    for (int i = 0; i < count; i++)
        open[i] = &queries[i];
    for (int k = 0; k < REMEMBERED_LEAVES; k++) {
        int visited = count;
        for (int i = 0; i < visited; i++)
            prefetch_leaf(surface, open[i]->memo->leaves[k]);
        for (int i = 0; i < visited; i++)
            proven[i] = visit_remembered(surface, k, open[i]);
        count = 0;
        for (int i = 0; i < visited; i++) {
            open[count] = open[i];
            count += !proven[i];
        }
    }
    if (count > 0)
        search_tree(surface, open, count);
}

/* Picks the nearest of the lanes for the memo. */
INLINE void remember_face(const Surface *surface, const Query *query) {
    const Nearest *nearest = &query->nearest;
    Lanes slots = nearest->leaves * LANES + lane_numbers();
    Mask farther = nearest->distances2 > lanes_smallest(nearest->distances2);
    Lanes slot = lanes_smallest(choose(farther, splat(INFINITY), slots));
    float clearance = least_distance(
        surface,
        choose(slots == slot, lanes_min(nearest->side_distances2, nearest->next_distances2),
               nearest->distances2));
    SurfaceMemo *memo = query->memo;
    set_anchor(surface, query->point, memo->face.anchor);
    memo->face.clearance = less_slack(SMALLER(clearance, query->unvisited));
    memo->face.slot = (LocalIndex)slot[0];
}

/* Returns the height. Both sums start from 0, as in fused_dot3. */
INLINE double offset_from_plane(const double *numbers, const Double4 *point, Double4 *offset) {
    const double *at = (const double *)point;
    double height = 0;
    for (int axis = 0; axis < 3; axis++)
        height += (at[axis] - numbers[(LEAF_ORIGIN + axis) * LANES]) *
                  numbers[(LEAF_NORMAL + axis) * LANES];
    for (int axis = 0; axis < 3; axis++)
        ((double *)offset)[axis] = 0 + height * numbers[(LEAF_NORMAL + axis) * LANES];
    ((double *)offset)[3] = 0;
    return height;
}

INLINE void offset_from_face(const Surface *surface, const Query *query, Double4 *offset) {
    LocalIndex slot = query->memo->face.slot;
    const double *numbers = triangle_numbers(surface, slot);
    double u = ((const double *)&query->nearest.u)[slot % LANES];
    double v = ((const double *)&query->nearest.v)[slot % LANES];
    offset_from_plane(numbers, query->point, offset);
    for (int axis = 0; axis < 3; axis++)
        ((double *)offset)[axis] +=
            u * numbers[(LEAF_U + axis) * LANES] + v * numbers[(LEAF_V + axis) * LANES];
}

/* A point whose move and height add up to less than the clearance has crossed no side of its
 * triangle, and is nearer to no other. */
INLINE bool stays_over_face(const Surface *surface, const SurfaceMemo *memo, const Double4 *point,
                            Double4 *offset) {
    double height = offset_from_plane(triangle_numbers(surface, memo->face.slot), point, offset);
    float margin = memo->face.clearance - (float)(fabs(height) * surface->shrink);
    return moved2_from(surface, memo->face.anchor, point) < margin * fabsf(margin);
}

static void find_offsets(const Surface *surface, const Double4 *points, const LocalIndex *indices,
                         int count, SurfaceMemo *memos, Double4 *offsets, LocalIndex *triangles) {
    _Static_assert(MAX_QUERIES <= 64, "a bit for each query");
    Query queries[MAX_QUERIES], *end = queries;
    uint64_t open = 0;
    for (int i = 0; i < count; i++) {
        __builtin_prefetch(&memos[i + MAX_QUERIES]); /* The next call's. */
        prefetch_plane(triangle_numbers(surface, memos[i].face.slot));
    }
    for (int i = 0; i < count; i++) {
        open |= (uint64_t)!stays_over_face(surface, &memos[i], &points[indices[i]], &offsets[i])
                << i;
    }
    for (; open; open &= open - 1, end++) {
        end->point = &points[indices[__builtin_ctzll(open)]];
        end->memo = &memos[__builtin_ctzll(open)];
    }
    find_nearest(surface, queries, (int)(end - queries));
    for (const Query *query = queries; query < end; query++)
        remember_face(surface, query);
    for (const Query *query = queries; query < end; query++)
        offset_from_face(surface, query, &offsets[query->memo - memos]);
    for (int i = 0; triangles && i < count; i++)
        triangles[i] = surface->triangles[memos[i].face.slot];
}

const SurfaceKernels SIMD_NAME(surface_kernels) = {find_offsets};

#include "mesh/surface.h"

#include "base/ranks.h"
#include "mesh/curve.h"
#include "mesh/spatial_order.h"

/* Covers the rounding of a box, and of a point near it, to single precision. */
static const float box_padding = 2e-7F;

/* A wider margin makes full searches rarer, but each one costs more. */
static const double skin_per_leaf_diagonal = 0.25;

/* Triangles in the order of their leaves. The last leaves repeat the last triangle. */
typedef struct Share {
    const Triangle *triangles;
    LocalIndex *order, leaf_count;
    Box bounds;
} Share;

static Status order_share(Pool *pool, const Triangle *triangles, LocalIndex count,
                          int leaf_multiple, Share *share) {
    SCRATCH(scratch);
    int64_t room = round_up(count, (int64_t)leaf_multiple * simd_lanes());
    Vec3 *centres = NEW(&scratch, Vec3, count);
    *share = (Share){triangles, NEW(pool, LocalIndex, room), (LocalIndex)(room / simd_lanes()),
                     box_empty()};
    TRY(pools_status(&scratch, pool));
    Box bounds = box_empty();
    for (LocalIndex i = 0; i < count; i++) {
        Box box = box_empty();
        for (int k = 0; k < 3; k++)
            box_include(&box, triangles[i].corners[k]);
        centres[i] = box_centre(box);
        box_include(&bounds, box.low);
        box_include(&bounds, box.high);
    }
    share->bounds = bounds;
    TRY(spatial_order(centres, count, simd_lanes(), share->order));
    for (int64_t i = count; i < room; i++)
        share->order[i] = share->order[count - 1];
    return ANDIAMO_OK;
}

/* Returns the sum of the leaves' diagonals. */
static double fill_leaves(const Surface *surface, const Share *share, double *leaves,
                          TreeNode *nodes) {
    int lanes = simd_lanes();
    double diagonals = 0;
#pragma omp parallel for reduction(+ : diagonals)
    for (LocalIndex leaf = 0; leaf < share->leaf_count; leaf++) {
        Box box = SIMD_PICK(leaf_kernels)
                      ->fill(share->triangles, &share->order[leaf * lanes],
                             &leaves[(int64_t)leaf * LEAF_NUMBERS * lanes]);
        box.low = vec3_scale(vec3_sub(box.low, surface->centre), surface->shrink);
        box.high = vec3_scale(vec3_sub(box.high, surface->centre), surface->shrink);
        TreeNode *node = &nodes[leaf / TREE_WIDTH];
        for (int axis = 0; axis < 3; axis++) {
            ((float *)&node->low[axis])[leaf % TREE_WIDTH] = (float)box.low.at[axis] - box_padding;
            ((float *)&node->high[axis])[leaf % TREE_WIDTH] =
                (float)box.high.at[axis] + box_padding;
        }
        diagonals += vec3_length(vec3_sub(box.high, box.low));
    }
    return diagonals;
}

static void bound_children(const TreeNode *children, LocalIndex grandchild_count, TreeNode *nodes) {
    for (LocalIndex i = 0; i < grandchild_count; i++) {
        LocalIndex child = i / TREE_WIDTH;
        for (int axis = 0; axis < 3; axis++) {
            float *low = (float *)&nodes[child / TREE_WIDTH].low[axis] + child % TREE_WIDTH;
            float *high = (float *)&nodes[child / TREE_WIDTH].high[axis] + child % TREE_WIDTH;
            float child_low = children[child].low[axis][i % TREE_WIDTH];
            float child_high = children[child].high[axis][i % TREE_WIDTH];
            *low = i % TREE_WIDTH ? SMALLER(*low, child_low) : child_low;
            *high = i % TREE_WIDTH ? LARGER(*high, child_high) : child_high;
        }
    }
}

/* From the leaves and level 0 up. */
static Status finish_tree(Pool *pool, double diagonals, Surface *surface) {
    surface->skin = (float)(skin_per_leaf_diagonal * diagonals / surface->child_counts[0]);
    for (surface->depth = 1; surface->child_counts[surface->depth - 1] > TREE_WIDTH;
         surface->depth++) {
        int level = surface->depth;
        surface->child_counts[level] =
            (LocalIndex)divide_up(surface->child_counts[level - 1], TREE_WIDTH);
        TreeNode *nodes =
            NEW_ZEROED(pool, TreeNode, divide_up(surface->child_counts[level], TREE_WIDTH));
        TRY(pool_status(pool));
        bound_children(surface->levels[level - 1], surface->child_counts[level - 1], nodes);
        surface->levels[level] = nodes;
    }
    return ANDIAMO_OK;
}

Status surface_from_triangles(Pool *pool, const Triangle *triangles, LocalIndex count,
                              Surface *surface) {
    Share share;
    TRY(order_share(pool, triangles, count, 1, &share));
    double *leaves = NEW(pool, double, (int64_t)share.leaf_count *LEAF_NUMBERS *simd_lanes());
    TreeNode *nodes = NEW_ZEROED(pool, TreeNode, divide_up(share.leaf_count, TREE_WIDTH));
    TRY(pool_status(pool));
    *surface = (Surface){.centre = box_centre(share.bounds),
                         .shrink = 1 / box_scale(share.bounds),
                         .levels = {nodes},
                         .child_counts = {share.leaf_count},
                         .leaves = leaves,
                         .triangles = share.order};
    return finish_tree(pool, fill_leaves(surface, &share, leaves, nodes), surface);
}

Status surface_from_shares(Pool *pool, MPI_Comm comm, const Triangle *triangles, LocalIndex count,
                           Surface *surface) {
    SCRATCH(scratch);
    TRY(simd_check_common(comm));
    Share share; /* Of whole nodes on the lowest three levels, whose boxes then stay tight. */
    TRY_COLLECTIVE(comm, order_share(&scratch, triangles, count,
                                     TREE_WIDTH * TREE_WIDTH * TREE_WIDTH, &share));
    Box bounds =
        bounds_over_ranks(comm, (Vec3[]){share.bounds.low, share.bounds.high}, count > 0 ? 2 : 0);
    int64_t first = count_before(comm, share.leaf_count),
            total = total_count(comm, share.leaf_count);
    int64_t leaf_values = (int64_t)LEAF_NUMBERS * simd_lanes();
    int64_t leaf_bytes = leaf_values * (int64_t)sizeof(double),
            box_bytes = sizeof(TreeNode) / TREE_WIDTH;
    *surface = (Surface){.centre = box_centre(bounds),
                         .shrink = 1 / box_scale(bounds),
                         .child_counts = {(LocalIndex)total}};

    TRY(node_array_create(comm, total * (leaf_bytes + box_bytes), &surface->shared));
    double *leaves = surface->shared.data;
    TreeNode *nodes = (TreeNode *)&leaves[total * leaf_values];
    surface->leaves = leaves;
    surface->levels[0] = nodes;
    double diagonals =
        fill_leaves(surface, &share, &leaves[first * leaf_values], &nodes[first / TREE_WIDTH]);
    TRY(node_array_complete(comm, &surface->shared, leaves, share.leaf_count * leaf_bytes));
    TRY(node_array_complete(comm, &surface->shared, nodes, share.leaf_count * box_bytes));
    return agree(comm, finish_tree(pool, reduce_real(comm, diagonals, MPI_SUM), surface));
}

void surface_release(Surface *surface) {
    node_array_release(&surface->shared);
}

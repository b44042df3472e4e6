#include "mesh/surface.h"

#include "base/post.h"
#include "base/ranks.h"
#include "mesh/spatial_order.h"

#include <string.h>

/* Covers the rounding of a box, and of a point near it, to single precision. */
static const float box_padding = 2e-7F;

/* A thicker skin makes searches rarer and dearer. */
static const double skin_per_leaf_diagonal = 0.25;

static double inverse_or_zero(double value) {
    return value > 1e-300 ? 1 / value : 0;
}

/* The longest side is the base, and any frame will do where a triangle has no area. */
static void describe_triangle(const Triangle *triangle, double numbers[LEAF_NUMBERS]) {
    const Vec3 *corners = triangle->corners;
    int first = 0;
    double longest = -1;
    for (int k = 0; k < 3; k++) {
        Vec3 side = vec3_sub(corners[(k + 1) % 3], corners[k]);
        if (vec3_dot(side, side) > longest)
            longest = vec3_dot(side, side), first = k;
    }
    Vec3 origin = corners[first], apex = vec3_sub(corners[(first + 2) % 3], origin);
    double base = sqrt(longest);
    Vec3 u = longest > 1e-300 ? vec3_scale(vec3_sub(corners[(first + 1) % 3], origin), 1 / base)
                              : vec3(1, 0, 0);
    Vec3 v = vec3_cross(vec3_cross(u, apex), u);
    double height = vec3_length(v), along = vec3_dot(apex, u);
    v = height > 1e-14 * base + 1e-150 ? vec3_scale(v, 1 / height) : vec3_perpendicular(u);
    Vec3 normal = vec3_cross(u, v);
    for (int axis = 0; axis < 3; axis++) {
        numbers[LEAF_ORIGIN + axis] = origin.at[axis];
        numbers[LEAF_U + axis] = u.at[axis];
        numbers[LEAF_V + axis] = v.at[axis];
        numbers[LEAF_NORMAL + axis] = normal.at[axis];
    }
    numbers[LEAF_BASE] = base;
    numbers[LEAF_APEX_U] = along;
    numbers[LEAF_APEX_V] = height;
    numbers[LEAF_LEFT_INVERSE] = inverse_or_zero(along * along + height * height);
    numbers[LEAF_RIGHT_INVERSE] =
        inverse_or_zero((base - along) * (base - along) + height * height);
}

/* Returns the mean diagonal of a leaf. */
static double fill_leaves(const Surface *surface, const Triangle *triangles, double *leaves,
                          TreeNode *nodes) {
    int lanes = simd_lanes();
    double diagonals = 0;
#pragma omp parallel for reduction(+ : diagonals)
    for (LocalIndex leaf = 0; leaf < surface->child_counts[0]; leaf++) {
        Box box = box_empty();
        for (int lane = 0; lane < lanes; lane++) {
            const Triangle *triangle = &triangles[surface->triangles[leaf * lanes + lane]];
            double numbers[LEAF_NUMBERS];
            describe_triangle(triangle, numbers);
            for (int i = 0; i < LEAF_NUMBERS; i++)
                leaves[((int64_t)leaf * LEAF_NUMBERS + i) * lanes + lane] = numbers[i];
            for (int k = 0; k < 3; k++)
                box_include(&box, vec3_scale(vec3_sub(triangle->corners[k], surface->centre),
                                             surface->shrink));
        }
        TreeNode *node = &nodes[leaf / TREE_WIDTH];
        for (int axis = 0; axis < 3; axis++) {
            ((float *)&node->low[axis])[leaf % TREE_WIDTH] = (float)box.low.at[axis] - box_padding;
            ((float *)&node->high[axis])[leaf % TREE_WIDTH] =
                (float)box.high.at[axis] + box_padding;
        }
        diagonals += vec3_length(vec3_sub(box.high, box.low));
    }
    return diagonals / surface->child_counts[0];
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

Status surface_from_triangles(Pool *pool, const Triangle *triangles, LocalIndex count,
                              Surface *surface) {
    SCRATCH(scratch);
    Vec3 *centres = NEW(&scratch, Vec3, count);
    LocalIndex *order = NEW(pool, LocalIndex, count + MAX_LANES);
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
    TRY(spatial_order(centres, count, simd_lanes(), order));
    for (int lane = 0; lane < MAX_LANES; lane++) /* The last leaf repeats the last triangle. */
        order[count + lane] = order[count - 1];

    *surface = (Surface){
        .centre = box_centre(bounds), .shrink = 1 / box_scale(bounds), .triangles = order};
    LocalIndex children = (LocalIndex)divide_up(count, simd_lanes());
    double *leaves = NEW(pool, double, (int64_t)children *LEAF_NUMBERS *simd_lanes());
    surface->leaves = leaves;
    do {
        int level = surface->depth++;
        surface->child_counts[level] = children;
        children = (LocalIndex)divide_up(children, TREE_WIDTH);
        TreeNode *nodes = NEW_ZEROED(pool, TreeNode, children);
        TRY(pool_status(pool));
        surface->levels[level] = nodes;
        if (level == 0)
            surface->skin =
                (float)(skin_per_leaf_diagonal * fill_leaves(surface, triangles, leaves, nodes));
        else
            bound_children(surface->levels[level - 1], surface->child_counts[level - 1], nodes);
    } while (children > 1);
    return ANDIAMO_OK;
}

Status gather_fans(Pool *pool, const Mesh *mesh, const void *corner_items, size_t item_size,
                   List *all) {
    int64_t count = mesh_corner_count(mesh) - 2 * (int64_t)mesh->cells.count;
    if (total_count(mesh->comm, count) > LOCAL_INDEX_MAX - MAX_LANES)
        return BAD_INPUT("%s: too many triangles for every rank to search", mesh->name);
    char *fans = pool_allocate(pool, count, 3 * item_size, false), *next = fans;
    TRY_ALL(mesh->comm, pool_status(pool));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        const char *corners =
            (const char *)corner_items + (size_t)mesh->cell_start[cell] * item_size;
        for (int k = 1; k + 1 < mesh_cell_size(mesh, cell); k++, next += 3 * item_size) {
            memcpy(next, corners, item_size);
            memcpy(next + item_size, corners + (size_t)k * item_size, 2 * item_size);
        }
    }
    *all = (List){fans, count, count};
    return size_of(mesh->comm) == 1
               ? ANDIAMO_OK
               : gather_everywhere(pool, mesh->comm, fans, count, 3 * item_size, all);
}

Status gather_triangles(Pool *pool, const Mesh *mesh, List *all) {
    SCRATCH(scratch);
    Vec3 *points = NEW(&scratch, Vec3, mesh_corner_count(mesh));
    TRY_ALL(mesh->comm, pool_status(&scratch));
    TRY(slab_fetch(&mesh->vertices, mesh->points, sizeof(Vec3), mesh->corners,
                   mesh_corner_count(mesh), points));
    return gather_fans(pool, mesh, points, sizeof(Vec3), all);
}

Status surface_from_mesh(Pool *pool, const Mesh *mesh, Surface *surface) {
    SCRATCH(scratch);
    List all;
    TRY(gather_triangles(&scratch, mesh, &all));
    return agree(mesh->comm,
                 surface_from_triangles(pool, all.items, (LocalIndex)all.count, surface));
}

#include "voronoi/region.h"

#include "base/exchange.h"
#include "mesh/triangulation.h"

/* A corner, with its density as z. */
static Vec2 in_plane(Vec3 corner) {
    return (Vec2){corner.x, corner.y};
}

static double turn_of(Vec3 a, Vec3 b, Vec3 c) {
    return vec2_cross(in_plane(b) - in_plane(a), in_plane(c) - in_plane(a));
}

/* A face need not be convex. False if it crosses itself. */
static bool add_patches(Pool *pool, const Vec3 *corners, int count, List *patches) {
    Places ears[MAX_CELL_SIZE];
    if (!clip_ears(corners, count, ears))
        return false;
    for (int i = 0; i < count - 2; i++) {
        Vec3 a = corners[ears[i][0]], b = corners[ears[i][1]], c = corners[ears[i][2]];
        if (turn_of(a, b, c) < 0)
            SWAP(b, c);
        if (turn_of(a, b, c) > 0)
            APPEND(pool, patches, Patch,
                   ((Patch){{in_plane(a), in_plane(b), in_plane(c)}, {a.z, b.z, c.z}}));
    }
    return true;
}

static Status list_patches(Pool *pool, const Mesh *mesh, const Vec3 *corners, List *patches) {
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++)
        if (mesh_cell_kind(mesh, cell) == POLYGONS &&
            !add_patches(pool, &corners[mesh->cell_start[cell]], mesh_cell_size(mesh, cell),
                         patches))
            return BAD_INPUT("%s: face %" PRId64 " crosses itself", mesh->name,
                             mesh->cells.first + cell);
    return pool_status(pool);
}

static Status add_densities(const Mesh *mesh, const double *densities, Vec3 *points) {
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++) {
        points[vertex] =
            vec3(mesh->points[vertex].x, mesh->points[vertex].y, densities ? densities[vertex] : 1);
        if (!(points[vertex].z >= 0 && points[vertex].z <= 1e100))
            return BAD_INPUT("%s: the density at vertex %" PRId64 " is %g, not between 0 and 1e100",
                             mesh->name, mesh->vertices.first + vertex, points[vertex].z);
    }
    return ANDIAMO_OK;
}

static double mean_density(const Patch *patch) {
    return (patch->densities[0] + patch->densities[1] + patch->densities[2]) / 3;
}

static Status index_patches(Pool *pool, const char *name, Region *region) {
    SCRATCH(scratch);
    Triangle *triangles = NEW(&scratch, Triangle, region->count);
    double mass = 0;
    TRY(pool_status(&scratch));
    for (LocalIndex i = 0; i < region->count; i++) {
        const Patch *patch = &region->patches[i];
        for (int k = 0; k < 3; k++) {
            triangles[i].corners[k] = vec3(patch->corners[k][0], patch->corners[k][1], 0);
            region->bounds =
                rectangle_union(region->bounds, (Rectangle){patch->corners[k], patch->corners[k]});
        }
        region->area += polygon_area(patch->corners, 3);
        mass += polygon_area(patch->corners, 3) * mean_density(patch);
    }
    if (!(mass > 0))
        return BAD_INPUT("%s: has no %s to tessellate", name,
                         region->area > 0 ? "density" : "area");
    return surface_from_triangles(pool, triangles, region->count, &region->surface);
}

Status region_create(Pool *pool, const Mesh *mesh, const double *densities, Region *region) {
    SCRATCH(scratch);
    List own = {0}, all;
    Vec3 *points = NEW(&scratch, Vec3, mesh->vertices.count),
         *corners = NEW(&scratch, Vec3, mesh_corner_count(mesh));
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY_COLLECTIVE(mesh->comm, add_densities(mesh, densities, points));
    TRY(slab_fetch(&mesh->vertices, points, sizeof(Vec3), mesh->corners, mesh_corner_count(mesh),
                   corners));
    TRY_COLLECTIVE(mesh->comm, list_patches(&scratch, mesh, corners, &own));
    TRY(gather_everywhere(pool, mesh->comm, own.items, own.count, sizeof(Patch), &all));
    *region =
        (Region){.patches = all.items, .count = (LocalIndex)all.count, .bounds = rectangle_empty()};
    return agree(mesh->comm, index_patches(pool, mesh->name, region));
}

/* In [0, 1). */
static double draw(uint64_t *state) {
    return (double)(mix_bits(*state += GOLDEN_BITS) >> 11) * 0x1p-53;
}

Status region_sample(const Region *region, int64_t seed, GlobalIndex first, LocalIndex count,
                     Vec3 *points) {
    SCRATCH(scratch);
    GlobalIndex *start = NEW_ZEROED(&scratch, GlobalIndex, region->count + 1);
    double *shares = NEW(&scratch, double, region->count), total = 0;
    TRY(pool_status(&scratch));
    for (LocalIndex i = 0; i < region->count; i++)
        total += shares[i] =
            polygon_area(region->patches[i].corners, 3) * sqrt(mean_density(&region->patches[i]));
    for (LocalIndex i = 0; i < region->count; i++)
        start[i + 1] = (GlobalIndex)(shares[i] / total * 0x1p52);
    double end = (double)accumulate_offsets(start, region->count);
    for (LocalIndex i = 0; i < count; i++) {
        uint64_t state = mix_bits(mix_bits((uint64_t)seed + GOLDEN_BITS) + (uint64_t)(first + i));
        const Vec2 *corners =
            region->patches[find_sorted(start, region->count, (GlobalIndex)(draw(&state) * end))]
                .corners;
        double far = sqrt(draw(&state)), across = draw(&state);
        Vec2 point =
            corners[0] + far * (corners[1] - corners[0] + across * (corners[2] - corners[1]));
        points[i].x = point[0], points[i].y = point[1];
    }
    return ANDIAMO_OK;
}

void region_confine(const Region *region, int count, SurfaceMemo *memos, Vec2 *points) {
    Double4 padded[MAX_QUERIES], offsets[MAX_QUERIES];
    LocalIndex indices[MAX_QUERIES];
    double reach = 1e3 / region->surface.shrink; /* From farther, rounding would miss the region. */
    for (int i = 0; i < count; i++) {
        for (int axis = 0; axis < 2; axis++)
            points[i][axis] = fmax(region->bounds.low[axis] - reach,
                                   fmin(points[i][axis], region->bounds.high[axis] + reach));
        padded[i] = (Double4){points[i][0], points[i][1], 0, 0};
        indices[i] = i;
    }
    if (count > 0)
        SIMD_PICK(surface_kernels)
            ->find_offsets(&region->surface, padded, indices, count, memos, offsets, NULL);
    for (int i = 0; i < count; i++)
        points[i] -= (Vec2){offsets[i][0], offsets[i][1]};
}

typedef struct Query {
    const Region *region;
    Rectangle box; /* In the tree's units. */
    PatchVisitor *visit;
    void *context;
} Query;

static void visit_node(const Query *query, int level, LocalIndex index) {
    const Surface *surface = &query->region->surface;
    const TreeNode *node = &surface->levels[level][index];
    LocalIndex first = index * TREE_WIDTH, lanes = simd_lanes();
    for (int k = 0; k < SMALLER(TREE_WIDTH, surface->child_counts[level] - first); k++) {
        if (!rectangles_meet(query->box, (Rectangle){{node->low[0][k], node->low[1][k]},
                                                     {node->high[0][k], node->high[1][k]}}))
            continue;
        if (level > 0)
            visit_node(query, level - 1, first + k);
        for (LocalIndex i = (first + k) * lanes;
             level == 0 && i < SMALLER((first + k + 1) * lanes, query->region->count); i++)
            query->visit(query->context, &query->region->patches[surface->triangles[i]]);
    }
}

void region_visit(const Region *region, Rectangle box, PatchVisitor *visit, void *context) {
    const Surface *surface = &region->surface;
    Vec2 centre = in_plane(surface->centre);
    Query query = {region,
                   {(box.low - centre) * surface->shrink, (box.high - centre) * surface->shrink},
                   visit,
                   context};
    visit_node(&query, surface->depth - 1, 0);
}

#include "collision/tunnelling.h"

#include "collision/narrow_phase.h"
#include "mesh/spatial_order.h"

/* A path that only cuts a corner does not tunnel. It must leave through a side that faces away from
 * its entry, or pass this share of a sphere's radius under its surface. */
static const double opposed_cosine = -0.1, least_depth = 0.05;

/* Triangles and paths grow by this share, so that no path slips through a joint. */
static const double overlap = 1e-7;

Status obstacle_tree_create(Pool *pool, const Obstacles *obstacles, ObstacleTree *tree) {
    SCRATCH(scratch);
    LocalIndex count = obstacles->triangle_count;
    Vec3 *corners = NEW(&scratch, Vec3, count);
    Bounds *leaves = NEW(pool, Bounds, count);
    *tree = (ObstacleTree){obstacles, .triangles = NEW(pool, LocalIndex, count)};
    TRY(pools_status(&scratch, pool));
    for (LocalIndex i = 0; i < count; i++)
        corners[i] = obstacles->triangles[i].corners[0];
    TRY(spatial_order(corners, count, 1 << TREE_SHIFT, tree->triangles));
    for (int64_t k = 0; k < 3 * (int64_t)count; k++) {
        Vec3 point = obstacles->triangles[tree->triangles[k / 3]].corners[k % 3];
        Bounds bounds =
            vertex_bounds(&(SweptVertex){.from = point, .to = point}, obstacles->bounds.low);
        leaves[k / 3] = k % 3 ? bounds_join(&leaves[k / 3], &bounds) : bounds;
    }
    return tree_create(pool, leaves, count, &tree->tree);
}

typedef struct Crossing {
    Entry at;
    double distance; /* From the path's start. */
} Crossing;

/* The search for a path's next crossing of the surface. */
typedef struct Ray {
    const ObstacleTree *tree;
    Vec3 ends[2];
    double after;
    bool inwards;
    Crossing next;
} Ray;

static void try_triangle(void *context, LocalIndex leaf) {
    Ray *ray = context;
    LocalIndex index = ray->tree->triangles[leaf];
    const Vec3 *corners = ray->tree->obstacles->triangles[index].corners;
    Vec3 normal = ray->tree->obstacles->normals[index].face, grown[3], place;
    for (int k = 0; k < 3; k++) {
        Vec3 away = vec3_sub(vec3_scale(corners[k], 2),
                             vec3_add(corners[(k + 1) % 3], corners[(k + 2) % 3]));
        grown[k] = vec3_add(corners[k], vec3_scale(away, overlap));
    }
    if ((vec3_dot(normal, vec3_sub(ray->ends[1], ray->ends[0])) < 0) != ray->inwards ||
        !segment_crosses_triangle(ray->ends, grown, &place))
        return;
    double distance = vec3_length(vec3_sub(place, ray->ends[0]));
    if (distance > ray->after && distance < ray->next.distance)
        ray->next = (Crossing){{place, normal}, distance};
}

static Crossing next_crossing(Ray *ray, const Bounds *bounds, double after, bool inwards) {
    ray->after = after;
    ray->inwards = inwards;
    ray->next = (Crossing){.distance = INFINITY};
    tree_search(&ray->tree->tree, bounds, 0, try_triangle, ray);
    return ray->next;
}

/* The nearest point of the surface, if the point is within it. */
static Entry nearest_exit(const Obstacles *obstacles, Vec3 point) {
    Obstacles surface = *obstacles;
    Penetration found;
    surface.ground = -INFINITY;
    surface.sphere_count = 0;
    find_penetrations(&surface, &(Double4){point.x, point.y, point.z, 0}, &(LocalIndex){0}, 1,
                      &(SurfaceMemo){0}, &found);
    return (Entry){vec3_sub(point, found.offset),
                   vec3_scale(found.offset, found.depth2 > 0 ? -1 / sqrt(found.depth2) : 0)};
}

static Crossing through_surface(const ObstacleTree *tree, Vec3 from, Vec3 to) {
    Ray ray = {tree, .ends = {vec3_add(from, vec3_scale(vec3_sub(from, to), overlap)), to}};
    Bounds bounds =
        vertex_bounds(&(SweptVertex){.from = ray.ends[0], .to = to}, tree->obstacles->bounds.low);
    Crossing entry = {nearest_exit(tree->obstacles, from), 0};
    if (!is_entry(entry.at))
        entry = next_crossing(&ray, &bounds, 0, true);
    while (is_entry(entry.at)) {
        Crossing exit = next_crossing(&ray, &bounds, entry.distance, false);
        Vec3 normal = (is_entry(exit.at) ? exit.at : nearest_exit(tree->obstacles, to)).normal;
        if (vec3_dot(normal, entry.at.normal) < opposed_cosine)
            return entry;
        entry = next_crossing(&ray, &bounds, exit.distance, true);
    }
    return entry;
}

static Crossing through_sphere(const Sphere *sphere, Vec3 from, Vec3 to) {
    Vec3 path = vec3_sub(to, from), start = vec3_sub(from, sphere->centre);
    double length = vec3_length(path), closest = -vec3_dot(start, path) / length;
    double miss2 = vec3_dot(start, start) - closest * closest,
           core = (1 - least_depth) * sphere->radius;
    if (!(closest > 0 && closest < length && miss2 < core * core) || vec3_length(start) < core)
        return (Crossing){.distance = INFINITY};
    double distance = fmax(closest - sqrt(sphere->radius * sphere->radius - miss2), 0);
    Vec3 radial = vec3_add(start, vec3_scale(path, distance / length));
    Vec3 normal = vec3_scale(radial, 1 / vec3_length(radial));
    return (Crossing){{vec3_add(sphere->centre, vec3_scale(normal, sphere->radius)), normal},
                      distance};
}

Entry find_tunnel(const ObstacleTree *tree, Vec3 from, Vec3 to) {
    const Obstacles *obstacles = tree->obstacles;
    Crossing first =
        obstacles->triangles ? through_surface(tree, from, to) : (Crossing){.distance = INFINITY};
    for (int k = 0; k < obstacles->sphere_count; k++) {
        Crossing crossing = through_sphere(&obstacles->spheres[k], from, to);
        first = crossing.distance < first.distance ? crossing : first;
    }
    return first.at;
}

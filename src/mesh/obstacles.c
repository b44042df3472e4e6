#include "mesh/obstacles.h"

#include "base/exchange.h"
#include "mesh/surface_from_mesh.h"

#include <stdlib.h>
#include <string.h>

typedef struct Side {
    GlobalIndex from, to;
    int64_t corner; /* 3 × triangle + the corner that it starts from. */
} Side;

static int compare_sides(const void *left, const void *right) {
    const Side *a = left, *b = right;
    return a->from != b->from ? (a->from > b->from ? 1 : -1) : (a->to > b->to) - (a->to < b->to);
}

static Vec3 unit_or_zero(Vec3 vector) {
    double length = vec3_length(vector);
    return vec3_scale(vector, length > 0 ? 1 / length : 0);
}

/* They point outwards, whichever way the file's faces turn. */
static void find_face_normals(const Triangle *triangles, int64_t count, FacetNormals *normals) {
    double volume = 0;
    for (int64_t i = 0; i < count; i++) {
        const Vec3 *corners = triangles[i].corners;
        normals[i].face =
            vec3_cross(vec3_sub(corners[1], corners[0]), vec3_sub(corners[2], corners[0]));
        volume += vec3_dot(normals[i].face, vec3_sub(corners[0], triangles[0].corners[0]));
    }
    for (int64_t i = 0; i < count; i++)
        normals[i].face = vec3_scale(unit_or_zero(normals[i].face), volume < 0 ? -1 : 1);
}

static double corner_angle(const Triangle *triangles, int64_t corner) {
    const Vec3 *corners = triangles[corner / 3].corners;
    Vec3 a = vec3_sub(corners[(corner + 1) % 3], corners[corner % 3]);
    Vec3 b = vec3_sub(corners[(corner + 2) % 3], corners[corner % 3]);
    return atan2(vec3_length(vec3_cross(a, b)), vec3_dot(a, b));
}

/* Sorted, the sides that leave one vertex are together. */
static Status find_part_normals(const char *name, const Triangle *triangles, const Side *sides,
                                int64_t count, FacetNormals *normals) {
    for (int64_t first = 0, end = 0; first < count; first = end) {
        Vec3 around = vec3(0, 0, 0);
        for (; end < count && sides[end].from == sides[first].from; end++) {
            const Side *side = &sides[end];
            const Side *twin = bsearch(&(Side){side->to, side->from, 0}, sides, (size_t)count,
                                       sizeof *sides, compare_sides);
            if (!twin || (end > first && side->to == side[-1].to))
                return BAD_INPUT(
                    "%s: an obstacle must be closed and consistently oriented, but is not at "
                    "the edge between vertices %" PRId64 " and %" PRId64 " (from 0)",
                    name, side->from, side->to);
            FacetNormals *own = &normals[side->corner / 3];
            own->sides[side->corner % 3] = vec3_add(own->face, normals[twin->corner / 3].face);
            around = vec3_add(around, vec3_scale(own->face, corner_angle(triangles, side->corner)));
        }
        for (int64_t k = first; k < end; k++)
            normals[sides[k].corner / 3].corners[sides[k].corner % 3] = around;
    }
    return ANDIAMO_OK;
}

static Status index_surface(Pool *pool, const char *name, const GlobalIndex *vertices,
                            int64_t count, Obstacles *obstacles) {
    SCRATCH(scratch);
    Side *sides = NEW(&scratch, Side, 3 * count);
    FacetNormals *normals = NEW(pool, FacetNormals, count);
    TRY(pools_status(&scratch, pool));
    obstacles->normals = normals;
    obstacles->triangle_count = (LocalIndex)count;
    obstacles->bounds = box_empty();
    for (int64_t k = 0; k < 3 * count; k++) {
        sides[k] = (Side){vertices[k], vertices[k - k % 3 + (k + 1) % 3], k};
        box_include(&obstacles->bounds, obstacles->triangles[k / 3].corners[k % 3]);
    }
    qsort(sides, 3 * (size_t)count, sizeof *sides, compare_sides);
    find_face_normals(obstacles->triangles, count, normals);
    TRY(find_part_normals(name, obstacles->triangles, sides, 3 * count, normals));
    return surface_from_triangles(pool, obstacles->triangles, (LocalIndex)count,
                                  &obstacles->surface);
}

Status obstacles_set_surface(Pool *pool, const Mesh *mesh, Obstacles *obstacles) {
    SCRATCH(scratch);
    List triangles, vertices;
    TRY(list_triangles_and_vertices(&scratch, mesh, &triangles, &vertices));
    TRY(gather_everywhere(pool, mesh->comm, triangles.items, triangles.count, sizeof(Triangle),
                          &triangles));
    TRY(gather_everywhere(&scratch, mesh->comm, vertices.items, vertices.count,
                          3 * sizeof(GlobalIndex), &vertices));
    obstacles->triangles = triangles.items;
    return agree(mesh->comm,
                 index_surface(pool, mesh->name, vertices.items, vertices.count, obstacles));
}

/* The normal of the corner, side or face that a point of a triangle lies on. */
static Vec3 normal_at(const Triangle *triangle, const FacetNormals *normals, Vec3 foot) {
    const Vec3 *corners = triangle->corners;
    double size = vec3_length(vec3_sub(corners[1], corners[0])) +
                  vec3_length(vec3_sub(corners[2], corners[0]));
    double tolerance = 1e-9 * size + 1e-14 * vec3_length(foot);
    for (int k = 0; k < 3; k++)
        if (vec3_length(vec3_sub(foot, corners[k])) <= tolerance)
            return normals->corners[k];
    for (int k = 0; k < 3; k++) {
        Vec3 side = vec3_sub(corners[(k + 1) % 3], corners[k]);
        if (vec3_length(vec3_cross(side, vec3_sub(foot, corners[k]))) <=
            tolerance * vec3_length(side))
            return normals->sides[k];
    }
    return normals->face;
}

static Vec3 point_at(const Double4 *points, LocalIndex index) {
    return vec3(points[index][0], points[index][1], points[index][2]);
}

static void add_offset(Penetration *penetration, Vec3 offset) {
    penetration->offset = vec3_add(penetration->offset, offset);
    penetration->depth2 += vec3_dot(offset, offset);
}

/* Only points within the surface's box are looked up. */
static void penetrate_surface(const Obstacles *obstacles, const Double4 *points,
                              const LocalIndex *indices, int count, SurfaceMemo *memos,
                              Penetration *penetrations) {
    LocalIndex near_indices[MAX_QUERIES], triangles[MAX_QUERIES];
    SurfaceMemo near_memos[MAX_QUERIES];
    Double4 offsets[MAX_QUERIES];
    int places[MAX_QUERIES], near_count = 0;
    for (int i = 0; i < count; i++)
        if (box_holds(&obstacles->bounds, point_at(points, indices[i]))) {
            near_indices[near_count] = indices[i];
            near_memos[near_count] = memos[i];
            places[near_count++] = i;
        }
    if (near_count == 0)
        return;
    SIMD_PICK(surface_kernels)
        ->find_offsets(&obstacles->surface, points, near_indices, near_count, near_memos, offsets,
                       triangles);
    for (int k = 0; k < near_count; k++) {
        Vec3 offset = point_at(offsets, k),
             foot = vec3_sub(point_at(points, near_indices[k]), offset);
        memos[places[k]] = near_memos[k];
        if (vec3_dot(offset, normal_at(&obstacles->triangles[triangles[k]],
                                       &obstacles->normals[triangles[k]], foot)) < 0)
            add_offset(&penetrations[places[k]], offset);
    }
}

void find_penetrations(const Obstacles *obstacles, const Double4 *points, const LocalIndex *indices,
                       int count, SurfaceMemo *memos, Penetration *penetrations) {
    memset(penetrations, 0, (size_t)count * sizeof *penetrations);
    for (int i = 0; i < count; i++) {
        Vec3 point = point_at(points, indices[i]);
        double height = vec3_dot(point, obstacles->up) - obstacles->ground;
        if (height < 0)
            add_offset(&penetrations[i], vec3_scale(obstacles->up, height));
        for (int k = 0; k < obstacles->sphere_count; k++) {
            const Sphere *sphere = &obstacles->spheres[k];
            Vec3 radial = vec3_sub(point, sphere->centre);
            if (vec3_dot(radial, radial) >= sphere->radius * sphere->radius)
                continue;
            double distance = vec3_length(radial);
            Vec3 outwards = distance > 0 ? vec3_scale(radial, 1 / distance) : obstacles->up;
            add_offset(&penetrations[i], vec3_scale(outwards, distance - sphere->radius));
        }
    }
    if (obstacles->triangles)
        penetrate_surface(obstacles, points, indices, count, memos, penetrations);
}

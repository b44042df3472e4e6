/* Closest points against a search of every triangle. */
#include "mesh/surface.h"
#include "support.h"

static double distance_to_segment(Vec3 point, Vec3 from, Vec3 to) {
    Vec3 side = vec3_sub(to, from), offset = vec3_sub(point, from);
    double along = vec3_dot(offset, side) / fmax(vec3_dot(side, side), 1e-300);
    return vec3_length(vec3_sub(offset, vec3_scale(side, fmin(fmax(along, 0), 1))));
}

static double distance_to_triangle(Vec3 point, const Vec3 corners[3]) {
    Vec3 first = vec3_sub(corners[1], corners[0]);
    Vec3 normal = vec3_cross(first, vec3_sub(corners[2], corners[0]));
    bool over = vec3_length(normal) > 1e-9 * vec3_dot(first, first);
    double nearest = INFINITY;
    for (int k = 0; k < 3; k++) {
        Vec3 from = corners[k], to = corners[(k + 1) % 3];
        over &= vec3_dot(vec3_cross(vec3_sub(to, from), vec3_sub(point, from)), normal) > 0;
        nearest = fmin(nearest, distance_to_segment(point, from, to));
    }
    return over ? fabs(vec3_dot(vec3_sub(point, corners[0]), normal)) / vec3_length(normal)
                : nearest;
}

static Vec3 find_offset(const Surface *surface, Vec3 point, SurfaceMemo *memo) {
    Double4 padded = {point.x, point.y, point.z, 0}, offset;
    SIMD_PICK(surface_kernels)
        ->find_offsets(surface, &padded, &(LocalIndex){0}, 1, memo, &offset, NULL);
    return vec3(offset[0], offset[1], offset[2]);
}

/* A walk in small and large steps meets the memo both while it holds and when it lapses. */
static void walk_around(const Triangle *triangles, int count, Vec3 centre, double size) {
    SCRATCH(pool);
    Surface surface;
    SurfaceMemo memo = {0};
    assert_ok(surface_from_triangles(&pool, triangles, count, &surface));
    double tolerance = 1e-13 * (size + vec3_length(centre));
    Vec3 point = centre;
    for (int step = 0; step < 1500; step++) {
        if (step % 50 == 0)
            point = triangles[step % count].corners[step % 3];
        else if (step % 50 == 45)
            point = vec3_add(centre, vec3_scale(random_vec3(), 20 * size));
        else
            point = vec3_add(point, vec3_scale(random_vec3(), size * (step % 7 ? 0.003 : 0.05)));
        Vec3 offset = find_offset(&surface, point, &memo);
        double nearest = INFINITY, foot_distance = INFINITY;
        for (int i = 0; i < count; i++) {
            nearest = fmin(nearest, distance_to_triangle(point, triangles[i].corners));
            foot_distance = fmin(
                foot_distance, distance_to_triangle(vec3_sub(point, offset), triangles[i].corners));
        }
        assert_near(vec3_length(offset), nearest, tolerance);
        assert_near(foot_distance, 0, tolerance);
        Vec3 afresh = find_offset(&surface, point, &(SurfaceMemo){0});
        assert_memory_equal(&afresh, &offset, sizeof offset);
    }
}

static void soups_of_any_size_and_place(void **state) {
    (void)state;
    enum {
        MOST = 333
    };
    const int counts[] = {1, 9, 64, MOST};
    const double sizes[] = {1, 1e-6, 1e6, 1}, shifts[] = {0, 0, 0, 1e7};
    for (int round = 0; round < COUNT_OF(counts); round++) {
        Triangle triangles[MOST];
        Vec3 centre = vec3(shifts[round], -shifts[round], 0);
        for (int i = 0; i < counts[round]; i++) {
            Vec3 *corners = triangles[i].corners, place = random_vec3();
            for (int k = 0; k < 3; k++)
                corners[k] =
                    vec3_add(centre, vec3_scale(vec3_add(place, vec3_scale(random_vec3(), 0.3)),
                                                sizes[round]));
            if (i % 10 == 3) /* A segment, or below a point. */
                corners[2] = corners[0];
            if (i % 20 == 3)
                corners[1] = corners[0];
        }
        walk_around(triangles, counts[round], centre, sizes[round]);
    }
}

/* Triangles that share edges and vertices make exact ties. */
static void a_connected_surface(void **state) {
    (void)state;
    Mesh *mesh = rough_mesh(MPI_COMM_SELF, "torus", 8, 0);
    Triangle triangles[2 * 3 * 8 * 8];
    for (int i = 0; i < COUNT_OF(triangles); i++)
        for (int k = 0; k < 3; k++)
            triangles[i].corners[k] = mesh->points[mesh->corners[4 * (i / 2) + (2 * i + k) % 4]];
    andiamo_mesh_free(mesh);
    walk_around(triangles, COUNT_OF(triangles), vec3(0, 0, 0), 4);
}

/* Points that creep along a surface mostly stay over their triangles. Those near the middle of the
 * torus have so many leaves within reach that a search takes several passes. */
static void a_crowd_of_creeping_points(void **state) {
    (void)state;
    enum {
        COUNT = 2 * 3 * 12 * 12
    };
    SCRATCH(pool);
    Mesh *mesh = rough_mesh(MPI_COMM_SELF, "torus", 12, 0);
    Triangle *triangles = NEW(&pool, Triangle, COUNT);
    for (int i = 0; i < COUNT; i++)
        for (int k = 0; k < 3; k++)
            triangles[i].corners[k] = mesh->points[mesh->corners[4 * (i / 2) + (2 * i + k) % 4]];
    Vec3 middle = box_centre(mesh_bounds(mesh));
    andiamo_mesh_free(mesh);
    Surface surface;
    assert_ok(surface_from_triangles(&pool, triangles, COUNT, &surface));
    Double4 points[MAX_QUERIES], offsets[MAX_QUERIES];
    LocalIndex indices[MAX_QUERIES], found[MAX_QUERIES];
    SurfaceMemo memos[MAX_QUERIES] = {0};
    for (int i = 0; i < MAX_QUERIES; i++) {
        Vec3 start = i % 4 ? triangles[13 * i].corners[0] : middle;
        points[i] = DOUBLE4_OF(start), indices[i] = i;
    }
    for (int step = 0; step < 40; step++) {
        for (int i = 0; i < MAX_QUERIES; i++) {
            Vec3 move = vec3_scale(random_vec3(), step % 8 ? 0.002 : 0.03);
            points[i] += DOUBLE4_OF(move);
        }
        SIMD_PICK(surface_kernels)
            ->find_offsets(&surface, points, indices, MAX_QUERIES, memos, offsets, found);
        for (int i = 0; i < MAX_QUERIES; i++) {
            Vec3 point = VEC3_OF(points[i]), offset = VEC3_OF(offsets[i]);
            Vec3 afresh = find_offset(&surface, point, &(SurfaceMemo){0});
            double nearest = INFINITY;
            for (int t = 0; t < COUNT; t++)
                nearest = fmin(nearest, distance_to_triangle(point, triangles[t].corners));
            assert_near(vec3_length(offset), nearest, 1e-13);
            assert_near(distance_to_triangle(point, triangles[found[i]].corners), nearest, 1e-13);
            assert_memory_equal(&afresh, &offset, sizeof offset);
        }
    }
}

static void a_point_that_is_not_finite_has_no_offset(void **state) {
    (void)state;
    SCRATCH(pool);
    Surface surface;
    SurfaceMemo memo = {0};
    Triangle triangle = {{vec3(0, 0, 0), vec3(1, 0, 0), vec3(0, 1, 0)}};
    assert_ok(surface_from_triangles(&pool, &triangle, 1, &surface));
    assert_true(isnan(find_offset(&surface, vec3(NAN, 0, 0), &memo).x));
    assert_near(find_offset(&surface, vec3(0.2, 0.2, 3), &memo).z, 3, 1e-15);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(soups_of_any_size_and_place),
                                       cmocka_unit_test(a_connected_surface),
                                       cmocka_unit_test(a_crowd_of_creeping_points),
                                       cmocka_unit_test(a_point_that_is_not_finite_has_no_offset)};
    return RUN_TESTS(tests);
}

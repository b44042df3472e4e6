/* Triangulations against areas and winding numbers that are known without them. */
#include "mesh/triangulation.h"
#include "support.h"

typedef struct Polygon {
    int size;
    Vec3 corners[MAX_CELL_SIZE];
} Polygon;

static void add_corner(Polygon *polygon, double x, double y) {
    polygon->corners[polygon->size++] = vec3(x, y, 0);
}

static int random_below(int end) {
    return (int)((random_real() + 1) / 2 * end);
}

/* By the crossings of a ray. */
static bool holds(const Vec3 *corners, int size, Vec3 point) {
    bool inside = false;
    for (int from = size - 1, to = 0; to < size; from = to++) {
        Vec3 a = corners[from], b = corners[to];
        inside ^= (a.y > point.y) != (b.y > point.y) &&
                  point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x);
    }
    return inside;
}

/* Returns the area of the smallest triangle. */
static double assert_covers(const Vec3 *corners, int size, Places *triangles) {
    double shoelace = 0, area = 0, least = INFINITY;
    for (int from = size - 1, to = 0; to < size; from = to++)
        shoelace += (corners[from].x - corners[to].x) * (corners[from].y + corners[to].y) / 2;
    for (int i = 0; i < size - 2; i++) {
        Vec3 a = corners[triangles[i][0]], b = corners[triangles[i][1]],
             c = corners[triangles[i][2]];
        double own = vec3_cross(vec3_sub(b, a), vec3_sub(c, a)).z / (shoelace < 0 ? -2 : 2);
        area += fabs(own), least = fmin(least, own);
        if (own > 1e-9 && i % (1 + size / 32) == 0)
            assert_true(holds(corners, size, vec3_scale(vec3_add(a, vec3_add(b, c)), 1.0 / 3)));
    }
    assert_near(area, fabs(shoelace), 2e-6 * area);
    return least;
}

/* From any corner, either way round, and anywhere in space, with a ripple across its plane. */
static void assert_is_cut_well(const Polygon *polygon, double ripple, double least_area) {
    static Vec3 flat[MAX_CELL_SIZE], placed[MAX_CELL_SIZE];
    static Places triangles[MAX_CELL_SIZE];
    int size = polygon->size, first = random_below(size), step = random_below(2) ? 1 : size - 1;
    Vec3 normal = random_vec3(), origin = vec3_scale(random_vec3(), 100);
    normal = vec3_scale(normal, 1 / vec3_length(normal));
    Vec3 across = vec3_perpendicular(normal), up = vec3_cross(normal, across);
    for (int k = 0; k < size; k++) {
        Vec3 point = flat[k] = polygon->corners[(first + k * step) % size];
        placed[k] = vec3_add(vec3_add(origin, vec3_scale(normal, ripple * random_real())),
                             vec3_add(vec3_scale(across, point.x), vec3_scale(up, point.y)));
    }
    assert_true(clip_ears(flat, size, triangles));
    assert_covers(flat, size, triangles);
    assert_true(triangulate_polygon(placed, size, triangles));
    double least = assert_covers(flat, size, triangles);
    assert_true(least >= least_area || polygon_is_seen_from(placed, size, placed[0]));
}

static void convex_polygons_keep_their_fans(void **state) {
    (void)state;
    static Places triangles[MAX_CELL_SIZE];
    for (int size = 3; size <= MAX_CELL_SIZE; size += 1 + size / 4) {
        Polygon polygon = {0};
        for (int k = 0; k < size; k++) { /* Every second corner lies on a straight side. */
            double angle = 2 * M_PI * k / size, radius = k % 2 ? cos(2 * M_PI / size) : 1;
            radius = size > 4 && size % 2 == 0 ? radius : 1;
            add_corner(&polygon, (float)(radius * cos(angle)), (float)(radius * sin(angle)));
        }
        assert_true(triangulate_polygon(polygon.corners, size, triangles));
        for (int i = 0; i < size - 2; i++)
            assert_memory_equal(triangles[i], ((Places){0, i + 1, i + 2}), sizeof(Places));
    }
}

static void stars_are_covered_once(void **state) {
    (void)state;
    for (int trial = 0; trial < 1000; trial++) {
        Polygon polygon = {0};
        for (int k = 0, size = 4 + trial % 30; k < size; k++) {
            double radius = 1.2 + random_real(), angle = 2 * M_PI * k / size;
            add_corner(&polygon, radius * cos(angle), radius * sin(angle));
        }
        assert_is_cut_well(&polygon, trial % 2 * 1e-4, 0);
    }
}

/* Many corners are in line. No triangle on a lattice has an area between 0 and a half. */
static void combs_have_no_slivers(void **state) {
    (void)state;
    for (int trial = 0; trial < 1000; trial++) {
        Polygon polygon = {0};
        int width = trial == 0 ? MAX_CELL_SIZE / 3 : 2 + trial % 9;
        for (int x = width; x >= 0; x--)
            add_corner(&polygon, x, 0);
        for (int x = 0, last = 0; x < width; x++) {
            int height = 1 + random_below(4);
            if (height != last)
                add_corner(&polygon, x, height);
            add_corner(&polygon, x + 1, last = height);
        }
        assert_is_cut_well(&polygon, 0, 0.5);
    }
}

static void a_spiral_of_the_largest_size_is_covered_once(void **state) {
    (void)state;
    Polygon polygon = {0};
    for (int k = 0; k < MAX_CELL_SIZE; k++) {
        bool back = k >= MAX_CELL_SIZE / 2;
        double angle = 0.1 * (back ? MAX_CELL_SIZE - 1 - k : k), radius = angle + (back ? 2 : 5);
        add_corner(&polygon, radius * cos(angle), radius * sin(angle));
    }
    assert_is_cut_well(&polygon, 0, 0.01);
}

/* As CAD programs write a wall with windows: the outline runs to each hole and back. */
static void holes_stay_open(void **state) {
    (void)state;
    for (int trial = 0; trial < 2000; trial++) {
        Polygon polygon = {0};
        int holes = 1 + trial % 4;
        for (int hole = 0; hole < holes; hole++) {
            int x = 3 * hole + 1, foot = x - random_below(2), y = 1 + random_below(2);
            const int path[][2] = {{foot, 0},  {x, y}, {x, y + 1}, {x + 1, y + 1},
                                   {x + 1, y}, {x, y}, {foot, 0}};
            for (int k = 0; k < COUNT_OF(path); k++)
                add_corner(&polygon, path[k][0], path[k][1]);
        }
        add_corner(&polygon, 3 * holes, 0);
        add_corner(&polygon, 3 * holes, 4);
        add_corner(&polygon, 0, 4);
        add_corner(&polygon, 0, 0);
        assert_is_cut_well(&polygon, 0, 0);
    }
}

/* Their outline is all that can be asked of them: each side is in one triangle. */
static void tangled_polygons_are_reported_and_spanned(void **state) {
    (void)state;
    static Places triangles[MAX_CELL_SIZE];
    const Vec3 crossed[] = {vec3(0, 0, 0), vec3(3, 2, 0), vec3(3, 0, 0), vec3(0, 1, 0)};
    assert_false(triangulate_polygon(crossed, 4, triangles));
    assert_false(clip_ears(crossed, 4, triangles));
    for (int size = 5; size < 100; size++) {
        Polygon polygon = {.size = size};
        int uses[MAX_CELL_SIZE] = {0};
        for (int k = 0; k < size; k++)
            polygon.corners[k] = random_vec3();
        triangulate_polygon(polygon.corners, size, triangles);
        for (int side = 0; side < 3 * (size - 2); side++) {
            int from = triangles[side / 3][side % 3];
            uses[from] += triangles[side / 3][(side + 1) % 3] == (from + 1) % size;
        }
        for (int k = 0; k < size; k++)
            assert_int_equal(uses[k], 1);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(convex_polygons_keep_their_fans),
        cmocka_unit_test(stars_are_covered_once),
        cmocka_unit_test(combs_have_no_slivers),
        cmocka_unit_test(a_spiral_of_the_largest_size_is_covered_once),
        cmocka_unit_test(holes_stay_open),
        cmocka_unit_test(tangled_polygons_are_reported_and_spanned)};
    return RUN_TESTS(tests);
}

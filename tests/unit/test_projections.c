/* Each projection against a closed form or a search. */
#include "single.h"

static double square(double value) {
    return value * value;
}

static void edges_go_to_their_length(void **state) {
    (void)state;
    Term term = {TERM(edge), .weight = 3, .arity = 2, .parameters = {2}};
    Outcome stretched = evaluate_single(term, NULL, (Vec3[]){vec3(1, 1, 1), vec3(1, 4, 5)});
    assert_near(stretched.energy, 1.5 * square(5 - 2), 1e-14);
    assert_near(stretched.gradient[1].z, 3 * (5 - 2) * 0.8, 1e-14);
    Outcome collapsed = evaluate_single(term, NULL, (Vec3[]){vec3(1, 1, 1), vec3(1, 1, 1)});
    assert_near(collapsed.energy, 1.5 * square(2), 1e-14);
    assert_near(vec3_length(collapsed.gradient[1]), 3 * 2, 1e-14);
}

/* Turns a by f, and b by the rest of what the angle needs, and drops each onto its new ray. */
static double search_corner(Vec3 a, Vec3 b, double low, double high) {
    enum {
        STEPS = 20000
    };
    double angle = atan2(vec3_length(vec3_cross(a, b)), vec3_dot(a, b));
    double turn = fabs(fmin(fmax(angle, low), high) - angle), least = INFINITY;
    for (int step = 0; step <= STEPS; step++) {
        double first = turn * step / STEPS;
        least = fmin(least, vec3_dot(a, a) * square(sin(fmin(first, M_PI / 2))) +
                                vec3_dot(b, b) * square(sin(fmin(turn - first, M_PI / 2))));
    }
    return least;
}

static void corners_go_into_their_range(void **state) {
    (void)state;
    const double ranges[][2] = {{45, 135}, {90, 90}, {120, 170}, {10, 50}, {0, 180}};
    for (int round = 0; round < 60; round++) {
        const double *range = ranges[round % COUNT_OF(ranges)];
        Term term = {TERM(face_angles), .weight = 2, .arity = 3 + round % 3,
                     .parameters = {range[0], range[1]}};
        Vec3 points[5];
        for (int k = 0; k < term.arity; k++) /* The first faces are folded onto a line. */
            points[k] = round < 6 ? vec3(k * k, 0, 0) : random_vec3();
        double expected = 0;
        for (int k = 0; k < term.arity; k++)
            expected +=
                search_corner(vec3_sub(points[(k + 1) % term.arity], points[k]),
                              vec3_sub(points[(k + term.arity - 1) % term.arity], points[k]),
                              range[0] * M_PI / 180, range[1] * M_PI / 180);
        assert_near(evaluate_single(term, NULL, points).energy, expected, 1e-7 * (1 + expected));
    }
}

/* Four corners of a box, no two on one edge: its axes are the principal ones. */
static void faces_go_to_their_best_plane(void **state) {
    (void)state;
    const Vec3 boxes[] = {vec3(1, 1, 0),          vec3(2, 1, 1e-6),    vec3(1, 1, 0.1),
                          vec3(1, 0.9, 0.8),      vec3(1, 1e-3, 1e-4), vec3(1, 0.5, 0.5),
                          vec3(1, 1, 1),          vec3(1, 0, 0),       vec3(0, 0, 0),
                          vec3(1e-8, 1e-8, 1e-9), vec3(1e9, 1e9, 1e8)};
    Term term = {TERM(plane), .weight = 2, .arity = 4};
    for (int round = 0; round < 20 * COUNT_OF(boxes); round++) {
        Vec3 box = boxes[round % COUNT_OF(boxes)], frame[3], points[4];
        random_frame(frame);
        for (int k = 0; k < 4; k++)
            points[k] = in_frame(frame, vec3(k & 1 ? box.x : -box.x, k & 2 ? box.y : -box.y,
                                             k == 0 || k == 3 ? box.z : -box.z));
        Outcome outcome = evaluate_single(term, NULL, points);
        assert_near(sqrt(outcome.energy), 2 * box.z, 1e-12 * box.x);
        if (box.z < 0.9 * box.y)
            assert_near(vec3_length(vec3_sub(outcome.gradient[0], vec3_scale(frame[2], 2 * box.z))),
                        0, 1e-11 * box.x);
    }
}

/* A hexagon whose vertices go up and down in turn. */
static void larger_faces_go_to_their_best_plane(void **state) {
    (void)state;
    Vec3 frame[3], points[6];
    random_frame(frame);
    for (int k = 0; k < 6; k++)
        points[k] = vec3_add(
            vec3(100, 0, 0),
            in_frame(frame, vec3(cos(k * M_PI / 3), sin(k * M_PI / 3), k % 2 ? 0.2 : -0.2)));
    Term term = {TERM(plane), .weight = 2, .arity = 6};
    assert_near(evaluate_single(term, NULL, points).energy, 6 * square(0.2), 1e-13);
}

static void stencils_weigh_both_targets(void **state) {
    (void)state;
    Term term = {TERM(fairness), .weight = 1 + 10, .arity = 3, .parameters = {10.0 / 11}};
    Vec3 rest[3] = {vec3(0, 0, 2), vec3(-1, 0, 0), vec3(1, 0, 0)};
    Vec3 points[3] = {vec3(0, 0, 5), vec3(-3, 0, 0), vec3(3, 0, 0)};
    Outcome outcome = evaluate_single(term, rest, points);
    assert_near(outcome.energy, (square(5) + 10 * square(5 - 2)) / 2, 1e-13);
    assert_near(outcome.gradient[0].z, 5 + 10 * (5 - 2), 1e-13);
}

static void triangles_go_to_a_rotation(void **state) {
    (void)state;
    const double values[][2] = {{1, 1}, {3, 0.5}, {2, -1}, {1, 0}, {1, -1}, {0, 0}};
    Term term = {TERM(rigid_triangle), .weight = 4, .arity = 3};
    for (int round = 0; round < 10 * COUNT_OF(values); round++) {
        const double *value = values[round % COUNT_OF(values)];
        double u = M_PI * random_real(), v = round < COUNT_OF(values) ? 0 : M_PI * random_real();
        Vec3 frame[3] = {vec3(cos(u), sin(u), 0), vec3(-sin(u), cos(u), 0), vec3(0, 0, 1)};
        Vec3 points[3] = {vec3(0, 0, 0),
                          in_frame(frame, vec3(value[0] * cos(v), value[1] * sin(v), 0)),
                          in_frame(frame, vec3(-value[0] * sin(v), value[1] * cos(v), 0))};
        assert_near(evaluate_single(term, unit_corner, points).energy,
                    square(value[0] - 1) + square(value[1] - 1), 1e-14);
    }
}

/* With this rest shape and weight, the gradient at vertex k + 1 is column k of F - R. */
static void check_tetrahedron(Vec3 values) {
    Term term = {TERM(rigid_tetrahedron), .weight = 6, .arity = 4};
    Vec3 points[4], expected[3], rotation[3];
    stretch_corner(values, points, expected);
    Outcome outcome = evaluate_single(term, unit_corner, points);
    double energy = (square(values.x - 1) + square(values.y - 1) + square(values.z - 1)) / 2;
    double size = fmax(values.x, 1), gap = (values.y + values.z) / fmax(values.x, 1e-300);
    assert_near(outcome.energy, energy, 1e-11 * size * size);
    for (int k = 0; k < 3; k++) {
        rotation[k] = vec3_sub(points[k + 1], outcome.gradient[k + 1]);
        assert_near(vec3_length(rotation[k]), 1, 1e-11 * size);
        if (gap > 1e-6) /* Otherwise many rotations are as near. */
            assert_near(vec3_length(vec3_sub(rotation[k], expected[k])), 0, 1e-11 * size / gap);
    }
    assert_near(vec3_dot(vec3_cross(rotation[0], rotation[1]), rotation[2]), 1, 1e-11 * size);
}

static void tetrahedra_go_to_a_rotation_even_if_inverted_or_flat(void **state) {
    (void)state;
    const Vec3 special[] = {vec3(1, 1, 1),          vec3(2, 1, -0.5),   vec3(1, 1, -1),
                            vec3(2, 1, -1),         vec3(2, 1, -0.999), vec3(1, 1, 0),
                            vec3(3, 0, 0),          vec3(0, 0, 0),      vec3(1e3, 1, 1),
                            vec3(1e-9, 1e-9, 1e-9), vec3(1, 1e-8, 1e-9)};
    for (int round = 0; round < 20 * COUNT_OF(special); round++)
        check_tetrahedron(special[round % COUNT_OF(special)]);
    for (int round = 0; round < 5000; round++) {
        double first = exp(2 * random_real()), second = first * fabs(random_real());
        check_tetrahedron(vec3(first, second, second * random_real()));
    }
}

static void cells_without_volume_have_no_energy(void **state) {
    (void)state;
    Term term = {TERM(rigid_tetrahedron), .weight = 1, .arity = 4};
    Vec3 flat[4] = {vec3(0, 0, 0), vec3(1, 0, 0), vec3(0, 1, 0), vec3(0.3, 0.3, 0)};
    Outcome outcome = evaluate_single(term, flat, unit_corner);
    assert_near(outcome.energy, 0, 0);
    assert_near(vec3_length(outcome.gradient[3]), 0, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(edges_go_to_their_length),
        cmocka_unit_test(corners_go_into_their_range),
        cmocka_unit_test(faces_go_to_their_best_plane),
        cmocka_unit_test(larger_faces_go_to_their_best_plane),
        cmocka_unit_test(stencils_weigh_both_targets),
        cmocka_unit_test(triangles_go_to_a_rotation),
        cmocka_unit_test(tetrahedra_go_to_a_rotation_even_if_inverted_or_flat),
        cmocka_unit_test(cells_without_volume_have_no_energy)};
    return RUN_TESTS(tests);
}

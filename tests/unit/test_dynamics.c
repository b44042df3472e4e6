/* The terms of a simulation: their projections against searches and closed forms, and their
 * gradients against finite differences. */
#include "single.h"
#include "terms/contexts.h"

static void check_gradient(Term term, const Vec3 *rest, Vec3 *points) {
    const double step = 1e-5;
    Outcome outcome = evaluate_single(term, rest, points);
    for (int k = 0; k < term.arity; k++)
        for (int axis = 0; axis < 3; axis++) {
            points[k].at[axis] += step;
            double above = evaluate_single(term, rest, points).energy;
            points[k].at[axis] -= 2 * step;
            double below = evaluate_single(term, rest, points).energy;
            points[k].at[axis] += step;
            assert_near(outcome.gradient[k].at[axis], (above - below) / (2 * step),
                        1e-6 * (1 + outcome.energy));
        }
}

/* Over two of the three singular values, on ever finer logarithmic grids. */
static double search_unit_volume(Vec3 values) {
    enum {
        REACH = 40
    };
    double centre[2] = {0, 0}, least = INFINITY;
    for (int level = 0; level < 10; level++) {
        double spacing = 0.1 * pow(0.2, level), best[2] = {centre[0], centre[1]};
        for (int i = -REACH; i <= REACH; i++)
            for (int j = -REACH; j <= REACH; j++) {
                double a = centre[0] + i * spacing, b = centre[1] + j * spacing;
                Vec3 change = vec3_sub(vec3(exp(a), exp(b), exp(-a - b)), values);
                if (vec3_dot(change, change) < least)
                    least = vec3_dot(change, change), best[0] = a, best[1] = b;
            }
        memcpy(centre, best, sizeof centre);
    }
    return least / 2;
}

static void tetrahedra_go_to_the_nearest_of_their_volume(void **state) {
    (void)state;
    const Vec3 special[] = {vec3(1, 1, 1),      vec3(2, 1, 0.5),     vec3(1, 1, 0),
                            vec3(1, 0, 0),      vec3(0, 0, 0),       vec3(1, 1, -1),
                            vec3(3, 3, 3),      vec3(1.9, 1.9, 1.9), vec3(1.95, 1.95, 1.95),
                            vec3(10, 0.7, 0.7), vec3(9, 9, 0.1)};
    Term term = {TERM(volume), .weight = 6, .arity = 4, .parameters = {1, 1}};
    for (int round = 0; round < 120; round++) {
        double first = exp(1.5 * random_real()), second = first * fabs(random_real());
        Vec3 values = round < COUNT_OF(special) ? special[round]
                                                : vec3(first, second, second * random_real());
        Vec3 points[4], rotation[3], projected[3];
        stretch_corner(values, points, rotation);
        Outcome outcome = evaluate_single(term, unit_corner, points);
        assert_near(outcome.energy, search_unit_volume(values), 1e-9);
        for (int k = 0; k < 3; k++)
            projected[k] = vec3_sub(points[k + 1], outcome.gradient[k + 1]);
        assert_near(vec3_dot(vec3_cross(projected[0], projected[1]), projected[2]), 1, 1e-9);
        if (round >= COUNT_OF(special))
            check_gradient(term, unit_corner, points);
    }
}

static void fold(Vec3 points[4], double angle) {
    points[0] = vec3(0, 0, 0);
    points[1] = vec3(2, 0, 0);
    points[2] = vec3(0.5, 1, 0);
    points[3] = vec3(2.5, -3 * cos(angle), 3 * sin(angle));
}

static void hinges_resist_a_change_of_their_fold(void **state) {
    (void)state;
    Term term = {TERM(bending), .weight = 7, .arity = 4, .parameters = {1, 1}};
    for (int round = 0; round < 20; round++) {
        double at_rest = round % 2 ? fabs(2 * random_real()) : 0,
               now = 0.1 + fabs(2 * random_real());
        Vec3 rest[4], points[4];
        fold(rest, at_rest);
        fold(points, now);
        double change = 2 * 2 * (sin(now / 2) - sin(at_rest / 2)), area = 1 + 3;
        assert_near(evaluate_single(term, rest, points).energy, 7 * change * change / area / 2,
                    1e-12);
        check_gradient(term, rest, points);
    }
}

static void springs_and_anchors(void **state) {
    (void)state;
    Vec3 points[2] = {vec3(1, 2, 3), vec3(1, 5, 7)};
    Anchors anchors = {.weights = &(double){3}, .targets = &points[1]};
    Term spring = {TERM(spring), .weight = 2, .arity = 2};
    Term anchor = {TERM(anchor), .weight = 2, .arity = 1, .context = &anchors};
    assert_near(evaluate_single(spring, unit_corner, points).energy, (5 - 1) * (5 - 1), 1e-13);
    assert_near(evaluate_single(anchor, unit_corner, points).energy, 3 * 5 * 5, 1e-13);
    check_gradient(spring, unit_corner, points);
    check_gradient(anchor, unit_corner, points);
}

static void contact_and_friction(void **state) {
    (void)state;
    Obstacles obstacles = {vec3(0, 1, 0), -0.5, 1, &(Sphere){vec3(0, 0, 0), 0.8},
                           .triangles = NULL};
    FrictionState friction_state = {vec3(0.1, 0, 0), vec3(0, 0.6, 0.8), 0.7};
    Contacts contacts = {&(double){3}, &friction_state, &(Entry){vec3(0, 0, 0), vec3(0, 0, 0)},
                         &obstacles};
    Term term = {TERM(contact), .weight = 2, .arity = 1, .context = &contacts};
    for (int round = 0; round < 200; round++)
        check_gradient(term, unit_corner, (Vec3[]){random_vec3()});
    friction_state.reach = 0;
    assert_near(evaluate_single(term, unit_corner, (Vec3[]){vec3(0, -0.6, 0)}).energy,
                3 * (0.1 * 0.1 + 0.2 * 0.2), 1e-14);
}

/* The solid angle that the surface fills, seen from the point, over a full one. */
static double winding_number(const Obstacles *obstacles, int count, Vec3 point) {
    double angle = 0;
    for (int i = 0; i < count; i++) {
        Vec3 to[3];
        for (int k = 0; k < 3; k++) {
            to[k] = vec3_sub(obstacles->triangles[i].corners[k], point);
            to[k] = vec3_scale(to[k], 1 / vec3_length(to[k]));
        }
        angle +=
            2 * atan2(vec3_dot(vec3_cross(to[0], to[1]), to[2]),
                      1 + vec3_dot(to[0], to[1]) + vec3_dot(to[1], to[2]) + vec3_dot(to[2], to[0]));
    }
    return angle / (4 * M_PI);
}

/* A coarse, rough torus has sharp ridges, valleys and saddles. */
static void inside_is_where_the_surface_winds_around(void **state) {
    (void)state;
    SCRATCH(pool);
    SCOPED(release_mesh) Mesh *torus = rough_mesh(MPI_COMM_WORLD, "torus", 3, 0.15);
    Obstacles obstacles = {.up = vec3(0, 1, 0), .ground = -INFINITY};
    assert_ok(obstacles_set_surface(&pool, torus, &obstacles));
    int inside = 0;
    for (int round = 0; round < 20000; round++) {
        Vec3 point = random_vec3();
        Double4 padded = {4 * point.x, 4 * point.y, 1.2 * point.z, 0};
        Penetration penetration;
        find_penetrations(&obstacles, &padded, &(LocalIndex){0}, 1, &(SurfaceMemo){0},
                          &penetration);
        double winding =
            winding_number(&obstacles, 2 * 9 * 3, vec3(padded[0], padded[1], padded[2]));
        assert_int_equal(penetration.depth2 > 0, fabs(winding) > 0.5);
        inside += penetration.depth2 > 0;
    }
    assert_true(inside > 1000);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tetrahedra_go_to_the_nearest_of_their_volume),
        cmocka_unit_test(hinges_resist_a_change_of_their_fold),
        cmocka_unit_test(springs_and_anchors), cmocka_unit_test(contact_and_friction),
        cmocka_unit_test(inside_is_where_the_surface_winds_around)};
    return RUN_TESTS(tests);
}

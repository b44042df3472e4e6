/* The elements of materials, against finite differences and closed forms. */
#include "base/eigen.h"
#include "mesh/shape_operator.h"
#include "single.h"
#include "terms/elasticity.h"

enum {
    MOST_UNKNOWNS = 3 * MOST_VERTICES,
    TRIALS = 12
};

typedef struct Element {
    const char *name;
    const TermKind *elastic, *viscous;
    int arity;
    const Vec3 *shape;
    double roughness; /* Of the rest shape. */
} Element;

static const Vec3 square[] = {
    {.at = {0, 0, 0}}, {.at = {1, 0, 0}}, {.at = {1, 1, 0}}, {.at = {0, 1, 0}}};
static const Vec3 line[] = {{.at = {0, 0, 0}}, {.at = {-1, 0, 0}}, {.at = {0.7, 0, 0}}};
static const Vec3 elbow[] = {{.at = {0, 0, 0}}, {.at = {-1, 0, 0}}, {.at = {0.5, 0.7, 0}}};
static const Vec3 patch[] = {
    {.at = {0, 0, 0}},     {.at = {1, 0, 0}},       {.at = {0.5, 0.9, 0}},
    {.at = {1.5, 0.9, 0}}, {.at = {-0.5, 0.9, 0}},  {.at = {0.5, -0.9, 0}},
    {.at = {2, 0, 0}},     {.at = {1, 1.8, 0}},     {.at = {0, 1.8, 0}},
    {.at = {-1, 0, 0}},    {.at = {-0.5, -0.9, 0}}, {.at = {1.5, -0.9, 0}}};

/* False past the last. */
static bool find_element(int index, Element *element) {
    const Element elements[] = {
        {"solid", TERM(solid), TERM(solid_damping), 4, unit_corner, 0.15},
        {"triangle", TERM(triangle_membrane), TERM(triangle_damping), 3, square, 0.15},
        {"quad", TERM(quad_membrane), TERM(quad_damping), 4, square, 0.15},
        {"narrow patch", TERM(shell_bending), TERM(shell_damping), 6, patch, 0.15},
        {"patch of 8", TERM(shell_bending), TERM(shell_damping), 8, patch, 0.15},
        {"patch of 10", TERM(shell_bending), TERM(shell_damping), 10, patch, 0.15},
        {"wide patch", TERM(shell_bending), TERM(shell_damping), 12, patch, 0.15},
        {"segment", TERM(rod_stretching), TERM(rod_stretch_damping), 2, line, 0.15},
        {"straight rod", TERM(rod_curvature), TERM(rod_bend_damping), 3, line, 0},
        {"curved rod", TERM(rod_curvature), TERM(rod_bend_damping), 3, elbow, 0.1}};
    if (index < COUNT_OF(elements))
        *element = elements[index];
    return index < COUNT_OF(elements);
}

/* Declares `element` and `trial`. */
#define FOR_EACH_ELEMENT                                                                           \
    Element element;                                                                               \
    for (int trial = 0; find_element(trial / TRIALS, &element); trial++)

static Term make_term(const TermKind *kind, int arity, Elasticity elasticity,
                      const TimeStep *step) {
    Term term = {.kind = kind, .weight = 3, .arity = arity, .context = step};
    memcpy(term.parameters, &elasticity, sizeof elasticity);
    return term;
}

static void roughen(const Vec3 *points, int count, double roughness, Vec3 *result) {
    for (int k = 0; k < count; k++)
        result[k] = vec3_add(points[k], vec3_scale(random_vec3(), roughness));
}

static void move_rigidly(const Vec3 *points, int count, Vec3 *result) {
    Vec3 frame[3], shift = random_vec3();
    random_frame(frame);
    for (int k = 0; k < count; k++)
        result[k] = vec3_add(in_frame(frame, points[k]), shift);
}

static double least_eigenvalue(int size, double *matrix) {
    double values[MOST_UNKNOWNS], vectors[MOST_UNKNOWNS * MOST_UNKNOWNS];
    symmetric_eigen(size, matrix, values, vectors);
    return values[0];
}

static double largest_entry(int count, const double *values) {
    double largest = 0;
    for (int i = 0; i < count; i++) {
        assert_true(isfinite(values[i]));
        largest = fmax(largest, fabs(values[i]));
    }
    return largest;
}

static void check_derivatives(const char *name, Term term, const Vec3 *rest, Vec3 *points,
                              bool has_exact_hessian) {
    int size = 3 * term.arity;
    double hessian[MOST_UNKNOWNS * MOST_UNKNOWNS], step = 1e-6;
    Outcome outcome = evaluate_single(term, rest, points);
    find_single_hessian(term, rest, points, EXACT_CURVATURE, hessian);
    double allowed = 1e-7 * largest_entry(size * size, hessian);
    for (int i = 0; i < size; i++) {
        double *coordinate = &points[i / 3].at[i % 3], kept = *coordinate;
        *coordinate = kept + step;
        Outcome ahead = evaluate_single(term, rest, points);
        *coordinate = kept - step;
        Outcome behind = evaluate_single(term, rest, points);
        *coordinate = kept;
        if (!(fabs((ahead.energy - behind.energy) / (2 * step) -
                   outcome.gradient[i / 3].at[i % 3]) <= allowed))
            fail_msg("%s: the gradient is wrong at %d", name, i);
        for (int j = 0; j < size && has_exact_hessian; j++) {
            double change = ahead.gradient[j / 3].at[j % 3] - behind.gradient[j / 3].at[j % 3];
            if (!(fabs(change / (2 * step) - hessian[i * size + j]) <= allowed))
                fail_msg("%s: the Hessian at %d, %d is %g, not %g", name, i, j,
                         hessian[i * size + j], change / (2 * step));
        }
    }
    find_single_hessian(term, rest, points, PROJECTED_CURVATURE, hessian);
    double least = -1e-12 * largest_entry(size * size, hessian);
    if (!(least_eigenvalue(size, hessian) >= least))
        fail_msg("%s: the projected Hessian is indefinite", name);
}

static void test_derivatives(void **state) {
    (void)state;
    FOR_EACH_ELEMENT {
        Vec3 rest[MOST_VERTICES], points[MOST_VERTICES], previous[MOST_VERTICES],
            origin[MOST_VERTICES];
        Elasticity elasticity = {.poisson = 0.499 * (trial % 3) / 2,
                                 .strain_limit = trial % 4 ? 0 : 0.05};
        TimeStep step = {previous, trial % 2 ? previous : origin, 0.3, trial % 2 ? 0.3 : 0.2, 0};
        roughen(element.shape, element.arity, element.roughness, rest);
        roughen(rest, element.arity, trial % TRIALS < 6 ? 0.2 : 1, points);
        roughen(rest, element.arity, 0.2, previous);
        roughen(previous, element.arity, 0.03, origin);
        check_derivatives(element.name, make_term(element.elastic, element.arity, elasticity, NULL),
                          rest, points, true);
        check_derivatives(element.name,
                          make_term(element.viscous, element.arity, elasticity, &step), rest,
                          points, element.roughness > 0);
        if (element.arity <= 4) {
            Term drag = {.kind = TERM(air_drag),
                         .weight = 2,
                         .arity = element.arity,
                         .parameters = {1, -2, 0.5},
                         .context = &step};
            check_derivatives("drag", drag, rest, points, true);
        }
    }
}

/* There the projection changes nothing, and damping is the stiffness over tau. */
static void test_rest_shapes(void **state) {
    (void)state;
    FOR_EACH_ELEMENT {
        int arity = element.arity, size = 3 * arity;
        Vec3 rest[MOST_VERTICES], points[MOST_VERTICES];
        double exact[MOST_UNKNOWNS * MOST_UNKNOWNS], other[MOST_UNKNOWNS * MOST_UNKNOWNS];
        Elasticity elasticity = {.poisson = 0.499 * (trial % 3) / 2};
        Term term = make_term(element.elastic, arity, elasticity, NULL);
        roughen(element.shape, arity, element.roughness, rest);
        move_rigidly(rest, arity, points);
        Outcome outcome = evaluate_single(term, rest, points);
        assert_near(outcome.energy, 0, 1e-26);
        assert_near(largest_entry(size, (const double *)outcome.gradient), 0, 1e-11);

        find_single_hessian(term, rest, points, EXACT_CURVATURE, exact);
        double largest = largest_entry(size * size, exact);
        find_single_hessian(term, rest, points, PROJECTED_CURVATURE, other);
        for (int i = 0; i < size * size; i++)
            assert_near(other[i], exact[i], 1e-5 * largest);
        TimeStep step = {points, points, 0.25, 0.25, 0};
        find_single_hessian(make_term(element.viscous, arity, elasticity, &step), rest, points,
                            EXACT_CURVATURE, other);
        for (int i = 0; i < size * size; i++)
            assert_near(other[i] * step.tau, exact[i], 1e-10 * largest);
    }
}

static void test_constant_blocks_bound_the_hessians(void **state) {
    (void)state;
    FOR_EACH_ELEMENT {
        int arity = element.arity, size = 3 * arity;
        Vec3 rest[MOST_VERTICES];
        double matrix[MOST_UNKNOWNS * MOST_UNKNOWNS], block[MOST_VERTICES * MOST_VERTICES] = {0},
                                                                            data[MOST_DATA];
        TimeStep step = {rest, rest, 0.25, 0.25, 0};
        Term term =
            make_term(trial % 2 ? element.viscous : element.elastic, arity,
                      (Elasticity){.poisson = 0.499 * (trial % 3) / 2}, trial % 2 ? &step : NULL);
        /* The blocks of bending are for the unfolded shape; the stretching bounds the rest. */
        roughen(element.shape == elbow ? line : element.shape, arity,
                element.shape == elbow ? 0 : element.roughness, rest);
        for (int k = 0; k < arity && element.shape == patch; k++)
            rest[k].z = 0;
        term.kind->prepare(&term, rest, (LocalIndex[]){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, data);
        term.kind->constant_block(&term, data, block);
        find_single_hessian(term, rest, rest, EXACT_CURVATURE, matrix);
        double largest = largest_entry(size * size, matrix);
        for (int i = 0; i < size; i++)
            for (int j = 0; j < size; j++)
                matrix[i * size + j] =
                    (i % 3 == j % 3) * term.weight * block[i / 3 * arity + j / 3] -
                    matrix[i * size + j];
        if (!(least_eigenvalue(size, matrix) >= -1e-10 * largest))
            fail_msg("%s: the constant block is no bound", element.name);
    }
}

/* Three frames of a rigid motion with large turns, as BDF2 sees them. */
static void test_damping_spares_rigid_motion(void **state) {
    (void)state;
    FOR_EACH_ELEMENT {
        int arity = element.arity;
        Vec3 rest[MOST_VERTICES], strained[MOST_VERTICES], frames[3][MOST_VERTICES],
            origin[MOST_VERTICES];
        roughen(element.shape, arity, element.roughness, rest);
        roughen(rest, arity, element.roughness, strained);
        for (int frame = 0; frame < 3; frame++)
            move_rigidly(strained, arity, frames[frame]);
        for (int k = 0; k < arity; k++)
            origin[k] = vec3_scale(vec3_sub(vec3_scale(frames[1][k], 4), frames[0][k]), 1.0 / 3);
        TimeStep step = {frames[1], origin, 0.3, 0.2, 0};
        Term term = make_term(element.viscous, arity, (Elasticity){.poisson = 0.3}, &step);
        assert_near(evaluate_single(term, rest, frames[2]).energy, 0, 1e-24);
    }
}

/* A turn about the binormal is what a swinging rope does. */
static void test_damping_spares_a_swinging_bend(void **state) {
    (void)state;
    Vec3 turned[3];
    TimeStep step = {elbow, elbow, 1, 1, 0};
    Term term = make_term(TERM(rod_bend_damping), 3, (Elasticity){0}, &step);
    for (int k = 0; k < 3; k++)
        turned[k] =
            vec3(0.6 * elbow[k].x - 0.8 * elbow[k].y, 0.8 * elbow[k].x + 0.6 * elbow[k].y, 0);
    assert_near(evaluate_single(term, line, turned).energy, 0, 1e-26);
    for (int k = 0; k < 3; k++)
        turned[k] = vec3(elbow[k].x, -elbow[k].y, 0);
    assert_true(evaluate_single(term, line, turned).energy > 1);
}

/* A uniaxial stress, at a strain so small that an energy with cancellation would be noise. */
static void test_hookes_law(void **state) {
    (void)state;
    const double strain = 1e-9, sizes[] = {1.0 / 6, 0.5, 1};
    FOR_EACH_ELEMENT {
        if (trial / TRIALS >= COUNT_OF(sizes))
            break;
        double poisson = 0.499 * (trial % TRIALS) / (TRIALS - 1);
        Vec3 points[MOST_VERTICES] = {0};
        for (int k = 0; k < element.arity; k++) {
            points[k] = vec3_scale(element.shape[k], 1 - poisson * strain);
            points[k].x = element.shape[k].x * (1 + strain);
        }
        move_rigidly(points, element.arity, points);
        Term term =
            make_term(element.elastic, element.arity, (Elasticity){.poisson = poisson}, NULL);
        double expected = term.weight * sizes[trial / TRIALS] * strain * strain / 2;
        assert_near(evaluate_single(term, element.shape, points).energy / expected, 1, 1e-5);
    }
}

static void test_a_rectangle_bends_in_its_plane_as_a_beam(void **state) {
    (void)state;
    const double curvature = 1e-6, length = 5, depth = 0.5;
    Vec3 rest[4], points[4];
    for (int k = 0; k < 4; k++) {
        points[k] = rest[k] = vec3(length * (square[k].x - 0.5), depth * (square[k].y - 0.5), 0);
        points[k].x *= 1 + curvature * rest[k].y;
    }
    Term term = make_term(TERM(quad_membrane), 4, (Elasticity){.poisson = 0.3}, NULL);
    double expected = term.weight * pow(depth, 3) / 12 * length * curvature * curvature / 2;
    assert_near(evaluate_single(term, rest, points).energy / expected, 1, 1e-6);
}

/* On a patch of any shape, for any quadratic deflection. */
static void test_plate_energy(void **state) {
    (void)state;
    for (int trial = 0; trial < 100; trial++) {
        Vec3 rest[MAX_PATCH_SIZE], points[MAX_PATCH_SIZE], k = vec3_scale(random_vec3(), 1e-6);
        double nu = 0.3;
        roughen(patch, MAX_PATCH_SIZE, 0.2, rest);
        for (int i = 0; i < MAX_PATCH_SIZE; i++) {
            double x = rest[i].x, y = rest[i].y;
            rest[i].z = 0;
            points[i] = vec3(x, y, (k.x * x * x + k.y * y * y) / 2 + k.z * x * y);
        }
        Term term =
            make_term(TERM(shell_bending), MAX_PATCH_SIZE, (Elasticity){.poisson = nu}, NULL);
        double area = vec3_cross(vec3_sub(rest[1], rest[0]), vec3_sub(rest[2], rest[0])).z / 2;
        double expected = term.weight / (1 - nu * nu) * area / 2 *
                          (k.x * k.x + k.y * k.y + 2 * nu * k.x * k.y + 2 * (1 - nu) * k.z * k.z);
        assert_near(evaluate_single(term, rest, points).energy / expected, 1, 0.01);
    }
}

/* One wing goes all the way round. On a regular patch, a hinge has the stiffness A / h². */
static void test_folds_of_any_angle(void **state) {
    (void)state;
    Term term = make_term(TERM(shell_bending), 6, (Elasticity){0}, NULL);
    Vec3 points[6];
    memcpy(points, patch, sizeof points);
    for (int i = -100; i <= 100; i++) {
        double angle = M_PI * i / 100;
        points[5] = vec3(0.5, -0.9 * cos(angle), 0.9 * sin(angle));
        assert_near(evaluate_single(term, patch, points).energy,
                    term.weight * 0.45 / 0.81 * angle * angle / 2, 2e-14);
    }
    points[3].z = 0.5;
    points[5].z = 1e-9;
    double before = evaluate_single(term, patch, points).energy;
    points[5].z = -1e-9;
    assert_near(evaluate_single(term, patch, points).energy, before, 1e-7);
}

static void test_collapsed_elements_stay_finite(void **state) {
    (void)state;
    FOR_EACH_ELEMENT {
        int size = 3 * element.arity;
        Vec3 points[MOST_VERTICES];
        double hessian[MOST_UNKNOWNS * MOST_UNKNOWNS] = {0};
        TimeStep step = {points, points, 1, 1, 0};
        Term term = make_term(trial % 2 ? element.viscous : element.elastic, element.arity,
                              (Elasticity){.poisson = 0.3}, trial % 2 ? &step : NULL);
        for (int k = 0; k < element.arity; k++)
            points[k] = vec3(trial % 3 > 0 ? k % 2 : 0, trial % 3 > 1 ? k % 3 : 0, 0);
        Outcome outcome = evaluate_single(term, element.shape, points);
        assert_true(isfinite(outcome.energy));
        largest_entry(size, (const double *)outcome.gradient);
        find_single_hessian(term, element.shape, points, PROJECTED_CURVATURE, hessian);
        largest_entry(size * size, hessian);
    }
}

/* Steepest descent from flat, inverted and collapsed shapes ends at rest. */
static void test_recovery_from_inversion(void **state) {
    (void)state;
    for (int trial = 0; trial < 8; trial++) {
        Vec3 points[4], rotation[3];
        Term term = make_term(TERM(solid), 4, (Elasticity){.poisson = trial % 2 ? 0.45 : 0}, NULL);
        stretch_corner(
            (Vec3[]){vec3(1, 1, -1), vec3(2, 1, 0), vec3(0, 0, 0), vec3(0.3, 0.2, -0.1)}[trial / 2],
            points, rotation);
        for (int step = 0; step < 2000; step++) {
            Outcome outcome = evaluate_single(term, unit_corner, points);
            for (int k = 0; k < 4; k++)
                points[k] = vec3_sub(points[k], vec3_scale(outcome.gradient[k], 0.02));
        }
        assert_near(evaluate_single(term, unit_corner, points).energy, 0, 1e-10);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_derivatives),
        cmocka_unit_test(test_rest_shapes),
        cmocka_unit_test(test_constant_blocks_bound_the_hessians),
        cmocka_unit_test(test_damping_spares_rigid_motion),
        cmocka_unit_test(test_damping_spares_a_swinging_bend),
        cmocka_unit_test(test_hookes_law),
        cmocka_unit_test(test_a_rectangle_bends_in_its_plane_as_a_beam),
        cmocka_unit_test(test_plate_energy),
        cmocka_unit_test(test_folds_of_any_angle),
        cmocka_unit_test(test_collapsed_elements_stay_finite),
        cmocka_unit_test(test_recovery_from_inversion),
    };
    return RUN_TESTS(tests);
}

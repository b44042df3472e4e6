/* The outline against brute force, and the energies against finite differences. */
#include "atlas/element.h"
#include "atlas/outline.h"
#include "support.h"
#include "terms/barrier.h"

enum {
    CORNERS = 60,
    TRIALS = 200
};

static Vec2 random_vec2(void) {
    double x = random_real();
    return (Vec2){x, random_real()};
}

/* A star with deep, narrow bays. */
static void draw_star(Pool *pool, Outline *outline, Vec2 *x) {
    assert_ok(outline_allocate(pool, 1, CORNERS, outline));
    for (int k = 0; k < CORNERS; k++) {
        double angle = 2 * M_PI * (k + 0.45 * random_real()) / CORNERS;
        x[k] = (Vec2){cos(angle), sin(angle)} * (1 + 0.8 * random_real());
        outline->edges[k][0] = k, outline->edges[k][1] = (k + 1) % CORNERS;
        outline->gaps[k] = 0.1 + 0.05 * random_real();
    }
}

static bool crosses_anywhere(const Vec2 *x) {
    for (int i = 0; i < CORNERS; i++)
        for (int j = 0; j < i; j++) {
            Vec2 a = x[i], b = x[(i + 1) % CORNERS], c = x[j], d = x[j + 1];
            if (doubled_area(a, b, c) * doubled_area(a, b, d) < 0 &&
                doubled_area(c, d, a) * doubled_area(c, d, b) < 0)
                return true;
        }
    return false;
}

static void all_pairs_that_push_are_found(void **state) {
    (void)state;
    SCRATCH(pool);
    int64_t total = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        Outline outline;
        Vec2 x[CORNERS];
        List keys = {0};
        int64_t count = 0;
        draw_star(&pool, &outline, x);
        outline_find_pairs(&outline, x, 1, &pool, &keys);
        for (int64_t i = 0; i < CORNERS; i++)
            for (int64_t j = 0; j < CORNERS; j++)
                if (i != j && i != (j + 1) % CORNERS &&
                    barrier_between(x[i], x[j], x[(j + 1) % CORNERS], outline.gaps[i]).energy > 0)
                    assert_true(count < keys.count &&
                                ((PairKey *)keys.items)[count++] == (i << 32 | j));
        assert_int_equal(count, keys.count);
        total += count;
    }
    assert_true(total > TRIALS);
}

static void a_step_ends_before_any_crossing(void **state) {
    (void)state;
    SCRATCH(pool);
    int crossed = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        Outline outline;
        Vec2 x[CORNERS], end[CORNERS], between[CORNERS];
        draw_star(&pool, &outline, x);
        for (int k = 0; k < CORNERS; k++)
            end[k] = x[k] + random_vec2() * (0.2 * trial / TRIALS) + 5;
        assert_int_equal(outline_crosses(&outline, end), crosses_anywhere(end));
        crossed += crosses_anywhere(end);
        double share = outline_limit_step(&outline, x, end, NULL, 1);
        assert_true(share > 0 && (share == 1 || trial > 0));
        for (int sample = 1; sample <= 8; sample++) {
            for (int k = 0; k < CORNERS; k++)
                between[k] = x[k] + (end[k] - x[k]) * (share * sample / 8);
            assert_false(crosses_anywhere(between));
        }
    }
    assert_true(crossed > TRIALS / 2);
}

static void derivatives_match_finite_differences(void **state) {
    (void)state;
    const double step = 1e-5, gap = 3;
    for (int trial = 0; trial < TRIALS; trial++) {
        Vec3 rest[3] = {vec3(0, 0, random_real()), vec3(1, 0, 0), vec3(random_real(), 1, 0)};
        Element element = element_of(rest, (LocalIndex[]){0, 1, 2}, 1);
        Vec2 x[3] = {{0, 0}, {3, 0}, {0, 3}}, move[3], ahead[3], behind[3], gradient[3];
        for (int k = 0; k < 3; k++) { /* Stretched, where the projection drops nothing. */
            x[k] += random_vec2() * 0.3, move[k] = random_vec2();
            ahead[k] = x[k] + move[k] * step, behind[k] = x[k] - move[k] * step;
        }
        Modes modes;
        Barrier barrier = barrier_between(x[0], x[1], x[2], gap);
        double energy = element_gradient(&element, x, gradient), slope = 0, push = 0, curvature = 0;
        element_modes(&element, x, true, &modes);
        for (int mode = 0; mode < MODES; mode++) {
            double strain = 0;
            for (int k = 0; k < 3; k++)
                strain += vec2_dot(modes.of[mode][k], move[k]);
            curvature += strain * strain;
        }
        for (int k = 0; k < 3; k++) {
            slope += vec2_dot(gradient[k], move[k]);
            push += barrier.slope * vec2_dot(barrier.normals[k], move[k]);
        }
        double more = element_energy(&element, ahead), less = element_energy(&element, behind);
        assert_near((more - less) / (2 * step), slope, 1e-6);
        assert_near((more + less - 2 * energy) / (step * step), curvature, 1e-2);
        more = barrier_between(ahead[0], ahead[1], ahead[2], gap).energy;
        less = barrier_between(behind[0], behind[1], behind[2], gap).energy;
        assert_near((more - less) / (2 * step), push, 1e-6);
        assert_true(barrier.energy > 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(all_pairs_that_push_are_found),
                                       cmocka_unit_test(a_step_ends_before_any_crossing),
                                       cmocka_unit_test(derivatives_match_finite_differences)};
    return RUN_TESTS(tests);
}

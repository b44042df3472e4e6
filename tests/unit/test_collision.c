/* Collision detection against exact arithmetic, and its search against brute force. */
#include "collision/search.h"
#include "support.h"

typedef __int128 Exact;

typedef struct Point {
    Exact at[3];
} Point;

static Point minus(Point a, Point b) {
    return (Point){{a.at[0] - b.at[0], a.at[1] - b.at[1], a.at[2] - b.at[2]}};
}

static Exact dot(Point a, Point b) {
    return a.at[0] * b.at[0] + a.at[1] * b.at[1] + a.at[2] * b.at[2];
}

/* The squared distance from the origin to the points r - s u - t v, if the nearest has s and t from
 * 0 up, and within a triangle or a square. Only the last division rounds. */
static double to_patch(Point r, Point u, Point v, bool triangle) {
    Exact uu = dot(u, u), uv = dot(u, v), vv = dot(v, v), ru = dot(r, u), rv = dot(r, v);
    Exact det = uu * vv - uv * uv, s = ru * vv - rv * uv, t = rv * uu - ru * uv;
    if (det == 0 || s < 0 || t < 0 || (triangle ? s + t > det : s > det || t > det))
        return INFINITY;
    return (double)(dot(r, r) * det - s * ru - t * rv) / (double)det;
}

static double to_segment(Point p, Point a, Point b) {
    Point u = minus(b, a), r = minus(p, a);
    Exact along = dot(r, u), length2 = dot(u, u);
    if (along <= 0 || along >= length2)
        return (double)(along <= 0 ? dot(r, r) : dot(minus(p, b), minus(p, b)));
    return (double)(dot(r, r) * length2 - along * along) / (double)length2;
}

static double exact_distance(PairKind kind, const Point x[4]) {
    if (kind == VERTEX_FACE)
        return sqrt(
            fmin(fmin(to_segment(x[0], x[1], x[2]), to_segment(x[0], x[2], x[3])),
                 fmin(to_segment(x[0], x[3], x[1]),
                      to_patch(minus(x[0], x[1]), minus(x[2], x[1]), minus(x[3], x[1]), true))));
    double ends = fmin(fmin(to_segment(x[0], x[2], x[3]), to_segment(x[1], x[2], x[3])),
                       fmin(to_segment(x[2], x[0], x[1]), to_segment(x[3], x[0], x[1])));
    return sqrt(
        fmin(ends, to_patch(minus(x[0], x[2]), minus(x[0], x[1]), minus(x[3], x[2]), false)));
}

enum {
    TICKS = 32 /* Exact positions are known at multiples of 1 / TICKS. */
};

typedef struct Query {
    SweptVertex vertices[4];
    Pair pair;
} Query;

/* A small range makes parallel, coplanar and collapsed primitives common. */
static Vec3 grid_point(int range) {
    Vec3 p = vec3_scale(random_vec3(), range);
    return vec3(round(p.x), round(p.y), round(p.z));
}

static void draw_query(Query *query, int trial) {
    int range = (int[]){1, 2, 5, 1000}[trial / 2 % 4];
    query->pair = (Pair){.kind = trial % 2 ? EDGE_EDGE : VERTEX_FACE};
    for (int k = 0; k < 4; k++) {
        query->vertices[k] = (SweptVertex){.from = grid_point(range), .reach = INFINITY};
        query->vertices[k].to = grid_point(range);
        query->pair.vertices[k] = &query->vertices[k];
    }
}

static double distance_at(const Query *query, int tick) {
    Point x[4];
    for (int k = 0; k < 4; k++)
        for (int axis = 0; axis < 3; axis++)
            x[k].at[axis] = (int64_t)((TICKS - tick) * query->vertices[k].from.at[axis] +
                                      tick * query->vertices[k].to.at[axis]);
    return exact_distance(query->pair.kind, x) / TICKS;
}

static Vec3 line_at(const Pair *pair, const double weights[4], double time) {
    Vec3 line = vec3(0, 0, 0);
    for (int k = 0; k < 4; k++)
        line = vec3_add(line, vec3_add(vec3_scale(pair->vertices[k]->from, weights[k] * (1 - time)),
                                       vec3_scale(pair->vertices[k]->to, weights[k] * time)));
    return line;
}

static void sweeps_keep_their_clearance_and_stop_for_a_reason(void **state) {
    (void)state;
    int stops = 0, passes = 0;
    for (int trial = 0; trial < 8000; trial++) {
        Query query;
        const Pair *pair = &query.pair;
        draw_query(&query, trial);
        SIMD_PICK(narrow_phase)->sweep(&query.pair, 1, 0.1);
        double first = distance_at(&query, 0), floor = fmin(0.1, first / 2);
        assert_near(pair->first_distance, first, 1e-11);
        for (int tick = 0; tick <= pair->time * TICKS; tick++)
            assert_true(distance_at(&query, tick) >= floor - 1e-11);
        Vec3 line = line_at(pair, pair->weights, pair->time);
        assert_near(vec3_length(vec3_sub(line, vec3_scale(pair->normal, pair->distance))), 0, 1e-9);
        if (pair->time == 1)
            assert_near(pair->distance, distance_at(&query, TICKS), 1e-11);
        else
            assert_true(pair->distance <= 1.3 * floor + 1e-11);
        stops += pair->time < 1;
        passes += pair->time == 1;
    }
    assert_true(stops > 500 && passes > 500);
}

/* Each query is shifted so that two chosen points coincide exactly at a chosen time. */
static void no_collision_is_missed(void **state) {
    (void)state;
    for (int trial = 0; trial < 40000; trial++) {
        Query query;
        draw_query(&query, trial);
        double s = round(2 + 2 * random_real()) / 4, t = round(2 + 2 * random_real()) / 4;
        double time = round(4 + 4 * random_real()) / 8;
        const double on_face[] = {1, s - 1, -s * t, s * (t - 1)},
                     on_edges[] = {s, 1 - s, -t, t - 1};
        Vec3 miss = line_at(&query.pair, trial % 2 ? on_edges : on_face, time);
        Vec3 far = vec3_scale(grid_point(1000), trial % 3 ? 0 : 1 << 20);
        double scale = ldexp(1, (int)(30 * random_real()));
        for (int k = 0; k < 4; k++) {
            Vec3 shift = k < first_size(query.pair.kind) ? vec3_sub(far, miss) : far;
            query.vertices[k].from = vec3_scale(vec3_add(query.vertices[k].from, shift), scale);
            query.vertices[k].to = vec3_scale(vec3_add(query.vertices[k].to, shift), scale);
        }
        SIMD_PICK(narrow_phase)->sweep(&query.pair, 1, trial % 5 ? 0 : 0.01 * scale);
        assert_true(query.pair.near && query.pair.time <= time && query.pair.time < 1);
    }
}

static Exact orientation(Point a, Point b, Point c, Point d) {
    Point u = minus(b, a), v = minus(c, a);
    return dot(minus(d, a), (Point){{u.at[1] * v.at[2] - u.at[2] * v.at[1],
                                     u.at[2] * v.at[0] - u.at[0] * v.at[2],
                                     u.at[0] * v.at[1] - u.at[1] * v.at[0]}});
}

static void crossings_agree_with_exact_signs(void **state) {
    (void)state;
    int crossings = 0;
    for (int trial = 0; trial < 20000; trial++) {
        Vec3 v[5], place;
        Point x[5];
        for (int k = 0; k < 5; k++) {
            v[k] = grid_point(trial % 2 ? 3 : 1000);
            x[k] = (Point){{(int64_t)v[k].x, (int64_t)v[k].y, (int64_t)v[k].z}};
        }
        Exact a = orientation(x[0], x[1], x[2], x[3]), b = orientation(x[0], x[1], x[3], x[4]),
              c = orientation(x[0], x[1], x[4], x[2]);
        bool crosses =
            orientation(x[2], x[3], x[4], x[0]) * orientation(x[2], x[3], x[4], x[1]) < 0 &&
            a * b > 0 && b * c > 0;
        if (a != 0 && b != 0 && c != 0)
            assert_int_equal(segment_crosses_triangle(v, v + 2, &place), crosses);
        crossings += crosses;
    }
    assert_true(crossings > 500);
}

typedef struct Sample {
    Pool memory;
    Surfaces surfaces;
} Sample;

/* A mesh whose vertices move at random, by amounts that do not depend on the ranks. */
static void create_sample(MPI_Comm comm, const char *shape, int object, Sample *sample) {
    SCOPED(release_mesh) Mesh *mesh = rough_mesh(comm, shape, 2 + 4 * (shape[0] == 's'), 0.02);
    SCOPED(domain_release) Domain domain = {0};
    List facets = {0};
    assert_ok(domain_create(mesh, NULL, &domain));
    assert_ok(list_facets(&sample->memory, &domain, NULL, 0, &facets));
    SweptVertex *vertices = NEW(&sample->memory, SweptVertex, domain_vertex_count(&domain));
    for (LocalIndex vertex = 0; vertex < domain_vertex_count(&domain); vertex++) {
        GlobalIndex number = 2 * domain.file_indices[vertex] + object;
        Vec3 move = vec3(noise(number, 4), noise(number, 5), noise(number, 6));
        vertices[vertex] = (SweptVertex){domain.points[vertex],
                                         vec3_add(domain.points[vertex], vec3_scale(move, 0.15)),
                                         .reach = 0.01, .number = number};
    }
    sample->surfaces = (Surfaces){(LocalIndex)facets.count, facets.items, vertices};
}

/* Of the vertices alone, in any order. */
static int64_t fingerprint(const Pair *pair) {
    int64_t sum = 0;
    for (int k = 0; k < 4; k++)
        sum += (int64_t)(mix_bits((uint64_t)pair->vertices[k]->number * 2 + pair->kind) >> 32);
    return sum;
}

typedef struct Primitive {
    int size;
    const SweptVertex *vertices[3];
} Primitive;

static void list_primitives(Pool *pool, const Surfaces *surfaces, List *list, int counts[3]) {
    for (const Facet *f = surfaces->facets; f < surfaces->facets + surfaces->facet_count; f++)
        for (int bit = 0; bit < 7; bit++) {
            Primitive primitive = {1 + bit / 3, {0}};
            for (int k = 0; k < 3; k++)
                primitive.vertices[k] = &surfaces->vertices[f->corners[(bit + k) % 3]];
            if (f->primitives >> bit & 1) {
                APPEND(pool, list, Primitive, primitive);
                counts[bit / 3]++;
            }
        }
}

static int64_t test_by_force(const Primitive *a, const Primitive *b) {
    if (a->size > b->size)
        SWAP(a, b);
    if (a->size + b->size != 4)
        return 0;
    Pair pair = {.kind = a->size == 1 ? VERTEX_FACE : EDGE_EDGE};
    for (int k = 0; k < a->size; k++)
        pair.vertices[k] = a->vertices[k];
    for (int k = 0; k < b->size; k++)
        pair.vertices[a->size + k] = b->vertices[k];
    for (int i = 0; i < a->size; i++)
        for (int j = 0; j < b->size; j++)
            if (a->vertices[i] == b->vertices[j])
                return 0;
    SIMD_PICK(narrow_phase)->sweep(&pair, 1, 0.005);
    return pair.near ? fingerprint(&pair) : 0;
}

static void compare_with_brute_force(const char *body, const char *obstacle, int euler) {
    SCRATCH(pool);
    Sample samples[4] = {0};
    for (int i = 0; i < 4; i++)
        create_sample(i < 2 ? MPI_COMM_WORLD : MPI_COMM_SELF, i % 2 ? obstacle : body, i % 2,
                      &samples[i]);
    List pairs, list = {0};
    CollisionSearch search = {MPI_COMM_WORLD, &samples[0].surfaces, &samples[1].surfaces, 0.005};
    assert_ok(find_pairs(&pool, search, &pairs));
    int64_t found = 0, expected = 0;
    for (int64_t i = 0; i < pairs.count; i++)
        found += fingerprint((const Pair *)pairs.items + i);

    int counts[3] = {0};
    list_primitives(&pool, &samples[2].surfaces, &list, counts);
    assert_int_equal(counts[0] - counts[1] + counts[2], euler);
    int64_t of_body = list.count;
    list_primitives(&pool, &samples[3].surfaces, &list, counts);
    const Primitive *primitives = list.items;
    for (int64_t i = rank_of(MPI_COMM_WORLD); i < of_body; i += size_of(MPI_COMM_WORLD))
        for (int64_t j = i + 1; j < list.count; j++)
            expected += test_by_force(&primitives[i], &primitives[j]);
    assert_true(total_count(MPI_COMM_WORLD, pairs.count) > 20);
    assert_int_equal(total_count(MPI_COMM_WORLD, found), total_count(MPI_COMM_WORLD, expected));
    for (int i = 0; i < 4; i++)
        pool_release(&samples[i].memory);
}

static void the_search_finds_each_pair_once(void **state) {
    (void)state;
    compare_with_brute_force("sheet", "beam", 1);
    compare_with_brute_force("beam", "sheet", 2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sweeps_keep_their_clearance_and_stop_for_a_reason),
        cmocka_unit_test(no_collision_is_missed),
        cmocka_unit_test(crossings_agree_with_exact_signs),
        cmocka_unit_test(the_search_finds_each_pair_once),
    };
    return RUN_TESTS(tests);
}

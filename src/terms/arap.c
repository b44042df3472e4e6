/* Spokes and rims (Chao et al. 2010): the triangles around a vertex against one rotation of
 * themselves at rest, each weighted by a third of its area. The vertices are the centre, and then
 * the two others of each triangle. The violation is the root mean square of |F - R|. */
#include "terms/polar.h"

/* Of each triangle: its spokes at rest, and the products of their ends' hat gradients. */
enum {
    FIRST = 0,
    SECOND = 3,
    FIRST_FIRST = 6,
    FIRST_SECOND,
    SECOND_SECOND,
    AREA,
    TRIANGLE_DATA
};

/* The count makes up for the centre, which has none. */
enum {
    PER_VERTEX = TRIANGLE_DATA / 2,
    FIXED = -PER_VERTEX
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    for (int k = 1; k < term->arity; k += 2, data += TRIANGLE_DATA) {
        Simplex simplex =
            flattened_simplex_of(rest, (LocalIndex[]){vertices[0], vertices[k], vertices[k + 1]});
        const Vec3 *hats = simplex.gradients;
        double area = data[AREA] = simplex.measure / 3;
        *(Vec3 *)&data[FIRST] = vec3_sub(rest[vertices[k]], rest[vertices[0]]);
        *(Vec3 *)&data[SECOND] = vec3_sub(rest[vertices[k + 1]], rest[vertices[0]]);
        data[FIRST_FIRST] = area * vec3_dot(hats[0], hats[0]);
        data[FIRST_SECOND] = area * vec3_dot(hats[0], hats[1]);
        data[SECOND_SECOND] = area * vec3_dot(hats[1], hats[1]);
    }
}

static void constant_block(const Term *term, const double *data, double *block) {
    for (int k = 1; k < term->arity; k += 2, data += TRIANGLE_DATA) {
        add_difference(block, term->arity, 0, k, data[FIRST_FIRST] + data[FIRST_SECOND]);
        add_difference(block, term->arity, 0, k + 1, data[SECOND_SECOND] + data[FIRST_SECOND]);
        add_difference(block, term->arity, k, k + 1, -data[FIRST_SECOND]);
    }
}

INLINE Batch triangle_of(Batch batch, int k) {
    batch.data += k / 2 * TRIANGLE_DATA;
    return batch;
}

INLINE void weigh(Batch triangle, const Lanes3 spokes[2], Lanes3 weighed[2]) {
    const Lanes *products = triangle.data;
    weighed[0] =
        add_scaled3(scale3(spokes[0], products[FIRST_FIRST]), spokes[1], products[FIRST_SECOND]);
    weighed[1] =
        add_scaled3(scale3(spokes[0], products[FIRST_SECOND]), spokes[1], products[SECOND_SECOND]);
}

/* Returns twice the unweighted energy. gradient may be NULL. */
INLINE Lanes evaluate_fan(Batch batch, int arity, const Double4 *points, Double4 *gradient) {
    Lanes3 centre = vertex_of(batch, 0, points), covariance[3] = {0}, rotation[3], reaction = {0};
    Lanes3 spokes[2], weighed[2];
    Lanes squares = {0};
    for (int k = 1; k < arity; k += 2) {
        Batch triangle = triangle_of(batch, k);
        weigh(triangle, (Lanes3[]){vector_data(triangle, FIRST), vector_data(triangle, SECOND)},
              weighed);
        for (int i = 0; i < 2; i++)
            add_dyad(covariance, sub3(vertex_of(batch, k + i, points), centre), weighed[i]);
    }
    nearest_rotation(covariance, rotation);
    for (int k = 1; k < arity; k += 2) {
        Batch triangle = triangle_of(batch, k);
        for (int i = 0; i < 2; i++)
            spokes[i] = sub3(sub3(vertex_of(batch, k + i, points), centre),
                             combine3(rotation, vector_data(triangle, 3 * i)));
        weigh(triangle, spokes, weighed);
        for (int i = 0; i < 2; i++) {
            squares += dot3(spokes[i], weighed[i]);
            reaction = sub3(reaction, weighed[i]);
            if (gradient)
                push_vertex(batch, k + i, gradient, scale3(weighed[i], batch.weight));
        }
    }
    if (gradient)
        push_vertex(batch, 0, gradient, scale3(reaction, batch.weight));
    return squares;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, slice->term->arity, term_data_count(slice->term))
        energy += batch.weight * evaluate_fan(batch, slice->term->arity, points, gradient);
    return lanes_sum(energy) / 2;
}

static void measure(const Slice *slice, const Double4 *points, Violation *violations) {
    FOR_EACH_BATCH(batch, slice, slice->term->arity, term_data_count(slice->term)) {
        Lanes area = {0}, squares = evaluate_fan(batch, slice->term->arity, points, NULL);
        for (int k = 1; k < slice->term->arity; k += 2)
            area += triangle_of(batch, k).data[AREA];
        report_violations(batch, violations, lanes_sqrt(lanes_max(squares / area, splat(0))));
    }
}

const TermKind SIMD_NAME(arap_term) = {.name = "arap",
                                       .stencil = EACH_FAN,
                                       .data_count = FIXED,
                                       .data_per_vertex = PER_VERTEX,
                                       .prepare = prepare,
                                       .constant_block = constant_block,
                                       .evaluate = evaluate,
                                       .measure = measure};

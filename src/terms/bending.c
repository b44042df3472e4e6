/* Bending of two triangles about their edge: vertices 0 and 1, with 2 and 3 as the wings.
 *
 * The cotangents of Bergou et al. 2006 combine the four into a vector that vanishes when the hinge
 * is flat, and has length 2 |edge| sin(fold / 2). It goes against a range of strain of its length
 * at rest. They are scaled so that the weight is a bending modulus, whatever the size of the cells.
 */
#include "mesh/simplex.h"
#include "terms/batch.h"

enum {
    REST_LENGTH = 3, /* After the factors of vertices 1 to 3; vertex 0 takes minus their sum. */
    DATA
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    Vec3 edge = vec3_sub(rest[vertices[1]], rest[vertices[0]]), sum = vec3(0, 0, 0);
    double edge2 = vec3_dot(edge, edge), factors[3] = {0}, area = 0;
    memset(data, 0, DATA * sizeof *data);
    for (int k = 1; k < 3; k++) {
        Vec3 wing = vec3_sub(rest[vertices[k + 1]], rest[vertices[0]]);
        double doubled_area = vec3_length(vec3_cross(edge, wing));
        if (doubled_area <= sqrt(DEGENERATE_THICKNESS) * fmax(edge2, vec3_dot(wing, wing)))
            return;
        factors[0] += vec3_dot(edge, wing) / doubled_area;
        factors[k] = -edge2 / doubled_area;
        area += doubled_area / 2;
    }
    for (int k = 0; k < 3; k++) {
        data[k] = factors[k] / sqrt(area);
        sum =
            vec3_add(sum, vec3_scale(vec3_sub(rest[vertices[k + 1]], rest[vertices[0]]), data[k]));
    }
    data[REST_LENGTH] = vec3_length(sum);
}

static void constant_block(const Term *term, const double *data, double *block) {
    double row[4] = {-(data[0] + data[1] + data[2]), data[0], data[1], data[2]};
    add_outer_product(block, 4, row, 1);
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 4, DATA) {
        Lanes3 origin = vertex_of(batch, 0, points), factors = vector_data(batch, 0), sides[3];
        for (int k = 0; k < 3; k++)
            sides[k] = sub3(vertex_of(batch, k + 1, points), origin);
        Lanes3 fold = combine3(sides, factors);
        Lanes target = clamp_ratio(slice->term, length3(fold), batch.data[REST_LENGTH]);
        Lanes3 force = pull_to_length(fold, target, batch.weight, &energy);
        for (int k = 0; k < 3; k++)
            push_vertex(batch, k + 1, gradient, scale3(force, batch.data[k]));
        push_vertex(batch, 0, gradient, scale3(force, -(factors.x + factors.y + factors.z)));
    }
    return lanes_sum(energy) / 2;
}

const TermKind SIMD_NAME(bending_term) = {.name = "bending",
                                          .parameters = ratio_parameters,
                                          .stencil = EACH_HINGE,
                                          .extra_lengths = -2,
                                          .data_count = DATA,
                                          .unordered = true,
                                          .prepare = prepare,
                                          .constant_block = constant_block,
                                          .evaluate = evaluate};

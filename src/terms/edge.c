/* An edge against a length: parameters[0] for edge_term, whose violation is the difference in
 * length, and its own rest length for spring_term, whose violation is the strain.
 *
 * edge_strain_term takes a range of ratios to a given length, or to that at rest. As
 * cells are weighted by their size, it is by that length. */
#include "terms/batch.h"

typedef struct EdgeStrain {
    Ratios ratios;
    double length;
} EdgeStrain;

static const Parameter parameters[] = {
    RATIOS_ROW,
    {"length", FIELD(EdgeStrain, length), .unit = "length", .defaults = {NAN},
     RANGE(0, MAX_COORDINATE), .automatic = "that at rest", .help = "what the range is of"},
    {0}};

/* At a length of 0 all edges weigh alike, as they do at any other common length, and the weight is
 * a force density. */
static Status set_up_strain(Term *term, const TermSetup *setup) {
    if (PARAMETERS(EdgeStrain, term)->length == 0)
        term->kind = &SIMD_NAME(edge_term), term->parameters[0] = 0;
    return ANDIAMO_OK;
}

static void prepare_spring(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                           double *data) {
    data[0] = vec3_length(vec3_sub(rest[vertices[1]], rest[vertices[0]]));
}

/* The three kinds keep 0, 1 and 2 data. */
INLINE double evaluate_edges(const Slice *slice, int data_count, const Double4 *points,
                             Double4 *gradient) {
    Lanes energy = {0}, common = splat(slice->term->parameters[0]);
    FOR_EACH_BATCH(batch, slice, 2, data_count) {
        Lanes3 edge = side_of(batch, 1, points);
        Lanes target = data_count ? (Lanes)batch.data[0] : (Lanes)common, weight = batch.weight;
        if (data_count == 2)
            target = clamp_ratio(slice->term, length3(edge), target), weight *= batch.data[1];
        Lanes3 force = pull_to_length(edge, target, weight, &energy);
        push_vertex(batch, 1, gradient, force);
        push_vertex(batch, 0, gradient, negate3(force));
    }
    return lanes_sum(energy) / 2;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    int count = slice->term->kind->data_count;
    return count == 0   ? evaluate_edges(slice, 0, points, gradient)
           : count == 1 ? evaluate_edges(slice, 1, points, gradient)
                        : evaluate_edges(slice, 2, points, gradient);
}

/* The full weight along the edge, and its tension over its length across it. */
static void spring_hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                           double *blocks) {
    Batch batch = batch_at(slice, 0, 2, 1);
    Lanes3 edge = side_of(batch, 1, points);
    Lanes length = lanes_max(length3(edge), splat(1e-100)), across = 1 - batch.data[0] / length;
    if (curvature == PROJECTED_CURVATURE)
        across = lanes_max(across, splat(0));
    edge = scale3(edge, 1 / length);
    for (int a = 0; a < 2; a++)
        for (int b = 0; b <= a; b++) {
            Lanes3 *rows = batch_hessian(blocks, a, b);
            Lanes weight = batch.weight * (a == b ? 1.0 : -1.0);
            add_dyad(rows, scale3(edge, weight * (1 - across)), edge);
            rows[0].x += weight * across, rows[1].y += weight * across,
                rows[2].z += weight * across;
        }
}

static void prepare_strain(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                           double *data) {
    prepare_spring(term, rest, vertices, data);
    if (PARAMETERS(EdgeStrain, term)->length > 0)
        data[0] = PARAMETERS(EdgeStrain, term)->length;
    data[1] = data[0] > 0 ? 1 / data[0] : 0;
}

static void strain_block(const Term *term, const double *data, double *block) {
    add_difference(block, 2, 0, 1, data[1]);
}

static void measure(const Slice *slice, const Double4 *points, Violation *violations) {
    int count = slice->term->kind->data_count;
    FOR_EACH_BATCH(batch, slice, 2, count) {
        Lanes length = length3(side_of(batch, 1, points));
        Lanes excess = length - slice->term->parameters[0];
        if (count)
            excess = choose(batch.data[0] > 0, length / batch.data[0] - 1, splat(0));
        report_violations(batch, violations, lanes_abs(excess));
    }
}

const TermKind SIMD_NAME(edge_term) = {.unordered = true,
                                       .constant_block = difference_block,
                                       .evaluate = evaluate,
                                       .measure = measure};

const TermKind SIMD_NAME(spring_term) = {.data_count = 1,
                                         .unordered = true,
                                         .prepare = prepare_spring,
                                         .hessian = spring_hessian,
                                         .constant_block = difference_block,
                                         .evaluate = evaluate,
                                         .measure = measure};

const TermKind SIMD_NAME(edge_strain_term) = {.name = "edge_strain",
                                              .parameters = parameters,
                                              .stencil = EACH_EDGE,
                                              .extra_lengths = -1,
                                              .set_up = set_up_strain,
                                              .data_count = 2,
                                              .unordered = true,
                                              .prepare = prepare_strain,
                                              .constant_block = strain_block,
                                              .evaluate = evaluate};

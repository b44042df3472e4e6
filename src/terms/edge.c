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

INLINE double evaluate_edges(const Slice *slice, int data_count, const Double4 *points,
                             Double4 *gradient) {
    Lanes energy = {0}, common = splat(slice->term->parameters[0]);
    FOR_EACH_BATCH(batch, slice, 2, data_count) {
        Lanes target = data_count ? (Lanes)batch.data[0] : (Lanes)common;
        Lanes3 force = pull_to_length(side_of(batch, 1, points), target, batch.weight, &energy);
        push_vertex(batch, 1, gradient, force);
        push_vertex(batch, 0, gradient, negate3(force));
    }
    return lanes_sum(energy) / 2;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return evaluate_edges(slice, 0, points, gradient);
}

static double evaluate_springs(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return evaluate_edges(slice, 1, points, gradient);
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

static double evaluate_strains(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 2, 2) {
        Lanes3 edge = side_of(batch, 1, points);
        Lanes target = clamp_ratio(slice->term, length3(edge), batch.data[0]);
        Lanes3 force = pull_to_length(edge, target, batch.weight * batch.data[1], &energy);
        push_vertex(batch, 1, gradient, force);
        push_vertex(batch, 0, gradient, negate3(force));
    }
    return lanes_sum(energy) / 2;
}

static void measure(const Slice *slice, const Double4 *points, Violation *violations) {
    FOR_EACH_BATCH(batch, slice, 2, 0)
        report_violations(
            batch, violations,
            lanes_abs(length3(side_of(batch, 1, points)) - slice->term->parameters[0]));
}

static void measure_springs(const Slice *slice, const Double4 *points, Violation *violations) {
    FOR_EACH_BATCH(batch, slice, 2, 1) {
        Lanes rest = batch.data[0], strain = length3(side_of(batch, 1, points)) / rest - 1;
        report_violations(batch, violations, choose(rest > 0, lanes_abs(strain), splat(0)));
    }
}

const TermKind SIMD_NAME(edge_term) = {.unordered = true,
                                       .constant_block = difference_block,
                                       .evaluate = evaluate,
                                       .measure = measure};

const TermKind SIMD_NAME(spring_term) = {.data_count = 1,
                                         .unordered = true,
                                         .prepare = prepare_spring,
                                         .constant_block = difference_block,
                                         .evaluate = evaluate_springs,
                                         .measure = measure_springs};

const TermKind SIMD_NAME(edge_strain_term) = {.name = "edge_strain",
                                              .parameters = parameters,
                                              .stencil = EACH_EDGE,
                                              .set_up = set_up_strain,
                                              .data_count = 2,
                                              .unordered = true,
                                              .prepare = prepare_strain,
                                              .constant_block = strain_block,
                                              .evaluate = evaluate_strains};

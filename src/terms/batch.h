/* How a kind walks through a slice, one constraint in each lane. */
#pragma once

#include "base/lanes3.h"
#include "terms/term.h"

typedef struct Batch {
    int first; /* Its first constraint. */
    const LocalIndex *indices;
    const Lanes *data;
    Lanes weight; /* 0 in the lanes that fill up the last batch. */
} Batch;

/* How many entries ahead a batch asks for, since they rarely stay cached between evaluations. */
enum {
    INDICES_AHEAD = 192,
    DATA_AHEAD = 384
};

INLINE Batch batch_at(const Slice *slice, int first, int arity, int data_count) {
    const LocalIndex *indices = slice->indices + (int64_t)first * arity;
    const double *data = slice->data + (int64_t)first * data_count;
    for (int i = 0; i < arity * LANES; i += 2 * MAX_LANES)
        __builtin_prefetch(indices + INDICES_AHEAD + i);
    for (int i = 0; i < data_count * LANES; i += MAX_LANES)
        __builtin_prefetch(data + DATA_AHEAD + i);
    Mask real = lane_numbers() < splat(slice->count - first);
    return (Batch){first, indices, (const Lanes *)data,
                   choose(real, splat(slice->term->weight), splat(0))};
}

#define FOR_EACH_BATCH(batch, slice, arity, data_count)                                            \
    for (Batch batch = batch_at(slice, 0, arity, data_count); (batch).first < (slice)->count;      \
         (batch) = batch_at(slice, (batch).first + LANES, arity, data_count))

/* False in the lanes that fill up the last batch. */
INLINE Mask is_element(const Slice *slice, Batch batch) {
    return lane_numbers() < splat(slice->count - batch.first);
}

/* For a kind that has find_excess; 0 if the term is soft. */
INLINE Lanes shift_of(const Slice *slice, Batch batch) {
    Lanes shift = {0};
    for (int lane = 0; slice->shifts && lane < LANES; lane++)
        shift[lane] = slice->shifts[(int64_t)batch.first * slice->term->arity + lane][0];
    return shift;
}

INLINE Lanes3 vertex_of(Batch batch, int k, const Double4 *points) {
    return gather3(points, batch.indices + k * LANES);
}

/* From vertex 0 to vertex k. */
INLINE Lanes3 side_of(Batch batch, int k, const Double4 *points) {
    return sub3(vertex_of(batch, k, points), vertex_of(batch, 0, points));
}

INLINE void push_vertex(Batch batch, int k, Double4 *gradient, Lanes3 force) {
    scatter3(gradient, batch.indices + k * LANES, force);
}

INLINE Lanes3 vector_data(Batch batch, int first) {
    return (Lanes3){batch.data[first], batch.data[first + 1], batch.data[first + 2]};
}

/* The weighted residual of a vector against the nearest one of a given length. Adds twice the
 * energy to `squares`. */
INLINE Lanes3 pull_to_length(Lanes3 vector, Lanes target, Lanes weight, Lanes *squares) {
    Lanes length = length3(vector), excess = length - target;
    *squares += weight * excess * excess;
    Mask collapsed = length == 0; /* Every direction is as near; x will do. */
    vector.x = choose(collapsed, splat(1), vector.x);
    return scale3(vector, weight * excess / choose(collapsed, splat(1), length));
}

/* The parameters of a kind that holds a size within a range of ratios to that at rest. */
typedef struct Ratios {
    double range[2];
} Ratios;

/* clang-format off */
#define RATIOS_ROW {"range", FIELD(Ratios, range), .defaults = {1, 1}, RANGE(0, MAX_COORDINATE), \
                    .help = "the least and greatest ratio to the rest shape"}
/* clang-format on */

static const Parameter ratio_parameters[] __attribute__((unused)) = {RATIOS_ROW, {0}};

INLINE Lanes clamp_ratio(const Term *term, Lanes value, Lanes rest) {
    const double *range = PARAMETERS(Ratios, term)->range;
    return lanes_clamp(value, rest * range[0], rest * range[1]);
}

INLINE void report_violations(Batch batch, Violation *violations, Lanes values) {
    for (int lane = 0; lane < LANES; lane++)
        violations[batch.first + lane] = (Violation){values[lane], values[lane]};
}

/* The second derivatives by vertices a and b, for b <= a: a row for each coordinate of a. */
INLINE Lanes3 *batch_hessian(double *blocks, int a, int b) {
    return (Lanes3 *)blocks + 3 * pair_index(a, b);
}

/* Adds a times each coordinate of b to the three vectors of a matrix. */
INLINE void add_dyad(Lanes3 matrix[3], Lanes3 a, Lanes3 b) {
    matrix[0] = add_scaled3(matrix[0], a, b.x);
    matrix[1] = add_scaled3(matrix[1], a, b.y);
    matrix[2] = add_scaled3(matrix[2], a, b.z);
}

INLINE void add_identity(Lanes3 matrix[3], Lanes factor) {
    matrix[0].x += factor, matrix[1].y += factor, matrix[2].z += factor;
}

/* Adds factor ggᵀ to a batch's Hessian, for the gradient g of a number by the vertices. */
static inline void add_squared_slopes(double *blocks, int arity, const Lanes3 *slopes,
                                      Lanes factor) {
    for (int a = 0; a < arity; a++) {
        Lanes3 scaled = scale3(slopes[a], factor);
        for (int b = 0; b <= a; b++)
            add_dyad(batch_hessian(blocks, a, b), slopes[b], scaled);
    }
}

/* Adds factor aaᵀ to a block. */
INLINE void add_outer_product(double *block, int arity, const double *row, double factor) {
    for (int i = 0; i < arity; i++)
        for (int j = 0; j < arity; j++)
            block[i * arity + j] += factor * (row[i] * row[j]);
}

/* NOLINTBEGIN(misc-unused-parameters): a callback need not use all that it is given. */
/* The constant blocks of kinds that take their vertices as they are, or less their mean. */
static inline void identity_block(const Term *term, const double *data, double *block) {
    for (int k = 0; k < term->arity; k++)
        block[k * term->arity + k] = 1;
}

static inline void centring_block(const Term *term, const double *data, double *block) {
    for (int i = 0; i < term->arity; i++)
        for (int j = 0; j < term->arity; j++)
            block[i * term->arity + j] = (i == j) - 1.0 / term->arity;
}

/* Adds the block of a row that takes the difference of two vertices. */
INLINE void add_difference(double *block, int arity, int i, int j, double factor) {
    block[i * arity + i] += factor;
    block[j * arity + j] += factor;
    block[i * arity + j] -= factor;
    block[j * arity + i] -= factor;
}

/* Of a kind that takes the difference of its two vertices. */
static inline void difference_block(const Term *term, const double *data, double *block) {
    add_difference(block, 2, 0, 1, 1);
}
/* NOLINTEND(misc-unused-parameters) */

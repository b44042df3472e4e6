/* For kernels: a strip is as many rows as a vector has floats, up to eight. */
#pragma once

#include "base/lanes.h"

#define SHUFFLE __builtin_shufflevector

#if LANES == 2
typedef Float4 Strip;
#define STRIP_ROWS 4
#define IN_EACH_HALF(a, b, c, d) a, b, c, d
#else
typedef Float8 Strip;
#define STRIP_ROWS 8
#define FIRST_HALF(i) ((i) < 4 ? (i) : (i) + 4)
#define IN_EACH_HALF(a, b, c, d)                                                                   \
    FIRST_HALF(a), FIRST_HALF(b), FIRST_HALF(c), FIRST_HALF(d), FIRST_HALF(a) + 4,                 \
        FIRST_HALF(b) + 4, FIRST_HALF(c) + 4, FIRST_HALF(d) + 4
#endif

typedef struct Strip3 {
    Strip axes[3];
} Strip3;

/* Compilers turn this into two instructions, which they do not for a vector of int16_t. */
INLINE Strip widen_strip(const int16_t *values) {
    typedef int32_t Integers __attribute__((vector_size(sizeof(Strip))));
    Integers wide = {
        values[0],
        values[1],
        values[2],
        values[3],
#if STRIP_ROWS == 8
        values[4],
        values[5],
        values[6],
        values[7]
#endif
    };
    return __builtin_convertvector(wide, Strip);
}

/* Transposes each four by four block. */
INLINE void transpose(Strip rows[4]) {
    Strip low01 = SHUFFLE(rows[0], rows[1], IN_EACH_HALF(0, 4, 1, 5));
    Strip low23 = SHUFFLE(rows[2], rows[3], IN_EACH_HALF(0, 4, 1, 5));
    Strip high01 = SHUFFLE(rows[0], rows[1], IN_EACH_HALF(2, 6, 3, 7));
    Strip high23 = SHUFFLE(rows[2], rows[3], IN_EACH_HALF(2, 6, 3, 7));
    rows[0] = SHUFFLE(low01, low23, IN_EACH_HALF(0, 1, 4, 5));
    rows[1] = SHUFFLE(low01, low23, IN_EACH_HALF(2, 3, 6, 7));
    rows[2] = SHUFFLE(high01, high23, IN_EACH_HALF(0, 1, 4, 5));
    rows[3] = SHUFFLE(high01, high23, IN_EACH_HALF(2, 3, 6, 7));
}

INLINE Strip3 gather_strip(const Float4 *vectors, const LocalIndex *indices) {
    Strip rows[4];
    for (int i = 0; i < 4; i++) {
#if STRIP_ROWS == 4
        rows[i] = vectors[indices[i]];
#else
        rows[i] = float8_join(vectors[indices[i]], vectors[indices[i + 4]]);
#endif
    }
    transpose(rows);
    return (Strip3){{rows[0], rows[1], rows[2]}};
}

INLINE void scatter_strip(Strip3 strip, const LocalIndex *indices, Float4 *vectors) {
    Strip rows[4] = {strip.axes[0], strip.axes[1], strip.axes[2], {0}};
    transpose(rows);
    Float4 *targets[STRIP_ROWS]; /* First, because for all the compiler knows a store may change an
                                    index. */
    for (int i = 0; i < STRIP_ROWS; i++)
        targets[i] = &vectors[indices[i]];
    for (int i = 0; i < 4; i++) {
        *targets[i] = SHUFFLE(rows[i], rows[i], 0, 1, 2, 3);
#if STRIP_ROWS == 8
        *targets[i + 4] = SHUFFLE(rows[i], rows[i], 4, 5, 6, 7);
#endif
    }
}

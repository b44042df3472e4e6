/* One vector in space for each lane. */
#pragma once

#include "base/lanes.h"
#include "base/vec3.h"

typedef struct Lanes3 {
    Lanes x, y, z;
} Lanes3;

INLINE Lanes3 splat3(Vec3 a) {
    return (Lanes3){splat(a.x), splat(a.y), splat(a.z)};
}

INLINE Lanes3 add3(Lanes3 a, Lanes3 b) {
    return (Lanes3){a.x + b.x, a.y + b.y, a.z + b.z};
}

INLINE Lanes3 sub3(Lanes3 a, Lanes3 b) {
    return (Lanes3){a.x - b.x, a.y - b.y, a.z - b.z};
}

INLINE Lanes3 scale3(Lanes3 a, Lanes factor) {
    return (Lanes3){a.x * factor, a.y * factor, a.z * factor};
}

INLINE Lanes3 negate3(Lanes3 a) {
    return (Lanes3){-a.x, -a.y, -a.z};
}

/* a + factor b */
INLINE Lanes3 add_scaled3(Lanes3 a, Lanes3 b, Lanes factor) {
    return add3(a, scale3(b, factor));
}

/* The sum of vectors[i] times the i-th coordinate of weights. */
INLINE Lanes3 combine3(const Lanes3 vectors[3], Lanes3 weights) {
    return add_scaled3(add_scaled3(scale3(vectors[0], weights.x), vectors[1], weights.y),
                       vectors[2], weights.z);
}

INLINE Lanes dot3(Lanes3 a, Lanes3 b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

INLINE Lanes length3(Lanes3 a) {
    return lanes_sqrt(dot3(a, a));
}

INLINE Lanes3 cross3(Lanes3 a, Lanes3 b) {
    return (Lanes3){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

INLINE Lanes3 choose3(Mask mask, Lanes3 a, Lanes3 b) {
    return (Lanes3){choose(mask, a.x, b.x), choose(mask, a.y, b.y), choose(mask, a.z, b.z)};
}

/* At a right angle to a unit vector, and at least half as long. */
INLINE Lanes3 any_perpendicular3(Lanes3 unit) {
    return choose3(lanes_abs(unit.x) > 0.5, (Lanes3){-unit.y, unit.x, splat(0)},
                   (Lanes3){splat(0), -unit.z, unit.y});
}

INLINE Vec3 get_lane3(Lanes3 a, int lane) {
    return vec3(a.x[lane], a.y[lane], a.z[lane]);
}

INLINE void set_lane3(Lanes3 *a, int lane, Vec3 value) {
    a->x[lane] = value.x;
    a->y[lane] = value.y;
    a->z[lane] = value.z;
}

/* gather3 loads points[indices[lane]] into each lane, and scatter3 adds each lane to its point;
 * lanes may share a point. Whole points and a transposition beat the gather instructions. */
#if LANES == 2
INLINE Lanes3 gather3(const Double4 *points, const LocalIndex *indices) {
    const double *a = (const double *)&points[indices[0]], *b = (const double *)&points[indices[1]];
    return (Lanes3){{a[0], b[0]}, {a[1], b[1]}, {a[2], b[2]}};
}

INLINE void scatter3(Double4 *points, const LocalIndex *indices, Lanes3 a) {
    for (int lane = 0; lane < LANES; lane++) {
        Lanes *halves = (Lanes *)&points[indices[lane]];
        halves[0] += (Lanes){a.x[lane], a.y[lane]};
        halves[1] += (Lanes){a.z[lane], 0};
    }
}
#else
#define SHUFFLE __builtin_shufflevector
#if LANES == 4
#define EVEN_LANES 0, 4, 2, 6
#define ODD_LANES 1, 5, 3, 7
#define LOW_PAIRS 0, 1, 4, 5
#define HIGH_PAIRS 2, 3, 6, 7
#else
#define EVEN_LANES 0, 8, 2, 10, 4, 12, 6, 14
#define ODD_LANES 1, 9, 3, 11, 5, 13, 7, 15
#define LOW_PAIRS 0, 1, 8, 9, 4, 5, 12, 13
#define HIGH_PAIRS 2, 3, 10, 11, 6, 7, 14, 15
#endif

/* Transposes each group of four lanes. */
INLINE void transpose4(Lanes rows[4]) {
    Lanes even01 = SHUFFLE(rows[0], rows[1], EVEN_LANES),
          odd01 = SHUFFLE(rows[0], rows[1], ODD_LANES);
    Lanes even23 = SHUFFLE(rows[2], rows[3], EVEN_LANES),
          odd23 = SHUFFLE(rows[2], rows[3], ODD_LANES);
    rows[0] = SHUFFLE(even01, even23, LOW_PAIRS);
    rows[1] = SHUFFLE(odd01, odd23, LOW_PAIRS);
    rows[2] = SHUFFLE(even01, even23, HIGH_PAIRS);
    rows[3] = SHUFFLE(odd01, odd23, HIGH_PAIRS);
}

INLINE Lanes3 gather3(const Double4 *points, const LocalIndex *indices) {
    Lanes rows[4];
    for (int i = 0; i < 4; i++) {
#if LANES == 4
        rows[i] = points[indices[i]];
#else
        rows[i] = SHUFFLE(points[indices[i]], points[indices[i + 4]], 0, 1, 2, 3, 4, 5, 6, 7);
#endif
    }
    transpose4(rows);
    return (Lanes3){rows[0], rows[1], rows[2]};
}

INLINE void scatter3(Double4 *points, const LocalIndex *indices, Lanes3 a) {
    Lanes rows[4] = {a.x, a.y, a.z, splat(0)};
    transpose4(rows);
    for (int i = 0; i < 4; i++) {
        points[indices[i]] += SHUFFLE(rows[i], rows[i], 0, 1, 2, 3);
#if LANES == 8
        points[indices[i + 4]] += SHUFFLE(rows[i], rows[i], 4, 5, 6, 7);
#endif
    }
}
#endif

/* The vector types of the kernels. The build defines LANES and SIMD_SUFFIX for each instruction
 * set, and this is the only file that knows their intrinsics. */
#pragma once

#include "base/index.h"
#include "base/simd.h"
#include "base/vectors.h"

#include <math.h>
#include <string.h>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#define SIMD_JOIN(name, suffix) name##_##suffix
#define SIMD_EXPAND(name, suffix) SIMD_JOIN(name, suffix)
#define SIMD_NAME(name) SIMD_EXPAND(name, SIMD_SUFFIX)

#define INLINE static inline __attribute__((always_inline))

#if LANES == 8 && defined(__AVX512F__)
#define INTRINSIC(operation) _mm512_##operation##_pd
#elif LANES == 4 && defined(__AVX2__)
#define INTRINSIC(operation) _mm256_##operation##_pd
#elif LANES == 2 && defined(__SSE2__)
#define INTRINSIC(operation) _mm_##operation##_pd
#endif

typedef double Lanes __attribute__((vector_size(8 * LANES), may_alias));
typedef float NarrowLanes __attribute__((vector_size(4 * LANES)));
typedef int64_t Mask __attribute__((vector_size(8 * LANES))); /* The result of a comparison. */

INLINE Lanes splat(double value) {
    return value - (Lanes){0};
}

INLINE Lanes choose(Mask mask, Lanes if_set, Lanes otherwise) {
    return (Lanes)((mask & (Mask)if_set) | (~mask & (Mask)otherwise));
}

INLINE Lanes lanes_abs(Lanes a) {
    return (Lanes)((Mask)a & INT64_MAX);
}

/* Of a NaN and b, min and max both give b. */
#ifdef INTRINSIC
#define lanes_min(a, b) INTRINSIC(min)(a, b)
#define lanes_max(a, b) INTRINSIC(max)(a, b)
#define lanes_sqrt(a) INTRINSIC(sqrt)(a)
#else
INLINE Lanes lanes_min(Lanes a, Lanes b) {
    return choose(a < b, a, b);
}

INLINE Lanes lanes_max(Lanes a, Lanes b) {
    return choose(a > b, a, b);
}

INLINE Lanes lanes_sqrt(Lanes a) {
    for (int lane = 0; lane < LANES; lane++)
        a[lane] = sqrt(a[lane]);
    return a;
}
#endif

INLINE Lanes lanes_clamp(Lanes a, Lanes low, Lanes high) {
    return lanes_min(lanes_max(a, low), high);
}

/* One bit a lane; nonzero if any is set. */
INLINE unsigned mask_bits(Mask mask) {
#if defined(INTRINSIC) && LANES == 8
    return _mm512_movepi64_mask((__m512i)mask);
#elif defined(INTRINSIC)
    return (unsigned)INTRINSIC(movemask)((Lanes)mask);
#else
    unsigned bits = 0;
    for (int lane = 0; lane < LANES; lane++)
        bits |= (mask[lane] ? 1U : 0U) << lane;
    return bits;
#endif
}

INLINE Lanes lane_numbers(void) {
    Lanes numbers = {0};
    for (int lane = 0; lane < LANES; lane++)
        numbers[lane] = lane;
    return numbers;
}

INLINE double lanes_sum(Lanes a) {
    double sum = a[0];
    for (int lane = 1; lane < LANES; lane++)
        sum += a[lane];
    return sum;
}

/* The smallest lane, in every lane. */
INLINE Lanes lanes_smallest(Lanes a) {
#if LANES == 8
    a = lanes_min(a, __builtin_shufflevector(a, a, 4, 5, 6, 7, 0, 1, 2, 3));
    a = lanes_min(a, __builtin_shufflevector(a, a, 2, 3, 0, 1, 6, 7, 4, 5));
    return lanes_min(a, __builtin_shufflevector(a, a, 1, 0, 3, 2, 5, 4, 7, 6));
#elif LANES == 4
    a = lanes_min(a, __builtin_shufflevector(a, a, 2, 3, 0, 1));
    return lanes_min(a, __builtin_shufflevector(a, a, 1, 0, 3, 2));
#else
    return lanes_min(a, __builtin_shufflevector(a, a, 1, 0));
#endif
}

INLINE Lanes load_lanes(const double *source) {
    Lanes a;
    memcpy(&a, source, sizeof a);
    return a;
}

INLINE void store_lanes(double *target, Lanes a) {
    memcpy(target, &a, sizeof a);
}

INLINE Lanes load_widened(const float *source) {
    NarrowLanes narrow;
    memcpy(&narrow, source, sizeof narrow);
#if defined(INTRINSIC) && LANES > 2
    return INTRINSIC(cvtps)(narrow);
#else
    return __builtin_convertvector(narrow, Lanes);
#endif
}

INLINE void store_narrowed(float *target, Lanes a) {
    NarrowLanes narrow = __builtin_convertvector(a, NarrowLanes);
    memcpy(target, &narrow, sizeof narrow);
}

INLINE Float8 float8_join(Float4 low, Float4 high) {
#ifdef __AVX2__
    return _mm256_set_m128(high, low);
#else
    return __builtin_shufflevector(low, high, 0, 1, 2, 3, 4, 5, 6, 7);
#endif
}

INLINE Float8 float8_max(Float8 a, Float8 b) {
#ifdef __AVX2__
    return _mm256_max_ps(a, b);
#else
    for (int i = 0; i < 8; i++)
        a[i] = a[i] > b[i] ? a[i] : b[i];
    return a;
#endif
}

/* One bit for each entry of a that is at most limit. */
INLINE unsigned float8_at_most(Float8 a, float limit) {
#ifdef __AVX2__
    return (unsigned)_mm256_movemask_ps((__m256)(a <= limit));
#else
    unsigned bits = 0;
    for (int i = 0; i < 8; i++)
        bits |= (a[i] <= limit ? 1U : 0U) << i;
    return bits;
#endif
}

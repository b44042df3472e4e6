/* The two kinds of index, and small integer helpers. */
#pragma once

#include <inttypes.h>
#include <stdbool.h>
#include <stddef.h>

typedef int64_t GlobalIndex; /* Counts over all ranks. */
typedef int32_t LocalIndex;  /* Counts on one rank. */
#define LOCAL_INDEX_MAX INT32_MAX
#define TOO_LARGE_FOR_A_RANK "one rank's part of the mesh is too large to index; use more ranks"

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* Both evaluate an argument twice. */
#define SMALLER(a, b) ((a) < (b) ? (a) : (b))
#define LARGER(a, b) ((a) > (b) ? (a) : (b))

#define SWAP(a, b)                                                                                 \
    do {                                                                                           \
        __typeof__(a) swapped = (a);                                                               \
        (a) = (b);                                                                                 \
        (b) = swapped;                                                                             \
    } while (0)

static inline int64_t divide_up(int64_t value, int64_t divisor) {
    return (value + divisor - 1) / divisor;
}

static inline int64_t round_up(int64_t value, int64_t multiple) {
    return divide_up(value, multiple) * multiple;
}

/* SplitMix64's increment and mixing function. */
#define GOLDEN_BITS 0x9E3779B97F4A7C15U

static inline uint64_t mix_bits(uint64_t bits) {
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
    return bits ^ bits >> 31;
}

/* Turns the counts in start[1..n] into offsets, for compressed rows. start[0] is 0. */
static inline int64_t accumulate_offsets(int64_t *start, int64_t n) {
    for (int64_t i = 0; i < n; i++)
        start[i + 1] += start[i];
    return start[n];
}

/* Restores offsets after filling the rows with start[row]++ has moved each to its row's end. */
static inline void rewind_offsets(int64_t *start, int64_t n) {
    for (int64_t i = n; i > 0; i--)
        start[i] = start[i - 1];
    start[0] = 0;
}

void sort_indices(GlobalIndex *values, int64_t count);

/* Sorts, drops repeats, and returns how many are left. */
int64_t sort_unique(GlobalIndex *values, int64_t count);

/* The last position in an ascending array whose entry is at most value; 0 if there is none. */
int64_t find_sorted(const GlobalIndex *values, int64_t count, GlobalIndex value);

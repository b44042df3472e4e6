#include "base/index.h"

#include <stdlib.h>

static int compare_indices(const void *left, const void *right) {
    GlobalIndex a = *(const GlobalIndex *)left, b = *(const GlobalIndex *)right;
    return (a > b) - (a < b);
}

void sort_indices(GlobalIndex *values, int64_t count) {
    enum {
        FEW = 32
    }; /* Most lists are one vertex's neighbours, too short for qsort to pay. */
    if (count > FEW)
        qsort(values, (size_t)count, sizeof *values, compare_indices);
    for (int64_t i = 1; count <= FEW && i < count; i++)
        for (int64_t j = i; j > 0 && values[j] < values[j - 1]; j--)
            SWAP(values[j], values[j - 1]);
}

int64_t sort_unique(GlobalIndex *values, int64_t count) {
    sort_indices(values, count);
    int64_t kept = 0;
    for (int64_t i = 0; i < count; i++)
        if (kept == 0 || values[i] != values[kept - 1])
            values[kept++] = values[i];
    return kept;
}

int64_t find_sorted(const GlobalIndex *values, int64_t count, GlobalIndex value) {
    int64_t low = 0;
    while (count > 1) {
        int64_t half = count / 2;
        low += values[low + half] <= value ? half : 0;
        count -= half;
    }
    return low;
}

#include "mesh/curve.h"

#include "base/exchange.h"
#include "base/ranks.h"

enum {
    KEY_BITS = 20, /* For each axis. */
    LEAST_SAMPLES = 1 << 16,
    SAMPLES_PER_RUN = 16
};

Box bounds_over_ranks(MPI_Comm comm, const Vec3 *points, int64_t count) {
    Box box = box_empty();
    for (int64_t i = 0; i < count; i++)
        box_include(&box, points[i]);
    MPI_Allreduce(MPI_IN_PLACE, box.low.at, 3, MPI_DOUBLE, MPI_MIN, comm);
    MPI_Allreduce(MPI_IN_PLACE, box.high.at, 3, MPI_DOUBLE, MPI_MAX, comm);
    return box;
}

/* Skilling's transform (2004): from the coarsest bit down, undo each octant's reflection or swap of
 * axes; the bits then spell the place on the curve in Gray code. */
static GlobalIndex hilbert_key(Vec3 point, Vec3 low, double cells_per_length) {
    uint32_t axes[3];
    for (int axis = 0; axis < 3; axis++)
        axes[axis] = (uint32_t)((point.at[axis] - low.at[axis]) * cells_per_length);
    GlobalIndex key = 0;
    for (int bit = KEY_BITS - 1; bit >= 0; bit--) {
        uint32_t below = (1U << bit) - 1;
        for (int axis = 0; axis < 3; axis++) {
            uint32_t set = axes[axis] >> bit & 1,
                     differing = (axes[0] ^ axes[axis]) & below & (set - 1);
            axes[0] ^= differing | (below & -set);
            axes[axis] ^= differing;
            key = key << 1 | ((key & 1) ^ set);
        }
    }
    return key;
}

/* Rank 0 sorts a sample, one point from each stretch of the sequence, and picks the first keys. */
static Status find_first_keys(MPI_Comm comm, const GlobalIndex *keys, int64_t count, int run_count,
                              GlobalIndex *first_keys) {
    SCRATCH(scratch);
    int64_t first = count_before(comm, count),
            wanted = LARGER((int64_t)SAMPLES_PER_RUN * run_count, LEAST_SAMPLES);
    int64_t stride = LARGER(total_count(comm, count) / wanted, 1);
    List samples = {0}, all;
    for (int64_t stretch = first / stride; stretch * stride < first + count; stretch++) {
        /* A regular choice would resonate with the rows of a grid. */
        int64_t i = stretch * stride +
                    (int64_t)(((uint64_t)stretch * GOLDEN_BITS >> 32) % (uint64_t)stride) - first;
        if (i >= 0 && i < count)
            APPEND(&scratch, &samples, GlobalIndex, keys[i]);
    }
    TRY(gather_on_first(&scratch, comm, samples.items, samples.count, sizeof(GlobalIndex), &all));
    int64_t distinct = sort_unique(all.items, all.count);
    for (int run = 0; run < run_count; run++)
        first_keys[run] =
            distinct > 0 ? ((const GlobalIndex *)all.items)[run * distinct / run_count] : 0;
    MPI_Bcast(first_keys, run_count, MPI_INT64_T, 0, comm);
    return ANDIAMO_OK;
}

Status cut_along_curve(MPI_Comm comm, const Vec3 *points, int64_t count, int run_count, int *runs) {
    SCRATCH(scratch);
    GlobalIndex *keys = NEW(&scratch, GlobalIndex, count),
                *first_keys = NEW(&scratch, GlobalIndex, run_count);
    TRY_COLLECTIVE(comm, pool_status(&scratch));
    Box bounds = bounds_over_ranks(comm, points, count);
    double cells_per_length = ((1 << KEY_BITS) - 1) / box_scale(bounds);
#pragma omp parallel for
    for (int64_t i = 0; i < count; i++)
        keys[i] = hilbert_key(points[i], bounds.low, cells_per_length);
    TRY(find_first_keys(comm, keys, count, run_count, first_keys));
#pragma omp parallel for
    for (int64_t i = 0; i < count; i++)
        runs[i] = (int)find_sorted(first_keys, run_count, keys[i]);
    return ANDIAMO_OK;
}

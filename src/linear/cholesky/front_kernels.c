/* Blocked partial LDLᵀ of a front. Most fronts have a few dozen rows, too few for calls into a BLAS
 * to pay, and which BLAS is installed would decide both speed and thread safety. */
#include "base/lanes.h"
#include "linear/cholesky/kernels.h"

enum {
    BLOCK_COLUMNS = 32,
    BLOCK_ROWS = 2 * LANES,
    STRIP_ROWS = LANES == 2 ? 4 : 8,
    PARALLEL_ROWS = 160
};

INLINE double *column_of(const Front *front, int column) {
    return front->values + column * front->stride;
}

/* Subtracts from up to four columns what the eliminated columns [from, to) contribute. Rows start
 * at a whole block, so rubbish lands above the diagonal, where nothing reads it. */
INLINE void update_group(const Front *front, int first, int limit, int from, int to,
                         const double *pivots) {
    double factors[BLOCK_COLUMNS][GROUP_COLUMNS];
    for (int k = from; k < to; k++)
        for (int j = 0; j < GROUP_COLUMNS; j++)
            factors[k - from][j] =
                first + j < limit ? column_of(front, k)[first + j] * pivots[k - from] : 0;
    int64_t stride = front->stride / LANES;
    for (int row = first & -BLOCK_ROWS; row < front->size; row += BLOCK_ROWS) {
        Lanes *target = (Lanes *)(column_of(front, first) + row), sums[GROUP_COLUMNS][2];
        const Lanes *source = (const Lanes *)(column_of(front, from) + row);
        for (int j = 0; j < GROUP_COLUMNS; j++) {
            sums[j][0] = target[j * stride];
            sums[j][1] = target[j * stride + 1];
        }
        for (int k = 0; k < to - from; k++, source += stride)
            for (int j = 0; j < GROUP_COLUMNS; j++) {
                sums[j][0] -= source[0] * factors[k][j];
                sums[j][1] -= source[1] * factors[k][j];
            }
        for (int j = 0; j < GROUP_COLUMNS; j++) {
            target[j * stride] = sums[j][0];
            target[j * stride + 1] = sums[j][1];
        }
    }
}

/* Eliminates up to four columns among themselves. Their diagonals become 1, with zeros above. */
INLINE void eliminate_group(const Front *front, int first, int limit, double *pivots) {
    int top = first & -STRIP_ROWS & -LANES, vectors = (int)(front->stride - top) / LANES;
    for (int j = first; j < limit; j++) {
        double *column = column_of(front, j), original = front->diagonal[j];
        double pivot = column[j] > front->null_pivot * original ? column[j]
                       : original > 0                           ? original
                                                                : 1;
        pivots[j - first] = pivot;
        double factors[GROUP_COLUMNS], inverse = 1 / pivot;
        for (int other = j + 1; other < limit; other++)
            factors[other - first] = column[other];
        Lanes *source = (Lanes *)(column + top);
        for (int i = 0; i < vectors; i++) {
            Lanes rows = lane_numbers() + (double)(top + i * LANES);
            source[i] =
                choose(rows > j, source[i] * inverse, choose(rows == j, splat(1), splat(0)));
        }
        for (int other = j + 1; other < limit; other++) {
            Lanes *target = (Lanes *)(column_of(front, other) + top);
            for (int i = 0; i < vectors; i++)
                target[i] -= source[i] * factors[other - first];
        }
    }
}

/* With T the group's own triangle and E the identity's columns, stores (E - L) T⁻¹: that is T⁻¹ - I
 * on the diagonal, and -L T⁻¹ below. Returns the end of what it stored. */
INLINE float *store_group(const Front *front, int first, int count, int strips, float *values) {
    double triangle[GROUP_COLUMNS][GROUP_COLUMNS] = {{0}};
    for (int j = 0; j < count; j++)
        for (int i = j + 1; i < count; i++)
            triangle[i][j] = column_of(front, first + j)[first + i];
    for (int strip = first / STRIP_ROWS; strip < strips;
         strip++, values += GROUP_COLUMNS * STRIP_ROWS)
        for (int part = 0; part < STRIP_ROWS; part += LANES) {
            int row = strip * STRIP_ROWS + part;
            Lanes solved[GROUP_COLUMNS];
            for (int j = GROUP_COLUMNS - 1; j >= 0; j--) {
                solved[j] = j < count ? choose(lane_numbers() == first + j - row, splat(0),
                                               -load_lanes(column_of(front, first + j) + row))
                                      : splat(0);
                for (int i = j + 1; i < GROUP_COLUMNS; i++)
                    solved[j] -= solved[i] * triangle[i][j];
                store_narrowed(&values[j * STRIP_ROWS + part], solved[j]);
            }
        }
    return values;
}

static void update_trailing(const Front *front, int from, int to, const double *pivots) {
    if (front->parallel && front->size - to > PARALLEL_ROWS) {
#pragma omp parallel for schedule(static, 1)
        for (int first = to; first < front->size; first += GROUP_COLUMNS)
            update_group(front, first, front->size, from, to, pivots);
        return;
    }
    for (int first = to; first < front->size; first += GROUP_COLUMNS)
        update_group(front, first, front->size, from, to, pivots);
}

static void eliminate(const Front *front, const Panel *panel, float *inverse_pivots) {
    float *values = panel->values;
    for (int from = 0; from < front->width; from += BLOCK_COLUMNS) {
        int to = SMALLER(from + BLOCK_COLUMNS, front->width);
        double pivots[BLOCK_COLUMNS];
        for (int first = from; first < to; first += GROUP_COLUMNS) {
            int limit = SMALLER(first + GROUP_COLUMNS, to);
            if (first > from)
                update_group(front, first, limit, from, first, pivots);
            eliminate_group(front, first, limit, &pivots[first - from]);
            values = store_group(front, first, limit - first, panel->strips, values);
        }
        for (int j = from; j < to; j++)
            inverse_pivots[panel->first + j] = (float)(1 / pivots[j - from]);
        update_trailing(front, from, to, pivots);
    }
}

const FrontKernels SIMD_NAME(front_kernels) = {eliminate};

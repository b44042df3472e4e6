/* Blocked partial LDLᵀ of a front. Most fronts have a few dozen rows, too few for calls into a BLAS
 * to pay, and which BLAS is installed would decide both speed and thread safety. */
#include "base/lanes.h"
#include "linear/cholesky/kernels.h"

#include <string.h>

enum {
    BLOCK_COLUMNS = 32,
    BLOCK_ROWS = 2 * LANES,
    STRIP_ROWS = LANES == 2 ? 4 : 8,
    LARGE_ROWS = 160, /* From here on, packing and threads pay. */
    TILE_ROWS = 192   /* Of packed columns, to stay in the second-level cache. */
};

INLINE double *column_of(const Front *front, int column) {
    return front->values + column * front->stride;
}

/* Eliminated columns, in the front or packed. A block of their rows is always contiguous. */
typedef struct Columns {
    const double *values, *pivots;
    int count;
    int64_t column_stride, block_stride;
} Columns;

typedef struct Span {
    int first, limit;
} Span;

INLINE Columns columns_in_front(const Front *front, int from, int to) {
    return (Columns){column_of(front, from), &front->pivots[from], to - from, front->stride,
                     BLOCK_ROWS};
}

INLINE const double *row_of(Columns columns, unsigned row) {
    return columns.values + row / BLOCK_ROWS * columns.block_stride + row % BLOCK_ROWS;
}

/* Subtracts from up to four columns what the eliminated ones contribute. Rows start at a whole
 * block, so rubbish lands above the diagonal, where nothing reads it. */
INLINE void update_group(const Front *front, Span group, Span rows, Columns eliminated) {
    double factors[PACKED_COLUMNS][GROUP_COLUMNS];
    for (int j = 0; j < GROUP_COLUMNS; j++) {
        bool wanted = group.first + j < group.limit;
        const double *row = row_of(eliminated, group.first + wanted * j);
        for (int k = 0; k < eliminated.count; k++)
            factors[k][j] = wanted ? row[k * eliminated.column_stride] * eliminated.pivots[k] : 0;
    }
    int64_t stride = front->stride / LANES;
    for (int row = LARGER(rows.first, group.first) & -BLOCK_ROWS; row < rows.limit;
         row += BLOCK_ROWS) {
        Lanes *target = (Lanes *)(column_of(front, group.first) + row), sums[GROUP_COLUMNS][2];
        const Lanes *source = (const Lanes *)row_of(eliminated, row);
        for (int j = 0; j < GROUP_COLUMNS; j++) {
            sums[j][0] = target[j * stride];
            sums[j][1] = target[j * stride + 1];
        }
        for (int k = 0; k < eliminated.count; k++, source += eliminated.column_stride / LANES)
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

INLINE void update_tile(const Front *front, Span columns, Span rows, Columns eliminated) {
    for (int first = columns.first; first < SMALLER(columns.limit, rows.limit);
         first += GROUP_COLUMNS)
        update_group(front, (Span){first, columns.limit}, rows, eliminated);
}

/* In a large front each column is on another page, so the eliminated ones are packed first. */
static void update_large(const Front *front, int from, Span columns) {
    int count = columns.first - from, top = columns.first & -BLOCK_ROWS;
    Columns packed = {front->packed, &front->pivots[from], count, BLOCK_ROWS, count * BLOCK_ROWS};
#pragma omp parallel if (front->parallel)
    {
#pragma omp for schedule(static)
        for (int row = top; row < front->size; row += BLOCK_ROWS)
            for (int k = 0; k < count; k++)
                memcpy(&front->packed[(int64_t)row * count + k * BLOCK_ROWS],
                       column_of(front, from + k) + row, BLOCK_ROWS * sizeof(double));
#pragma omp for schedule(dynamic) /* The lowest tiles are the widest. */
        for (int limit = (int)round_up(front->size, BLOCK_ROWS); limit > top; limit -= TILE_ROWS)
            update_tile(front, columns, (Span){limit - TILE_ROWS, limit}, packed);
    }
}

/* Applies the eliminated columns [from, to) to the columns [to, limit). */
static void update_columns(const Front *front, int from, int to, int limit) {
    if (limit > to && front->size - to > LARGE_ROWS)
        update_large(front, from, (Span){to, limit});
    else
        update_tile(front, (Span){to, limit}, (Span){to, front->size},
                    columns_in_front(front, from, to));
}

/* Eliminates up to four columns among themselves. Their diagonals become 1, with zeros above. */
INLINE void eliminate_group(const Front *front, int first, int limit) {
    int top = first & -STRIP_ROWS & -LANES, vectors = (int)(front->stride - top) / LANES;
    for (int j = first; j < limit; j++) {
        double *column = column_of(front, j), original = front->diagonal[j];
        double pivot = column[j] > front->null_pivot * original ? column[j]
                       : original > 0                           ? original
                                                                : 1;
        *front->indefinite |= column[j] < -front->null_pivot * fabs(original);
        front->pivots[j] = pivot;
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

/* Returns the end of what it stored. */
static float *eliminate_block(const Front *front, int from, int to, int strips, float *values) {
    for (int first = from; first < to; first += GROUP_COLUMNS) {
        int limit = SMALLER(first + GROUP_COLUMNS, to);
        if (first > from)
            update_group(front, (Span){first, limit}, (Span){first, front->size},
                         columns_in_front(front, from, first));
        eliminate_group(front, first, limit);
        values = store_group(front, first, limit - first, strips, values);
    }
    return values;
}

/* The bulk of the front is swept once for several blocks, since it may not fit any cache. */
static void eliminate(const Front *front, const Panel *panel, float *values,
                      float *inverse_pivots) {
    for (int start = 0; start < front->width; start += PACKED_COLUMNS) {
        int end = SMALLER(start + PACKED_COLUMNS, front->width);
        for (int from = start; from < end; from += BLOCK_COLUMNS) {
            int to = SMALLER(from + BLOCK_COLUMNS, end);
            values = eliminate_block(front, from, to, panel->strips, values);
            update_columns(front, from, to, end);
        }
        update_columns(front, start, end, front->size);
    }
    for (int j = 0; j < front->width; j++)
        inverse_pivots[panel->first + j] = (float)(1 / front->pivots[j]);
}

static void round_panel(const float *values, Panel *panel) {
    int64_t count = panel_value_count(panel);
    int16_t *rounded = panel->values;
    float largest = 1e-20F;
#pragma omp simd reduction(max : largest)
    for (int64_t i = 0; i < count; i++)
        largest = LARGER(largest, fabsf(values[i]));
    panel->unit = largest / INT16_MAX;
    float scale = 1 / panel->unit;
#pragma omp simd
    for (int64_t i = 0; i < count; i++)
        rounded[i] = (int16_t)(values[i] * scale + copysignf(0.5F, values[i]));
}

const FrontKernels SIMD_NAME(front_kernels) = {eliminate, round_panel};

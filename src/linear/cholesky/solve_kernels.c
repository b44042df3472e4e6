/* The triangular solves. A panel's rows are gathered and transposed, so that each entry of the
 * factor is loaded once, in a full vector, for all three columns. */
#include "linear/cholesky/kernels.h"
#include "linear/strips.h"

enum {
    PREFETCH_BYTES = 2048, /* The processor's own prefetching does not keep up with the factor. */
    CACHE_LINE = 64
};

/* What a build of the solves is for. */
typedef struct Variant {
    int axes;
    bool compact;
} Variant;

INLINE int block_bytes(Variant variant) {
    return GROUP_COLUMNS * STRIP_ROWS * (variant.compact ? sizeof(int16_t) : sizeof(float));
}

/* One strip of a group. In a compact factor it is in the panel's unit. */
INLINE void load_block(Variant variant, const char *values, int ahead, Strip block[GROUP_COLUMNS]) {
    for (int line = 0; line < block_bytes(variant); line += CACHE_LINE)
        __builtin_prefetch(values + ahead + line);
    for (int j = 0; j < GROUP_COLUMNS; j++)
        block[j] = variant.compact ? widen_strip((const int16_t *)values + j * STRIP_ROWS)
                                   : ((const Strip *)values)[j];
}

INLINE void gather_panel(const Panel *panel, const Float4 *work, int ahead, Strip3 *strips) {
    const LocalIndex *indices = panel->rows;
    for (int strip = 0, count = panel->strips; strip < count; strip++, indices += STRIP_ROWS) {
        __builtin_prefetch((const char *)indices + ahead / 4);
        strips[strip] = gather_strip(work, indices);
    }
}

INLINE void scatter_panel(const Panel *panel, int count, const Strip3 *strips, Float4 *work) {
    const LocalIndex *indices = panel->rows;
    for (int strip = 0; strip < count; strip++, indices += STRIP_ROWS)
        scatter_strip(strips[strip], indices, work);
}

/* The four rows that are a group's own, along one axis. */
INLINE Float4 *group_rows(Strip3 *strips, int column, int axis) {
    return (Float4 *)&strips[column / STRIP_ROWS].axes[axis] + column % STRIP_ROWS / 4;
}

INLINE void forward_as(Variant variant, const Factor *factor, const Share *share, float *buffer) {
    Strip3 *strips = (Strip3 *)buffer;
    Float4 *work = factor->work;
    const Panel *first = &factor->panels[share->first_panel], *end = first + share->panel_count;
    for (const Panel *next = first; next < end; next++) {
        Panel panel = *next;
        const char *values = panel.values;
        float unit = variant.compact ? panel.unit : 1;
        gather_panel(&panel, work, PREFETCH_BYTES, strips);
        for (int column = 0; column < panel.width; column += GROUP_COLUMNS) {
            Strip known[3][GROUP_COLUMNS];
            for (int axis = 0; axis < variant.axes; axis++)
                for (int j = 0; j < GROUP_COLUMNS; j++)
                    known[axis][j] =
                        (((const float *)group_rows(strips, column, axis))[j] - (Strip){0}) * unit;
            for (int strip = column / STRIP_ROWS; strip < panel.strips; strip++) {
                Strip3 sums;
                Strip block[GROUP_COLUMNS];
                load_block(variant, values, PREFETCH_BYTES, block);
                values += block_bytes(variant);
                for (int axis = 0; axis < variant.axes; axis++)
                    sums.axes[axis] = strips[strip].axes[axis];
                for (int j = 0; j < GROUP_COLUMNS; j++)
                    for (int axis = 0; axis < variant.axes; axis++)
                        sums.axes[axis] += block[j] * known[axis][j];
                for (int axis = 0; axis < variant.axes; axis++)
                    strips[strip].axes[axis] = sums.axes[axis];
            }
        }
        scatter_panel(&panel, panel.strips, strips, work);
    }
}

/* The sum of each of four vectors. */
INLINE Float4 sum_each(const Strip sums[4]) {
    Strip pairs01 = SHUFFLE(sums[0], sums[1], IN_EACH_HALF(0, 4, 1, 5)) +
                    SHUFFLE(sums[0], sums[1], IN_EACH_HALF(2, 6, 3, 7));
    Strip pairs23 = SHUFFLE(sums[2], sums[3], IN_EACH_HALF(0, 4, 1, 5)) +
                    SHUFFLE(sums[2], sums[3], IN_EACH_HALF(2, 6, 3, 7));
    Strip all = SHUFFLE(pairs01, pairs23, IN_EACH_HALF(0, 1, 4, 5)) +
                SHUFFLE(pairs01, pairs23, IN_EACH_HALF(2, 3, 6, 7));
#if STRIP_ROWS == 4
    return all;
#else
    return SHUFFLE(all, all, 0, 1, 2, 3) + SHUFFLE(all, all, 4, 5, 6, 7);
#endif
}

/* Reads the factor from its end to its start, in one descending stream. */
INLINE void backward_as(Variant variant, const Factor *factor, const Share *share, float *buffer) {
    Strip3 *strips = (Strip3 *)buffer;
    Float4 *work = factor->work;
    const Panel *first = &factor->panels[share->first_panel];
    for (LocalIndex index = share->panel_count - 1; index >= 0; index--) {
        Panel panel = first[index];
        const char *values = first[index + 1].values;
        float unit = variant.compact ? panel.unit : 1;
        for (LocalIndex row = panel.first; row < panel.first + panel.width; row++)
            work[row] *= factor->inverse_pivots[row];
        gather_panel(&panel, work, -PREFETCH_BYTES, strips);
        for (int column = (panel.width - 1) & -GROUP_COLUMNS; column >= 0;
             column -= GROUP_COLUMNS) {
            Strip sums[3][GROUP_COLUMNS] = {0};
            for (int strip = panel.strips - 1; strip >= column / STRIP_ROWS; strip--) {
                Strip block[GROUP_COLUMNS];
                values -= block_bytes(variant);
                load_block(variant, values, -PREFETCH_BYTES, block);
                for (int j = 0; j < GROUP_COLUMNS; j++)
                    for (int axis = 0; axis < variant.axes; axis++)
                        sums[axis][j] += block[j] * strips[strip].axes[axis];
            }
            for (int axis = 0; axis < variant.axes; axis++)
                *group_rows(strips, column, axis) += unit * sum_each(sums[axis]);
        }
        scatter_panel(&panel, (panel.width + STRIP_ROWS - 1) / STRIP_ROWS, strips, work);
    }
}

static void forward(const Factor *factor, const Share *share, float *buffer) {
    if (factor->compact)
        forward_as((Variant){3, true}, factor, share, buffer);
    else if (factor->one_column)
        forward_as((Variant){1, false}, factor, share, buffer);
    else
        forward_as((Variant){3, false}, factor, share, buffer);
}

static void backward(const Factor *factor, const Share *share, float *buffer) {
    if (factor->compact)
        backward_as((Variant){3, true}, factor, share, buffer);
    else if (factor->one_column)
        backward_as((Variant){1, false}, factor, share, buffer);
    else
        backward_as((Variant){3, false}, factor, share, buffer);
}

const SolveKernels SIMD_NAME(solve_kernels) = {forward, backward};

/* The triangular solves. A panel's rows are gathered and transposed, so that each entry of the
 * factor is loaded once, in a full vector, for all three columns. */
#include "linear/cholesky/kernels.h"
#include "linear/strips.h"

INLINE void gather_panel(const Panel *panel, const Float4 *work, Strip3 *strips) {
    const LocalIndex *indices = panel->rows;
    for (int strip = 0, count = panel->strips; strip < count; strip++, indices += STRIP_ROWS)
        strips[strip] = gather_strip(work, indices);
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

INLINE void forward_axes(int axes, const Factor *factor, const Share *share, float *buffer) {
    Strip3 *strips = (Strip3 *)buffer;
    Float4 *work = factor->work;
    const Panel *first = &factor->panels[share->first_panel], *end = first + share->panel_count;
    for (const Panel *next = first; next < end; next++) {
        Panel panel = *next;
        const Strip *values = (const Strip *)panel.values;
        gather_panel(&panel, work, strips);
        for (int column = 0; column < panel.width; column += GROUP_COLUMNS) {
            Strip known[3][GROUP_COLUMNS];
            for (int axis = 0; axis < axes; axis++)
                for (int j = 0; j < GROUP_COLUMNS; j++)
                    known[axis][j] =
                        ((const float *)group_rows(strips, column, axis))[j] - (Strip){0};
            for (int strip = column / STRIP_ROWS; strip < panel.strips; strip++) {
                Strip3 sums;
                for (int axis = 0; axis < axes; axis++)
                    sums.axes[axis] = strips[strip].axes[axis];
                for (int j = 0; j < GROUP_COLUMNS; j++, values++)
                    for (int axis = 0; axis < axes; axis++)
                        sums.axes[axis] += *values * known[axis][j];
                for (int axis = 0; axis < axes; axis++)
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
INLINE void backward_axes(int axes, const Factor *factor, const Share *share, float *buffer) {
    Strip3 *strips = (Strip3 *)buffer;
    Float4 *work = factor->work;
    const Panel *first = &factor->panels[share->first_panel];
    for (LocalIndex index = share->panel_count - 1; index >= 0; index--) {
        Panel panel = first[index];
        const Strip *values = (const Strip *)first[index + 1].values;
        for (LocalIndex row = panel.first; row < panel.first + panel.width; row++)
            work[row] *= factor->inverse_pivots[row];
        gather_panel(&panel, work, strips);
        for (int column = (panel.width - 1) & -GROUP_COLUMNS; column >= 0;
             column -= GROUP_COLUMNS) {
            Strip sums[3][GROUP_COLUMNS] = {0};
            for (int strip = panel.strips - 1; strip >= column / STRIP_ROWS; strip--) {
                values -= GROUP_COLUMNS;
                for (int j = 0; j < GROUP_COLUMNS; j++)
                    for (int axis = 0; axis < axes; axis++)
                        sums[axis][j] += values[j] * strips[strip].axes[axis];
            }
            for (int axis = 0; axis < axes; axis++)
                *group_rows(strips, column, axis) += sum_each(sums[axis]);
        }
        scatter_panel(&panel, (panel.width + STRIP_ROWS - 1) / STRIP_ROWS, strips, work);
    }
}

static void forward(const Factor *factor, const Share *share, float *buffer) {
    if (factor->one_column)
        forward_axes(1, factor, share, buffer);
    else
        forward_axes(3, factor, share, buffer);
}

static void backward(const Factor *factor, const Share *share, float *buffer) {
    if (factor->one_column)
        backward_axes(1, factor, share, buffer);
    else
        backward_axes(3, factor, share, buffer);
}

const SolveKernels SIMD_NAME(solve_kernels) = {forward, backward};

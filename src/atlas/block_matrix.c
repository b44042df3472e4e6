#include "atlas/block_matrix.h"

#include <string.h>

/* Added to the scaled diagonal, so that rounding cannot make the matrix indefinite. */
static const double thickening = 1e-12;

void block_matrix_release(BlockMatrix *matrix) {
    factor_release(&matrix->factor);
    pool_release(&matrix->memory);
    *matrix = (BlockMatrix){0};
}

/* Lists each vertex's neighbours and itself, with repeats. */
static Status list_neighbours(Pool *pool, LocalIndex size, const Triple *triples, int64_t count,
                              int64_t *start, LocalIndex **neighbours) {
    for (int64_t i = 0; i < 3 * count; i++)
        if (triples[i / 3][i % 3] < size)
            start[triples[i / 3][i % 3] + 1] += 3;
    *neighbours = NEW(pool, LocalIndex, accumulate_offsets(start, size));
    TRY(pool_status(pool));
    for (int64_t i = 0; i < count; i++)
        for (int a = 0; a < 3; a++)
            for (int b = 0; triples[i][a] < size && b < 3; b++)
                (*neighbours)[start[triples[i][a]]++] = SMALLER(triples[i][b], size);
    rewind_offsets(start, size);
    return ANDIAMO_OK;
}

Status block_matrix_lay_out(BlockMatrix *matrix, LocalIndex size, const Triple *triples,
                            int64_t count) {
    SCRATCH(scratch);
    int64_t *start = NEW_ZEROED(&scratch, int64_t, size + 1), *ends = NEW(&scratch, int64_t, size);
    LocalIndex *neighbours = NULL, *last_rows = NEW(&scratch, LocalIndex, size);
    block_matrix_release(matrix);
    TRY(pool_status(&scratch));
    TRY(list_neighbours(&scratch, size, triples, count, start, &neighbours));
    memset(last_rows, -1, (size_t)size * sizeof *last_rows);
    int64_t blocks = 0;
    for (LocalIndex row = 0; row < size; ends[row++] = blocks)
        for (int64_t k = start[row], first = blocks; k < start[row + 1]; k++) {
            LocalIndex column = neighbours[k];
            if (column == size || last_rows[column] == row)
                continue;
            last_rows[column] = row;
            int64_t at = blocks++;
            for (; at > first && neighbours[at - 1] > column; at--)
                neighbours[at] = neighbours[at - 1];
            neighbours[at] = column;
        }

    Pool *pool = &matrix->memory;
    Sparse *rows = &matrix->rows;
    *rows = (Sparse){2 * size, NEW_ZEROED(pool, int64_t, 2 * size + 1),
                     NEW(pool, LocalIndex, 4 * blocks), NEW(pool, double, 4 * blocks)};
    matrix->size = size;
    matrix->scales = NEW(pool, double, 2 * size);
    TRY(pool_status(pool));
    for (int64_t row = 0, at = 0; row < 2 * (int64_t)size; rows->start[++row] = at)
        for (int64_t k = row < 2 ? 0 : ends[row / 2 - 1]; k < ends[row / 2]; k++, at += 2)
            rows->columns[at] = 2 * neighbours[k], rows->columns[at + 1] = 2 * neighbours[k] + 1;
    return ANDIAMO_OK;
}

void block_matrix_clear(BlockMatrix *matrix) {
    memset(matrix->rows.values, 0, (size_t)matrix->rows.start[2 * matrix->size] * sizeof(double));
}

/* Of a block's first entry. The columns ascend. */
static inline int64_t place_of(const Sparse *rows, LocalIndex a, LocalIndex b) {
    int64_t at = rows->start[2 * a];
    while (rows->columns[at] != 2 * b)
        at += 2;
    return at;
}

void block_matrix_add(BlockMatrix *matrix, const Triple triple, int count, Vec2 (*vectors)[3]) {
    const Sparse *rows = &matrix->rows;
    for (int a = 0; a < 3; a++) {
        if (triple[a] >= matrix->size)
            continue;
        int64_t width = rows->start[2 * triple[a] + 1] - rows->start[2 * triple[a]];
        for (int b = 0; b < 3; b++) {
            if (triple[b] >= matrix->size)
                continue;
            Vec2 upper = {0, 0}, lower = {0, 0};
            for (int i = 0; i < count; i++)
                upper += vectors[i][b] * vectors[i][a][0],
                    lower += vectors[i][b] * vectors[i][a][1];
            double *entry = &rows->values[place_of(rows, triple[a], triple[b])];
            *(Vec2 *)entry += upper;
            *(Vec2 *)(entry + width) += lower;
        }
    }
}

Status block_matrix_factor(BlockMatrix *matrix) {
    const Sparse *rows = &matrix->rows;
    for (LocalIndex vertex = 0; vertex < matrix->size; vertex++) {
        int64_t width = rows->start[2 * vertex + 1] - rows->start[2 * vertex];
        double *first = &rows->values[place_of(rows, vertex, vertex)], *second = first + width + 1;
        matrix->scales[2 * vertex] = 1 / sqrt(*first);
        matrix->scales[2 * vertex + 1] = 1 / sqrt(*second);
        *first *= 1 + thickening, *second *= 1 + thickening;
    }
    for (LocalIndex row = 0; row < rows->row_count; row++)
        for (int64_t k = rows->start[row]; k < rows->start[row + 1]; k++)
            rows->values[k] *= matrix->scales[row] * matrix->scales[rows->columns[k]];
    return factor_compute(&matrix->factor, rows,
                          (FactorSettings){.null_pivot = thickening / 4, .changing = true});
}

void block_matrix_solve(BlockMatrix *matrix, int count, Vec2 *const *columns) {
    Factor *factor = &matrix->factor;
    factor->one_column = count == 1;
    for (LocalIndex row = 0; row < factor->size; row++) {
        Float4 values = {0};
        for (int i = 0; i < count; i++)
            values[i] = (float)(((double *)columns[i])[row] * matrix->scales[row]);
        *factor_row(factor, row) = values;
    }
    factor_forward(factor);
    factor_backward(factor);
    for (LocalIndex row = 0; row < factor->size; row++)
        for (int i = 0; i < count; i++)
            ((double *)columns[i])[row] = (*factor_row(factor, row))[i] * matrix->scales[row];
}

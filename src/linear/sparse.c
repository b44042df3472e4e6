#include "linear/sparse.h"

#include "base/ranks.h"

#include <math.h>

/* Leaves a foreign column as -1, and appends its number to `foreign`. */
static Status copy_rows(Pool *pool, Mat matrix, GlobalIndex first_column, LocalRows *local,
                        List *foreign) {
    PetscInt first_row = 0, end_row = 0;
    MatInfo info;
    TRY_PETSC(MatGetOwnershipRange(matrix, &first_row, &end_row));
    TRY_PETSC(MatGetInfo(matrix, MAT_LOCAL, &info));
    Sparse *rows = &local->rows;
    *rows = (Sparse){
        (LocalIndex)(end_row - first_row), NEW_ZEROED(pool, int64_t, end_row - first_row + 1),
        NEW(pool, LocalIndex, (int64_t)info.nz_used), NEW(pool, double, (int64_t)info.nz_used)};
    TRY(pool_status(pool));
    int64_t at = 0;
    for (PetscInt row = first_row; row < end_row; row++) {
        PetscInt count = 0;
        const PetscInt *columns = NULL;
        const double *values = NULL;
        TRY_PETSC(MatGetRow(matrix, row, &count, &columns, &values));
        for (PetscInt k = 0; k < count; k++, at++) {
            GlobalIndex column = columns[k] - first_column;
            bool owned = column >= 0 && column < local->owned_columns;
            if (!owned)
                APPEND(pool, foreign, GlobalIndex, columns[k]);
            rows->columns[at] = owned ? (LocalIndex)column : -1;
            rows->values[at] = values[k];
        }
        rows->start[row - first_row + 1] = at;
        TRY_PETSC(MatRestoreRow(matrix, row, &count, &columns, &values));
    }
    return pool_status(pool);
}

static Status localize(Pool *pool, Mat matrix, LocalRows *local) {
    int rank = rank_of(comm_of(matrix)), ranks = size_of(comm_of(matrix));
    const PetscInt *ranges = NULL;
    List foreign = {0};
    TRY_PETSC(MatGetOwnershipRangesColumn(matrix, &ranges));
    local->owned_columns = (LocalIndex)(ranges[rank + 1] - ranges[rank]);
    TRY(copy_rows(pool, matrix, ranges[rank], local, &foreign));
    local->first_numbers = NEW(pool, GlobalIndex, ranks + 1);
    local->ghost_numbers = NEW(pool, GlobalIndex, foreign.count);
    TRY(pool_status(pool));
    const GlobalIndex *numbers = foreign.items;
    for (int i = 0; i <= ranks; i++)
        local->first_numbers[i] = ranges[i];
    for (int64_t i = 0; i < foreign.count; i++)
        local->ghost_numbers[i] = numbers[i];
    local->ghost_count = (LocalIndex)sort_unique(local->ghost_numbers, foreign.count);
    for (int64_t k = 0, next = 0; next < foreign.count; k++)
        if (local->rows.columns[k] < 0)
            local->rows.columns[k] =
                local->owned_columns +
                (LocalIndex)find_sorted(local->ghost_numbers, local->ghost_count, numbers[next++]);
    return ANDIAMO_OK;
}

Status local_rows_copy(Pool *pool, Mat matrix, LocalRows *local) {
    return agree(comm_of(matrix), localize(pool, matrix, local));
}

double normalizing_factor(MPI_Comm comm, const Sparse *rows) {
    double largest = 0;
    for (int64_t k = 0; k < rows->start[rows->row_count]; k++)
        largest = LARGER(largest, rows->values[k]);
    largest = reduce_real(comm, largest, MPI_MAX);
    return largest > 0 ? 1 / largest : 1;
}

static void add_up_repeats(Sparse *matrix, int64_t *places) {
    int64_t end = 0;
    for (LocalIndex row = 0; row < matrix->row_count; row++) {
        int64_t from = matrix->start[row], to = matrix->start[row + 1];
        matrix->start[row] = end;
        for (int64_t k = from; k < to; k++) {
            LocalIndex column = matrix->columns[k];
            if (places[column] > matrix->start[row]) {
                matrix->values[places[column] - 1] += matrix->values[k];
            } else {
                matrix->columns[end] = column;
                matrix->values[end] = matrix->values[k];
                places[column] = ++end;
            }
        }
    }
    matrix->start[matrix->row_count] = end;
}

Status sparse_from_triangle(Pool *pool, LocalIndex size, const SparseEntry *entries, int64_t count,
                            Sparse *matrix) {
    SCRATCH(scratch);
    int64_t *start = NEW_ZEROED(pool, int64_t, size + 1);
    int64_t *places = NEW_ZEROED(&scratch, int64_t, size);
    *matrix = (Sparse){size, start, NEW(pool, LocalIndex, 2 * count), NEW(pool, double, 2 * count)};
    TRY(pools_status(pool, &scratch));
    for (const SparseEntry *entry = entries; entry < entries + count; entry++) {
        start[entry->row + 1]++;
        start[entry->column + 1] += entry->row != entry->column;
    }
    accumulate_offsets(start, size);
    for (const SparseEntry *entry = entries; entry < entries + count; entry++) {
        matrix->columns[start[entry->row]] = entry->column;
        matrix->values[start[entry->row]++] = entry->value;
        if (entry->row == entry->column)
            continue;
        matrix->columns[start[entry->column]] = entry->row;
        matrix->values[start[entry->column]++] = entry->value;
    }
    rewind_offsets(start, size);
    add_up_repeats(matrix, places);
    return ANDIAMO_OK;
}

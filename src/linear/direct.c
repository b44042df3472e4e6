/* The direct solve, on any number of ranks.
 *
 * A row with a neighbour on a lower rank belongs to the interface, which separates the other rows
 * of each rank from those of every other. Each rank factors its interior. Every rank also factors
 * the whole Schur complement on the interface, which is small, so a solve communicates only once.
 */
#include "base/exchange.h"
#include "base/ranks.h"
#include "base/traffic.h"
#include "linear/cholesky/factor.h"
#include "linear/inverse.h"
#include "partition/halo.h"

#include <float.h>

typedef struct Direct {
    MPI_Comm comm;
    Pool memory;
    Usage usage;
    double scale; /* Of the matrix and of right sides. */
    LocalIndex row_count, interface_total;
    /* For each row and ghost: its index in the interface, or -1. */
    LocalIndex *interface_indices;
    bool *kept;                       /* Whether the interior's factor leaves it. */
    LocalIndex linked_count, *linked; /* Those that have one. */
    Factor interior, interface;
} Direct;

static Status find_interface(Direct *direct, const LocalRows *local, bool *kept) {
    const Sparse *rows = &local->rows;
    GlobalIndex first = local->first_numbers[rank_of(direct->comm)];
    int64_t count = 0;
    for (LocalIndex row = 0; row < rows->row_count; row++) {
        for (int64_t k = rows->start[row]; k < rows->start[row + 1]; k++)
            kept[row] |= rows->columns[k] >= rows->row_count &&
                         local->ghost_numbers[rows->columns[k] - rows->row_count] < first;
        count += kept[row];
    }
    int64_t next = count_before(direct->comm, count), total = total_count(direct->comm, count);
    if (total > LOCAL_INDEX_MAX)
        return BAD_INPUT("the ranks share too many vertices for a direct solve; use multigrid");
    direct->interface_total = (LocalIndex)total;
    LocalIndex *indices = direct->interface_indices;
    for (LocalIndex row = 0; row < rows->row_count; row++)
        indices[row] = kept[row] ? (LocalIndex)next++ : -1;

    SCOPED(halo_release) Halo halo = {0};
    TRY(halo_create(direct->comm, local->first_numbers, local->ghost_numbers, local->ghost_count,
                    MPI_INT, 1, &halo));
    TRY(halo_update(&halo, indices, indices + rows->row_count));
    for (LocalIndex i = 0; i < rows->row_count + local->ghost_count; i++) {
        kept[i] = i >= rows->row_count || kept[i];
        if (indices[i] >= 0)
            direct->linked[direct->linked_count++] = i;
    }
    return ANDIAMO_OK;
}

/* Sorts the entries into those that the interior's factor takes, by local indices, and those among
 * the interface. Each pair of mirror images counts once. */
static Status split_entries(const Direct *direct, const Sparse *rows, Pool *pool, List *interior,
                            List *interface) {
    const LocalIndex *indices = direct->interface_indices;
    list_reserve(pool, interior, rows->start[rows->row_count], sizeof(SparseEntry));
    for (LocalIndex row = 0; row < rows->row_count; row++)
        for (int64_t k = rows->start[row]; k < rows->start[row + 1]; k++) {
            LocalIndex column = rows->columns[k];
            if (indices[row] < 0 && (column <= row || indices[column] >= 0))
                APPEND(pool, interior, SparseEntry, ((SparseEntry){row, column, rows->values[k]}));
            else if (indices[column] >= 0 && indices[column] <= indices[row])
                APPEND(pool, interface, SparseEntry, ((SparseEntry){row, column, rows->values[k]}));
        }
    return pool_status(pool);
}

static Status factor_interior(Direct *direct, const LocalRows *local, FactorSettings settings) {
    if (direct->interface_total == 0)
        return factor_compute(&direct->interior, &local->rows, settings);
    SCRATCH(scratch);
    List entries = {0};
    Sparse matrix;
    SCRATCH(entry_memory);
    List among_interface = {0};
    TRY(split_entries(direct, &local->rows, &entry_memory, &entries, &among_interface));
    TRY(sparse_from_triangle(&scratch, direct->row_count + local->ghost_count, entries.items,
                             entries.count, &matrix));
    for (int64_t i = 0; i < among_interface.count; i++)
        APPEND(settings.schur_memory, settings.schur, SparseEntry,
               ((const SparseEntry *)among_interface.items)[i]);
    pool_release(&entry_memory);
    return factor_compute(&direct->interior, &matrix, settings);
}

static Status factor_interface(Direct *direct, const List *all, FactorSettings settings) {
    SCRATCH(scratch);
    Sparse matrix;
    const SparseEntry *entries = all->items;
    double *diagonal = NEW_ZEROED(&scratch, double, direct->interface_total);
    TRY(sparse_from_triangle(&scratch, direct->interface_total, entries, all->count, &matrix));
    for (int64_t i = 0; i < all->count; i++) /* The largest share is the original entry. */
        if (entries[i].row == entries[i].column)
            diagonal[entries[i].row] = LARGER(diagonal[entries[i].row], entries[i].value);
    return factor_compute(&direct->interface, &matrix,
                          (FactorSettings){.null_pivot = settings.null_pivot,
                                           .diagonal = diagonal,
                                           .changing = settings.changing});
}

static Status factor_all(Direct *direct, LocalRows *local) {
    SCRATCH(scratch);
    MPI_Comm comm = direct->comm;
    direct->scale = normalizing_factor(comm, &local->rows);
    for (int64_t k = 0; k < local->rows.start[direct->row_count]; k++)
        local->rows.values[k] *= direct->scale;

    /* Rounding leaves about this much of a pivot that should vanish. */
    double null_pivot = 4 * DBL_EPSILON * (1000 + (double)local->first_numbers[size_of(comm)]);
    List schur = {0}, all = {0};
    FactorSettings settings = {null_pivot, NULL,   direct->kept,
                               &scratch,   &schur, direct->usage.changing};
    TRY_COLLECTIVE(comm, factor_interior(direct, local, settings));
    if (direct->interface_total == 0)
        return ANDIAMO_OK;
    SparseEntry *entries = schur.items;
    for (int64_t i = 0; i < schur.count; i++) {
        entries[i].row = direct->interface_indices[entries[i].row];
        entries[i].column = direct->interface_indices[entries[i].column];
    }
    TRY(gather_everywhere(&scratch, comm, entries, schur.count, sizeof *entries, &all));
    return agree(comm, factor_interface(direct, &all, settings));
}

static Status create(void *self, Mat *matrix, Usage usage) {
    SCRATCH(scratch);
    Direct *direct = self;
    LocalRows local;
    TRY(local_rows_copy(&scratch, *matrix, &local));
    TRY(retain_comm(comm_of(*matrix), &direct->comm));
    release_matrix(matrix);

    LocalIndex size = local.rows.row_count + local.ghost_count;
    direct->usage = usage;
    direct->interior.one_column = direct->interface.one_column = usage.dimension == 1;
    direct->row_count = local.rows.row_count;
    direct->interface_indices = NEW(&direct->memory, LocalIndex, size);
    direct->linked = NEW(&direct->memory, LocalIndex, size);
    direct->kept = NEW_ZEROED(&direct->memory, bool, size);
    TRY_COLLECTIVE(direct->comm, pool_status(&direct->memory));
    TRY(find_interface(direct, &local, direct->kept));
    return factor_all(direct, &local);
}

static Status update(void *self, Mat matrix) {
    SCRATCH(scratch);
    LocalRows local;
    TRY(local_rows_copy(&scratch, matrix, &local));
    return factor_all(self, &local);
}

/* Between the interior's forward and backward solves. */
static void solve_interface(Direct *direct) {
    Factor *interior = &direct->interior, *interface = &direct->interface;
    memset(interface->work, 0, (size_t)direct->interface_total * sizeof(Float4));
    for (const LocalIndex *i = direct->linked; i < direct->linked + direct->linked_count; i++)
        *factor_row(interface, direct->interface_indices[*i]) = *factor_row(interior, *i);
    sum_over_ranks(direct->comm, interface->work, 4 * direct->interface_total, MPI_FLOAT);
    factor_forward(interface);
    factor_backward(interface);
    for (const LocalIndex *i = direct->linked; i < direct->linked + direct->linked_count; i++)
        *factor_row(interior, *i) = *factor_row(interface, direct->interface_indices[*i]);
}

static Status apply(void *self, const double *input, double *output) {
    Direct *direct = self;
    Factor *interior = &direct->interior;
#pragma omp parallel for schedule(static)
    for (LocalIndex row = 0; row < interior->size; row++)
        *factor_row(interior, row) =
            row < direct->row_count ? narrow_row(input, row, direct->usage.dimension, direct->scale)
                                    : (Float4){0};
    factor_forward(interior);
    if (direct->interface_total > 0)
        solve_interface(direct);
    factor_backward(interior);
#pragma omp parallel for schedule(static)
    for (LocalIndex row = 0; row < direct->row_count; row++)
        widen_row(output, row, direct->usage.dimension, *factor_row(interior, row));
    return ANDIAMO_OK;
}

static int64_t stored_bytes(const void *self) {
    const Direct *direct = self;
    return pool_bytes(&direct->memory) + pool_bytes(&direct->interior.memory) +
           pool_bytes(&direct->interface.memory);
}

static void release(void *self) {
    Direct *direct = self;
    release_comm(&direct->comm);
    factor_release(&direct->interior);
    factor_release(&direct->interface);
    pool_release(&direct->memory);
}

static bool is_definite(const void *self) {
    const Direct *direct = self;
    return total_count(direct->comm, direct->interior.indefinite || direct->interface.indefinite) ==
           0;
}

const InverseKind direct_inverse = {sizeof(Direct), create, apply,      stored_bytes,
                                    release,        update, is_definite};

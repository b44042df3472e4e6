#include "linear/coarse_level.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "base/threads.h"
#include "mesh/spatial_order.h"

enum {
    LEAST_SIZE = 32, /* Rows in an aggregate. */
    MOST_AGGREGATES = 2048,
    ROWS_FOR_EACH = 8 /* A rank has this many rows for each aggregate of all ranks. */
};

/* A power of two, as the cells of spatial_order have. */
static int aggregate_size(const Domain *domain) {
    int size = LEAST_SIZE;
    while (size < ROWS_FOR_EACH * size_of(domain->comm) ||
           domain->file_vertices.total > (int64_t)size * MOST_AGGREGATES)
        size *= 2;
    return size;
}

/* Keys have the body in their high half, and the row in their low half. */
static Status add_body(CoarseLevel *level, const Domain *domain, const int64_t *keys,
                       LocalIndex count) {
    SCRATCH(scratch);
    int size = aggregate_size(domain);
    Vec3 *points = NEW(&scratch, Vec3, count);
    LocalIndex *order = NEW(&scratch, LocalIndex, count), first = level->start[level->own_count];
    TRY(pool_status(&scratch));
    for (LocalIndex i = 0; i < count; i++)
        points[i] = domain->points[(LocalIndex)keys[i]];
    TRY(spatial_order(points, count, size, order));
    for (LocalIndex i = 0; i < count; i++) {
        level->own_count += i % size == 0;
        level->rows[first + i] = (LocalIndex)keys[order[i]];
        level->start[level->own_count] = first + i + 1;
    }
    return ANDIAMO_OK;
}

static Status find_aggregates(CoarseLevel *level, const Domain *domain, const int *bodies) {
    SCRATCH(scratch);
    LocalIndex owned = domain->owned_count, count = 0;
    int64_t *keys = NEW(&scratch, int64_t, owned);
    level->aggregates = NEW(&level->memory, LocalIndex, owned);
    level->rows = NEW(&level->memory, LocalIndex, owned);
    level->start = NEW_ZEROED(&level->memory, LocalIndex, owned + 1);
    TRY(pools_status(&scratch, &level->memory));
    for (LocalIndex row = 0; row < owned; row++)
        if (bodies[row] >= 0)
            keys[count++] = (int64_t)bodies[row] << 32 | row;
    sort_indices(keys, count);
    for (LocalIndex begin = 0, end = 0; begin < count; begin = end) {
        while (end < count && keys[end] >> 32 == keys[begin] >> 32)
            end++;
        TRY(add_body(level, domain, keys + begin, end - begin));
    }
    return ANDIAMO_OK;
}

Status coarse_level_create(CoarseLevel *level, const Domain *domain, const int *bodies) {
    TRY_COLLECTIVE(domain->comm, find_aggregates(level, domain, bodies));
    level->count = (LocalIndex)total_count(domain->comm, level->own_count);
    level->first = (LocalIndex)count_before(domain->comm, level->own_count);
    for (LocalIndex row = 0; row < domain->owned_count; row++)
        level->aggregates[row] = level->count;
    for (LocalIndex own = 0; own < level->own_count; own++)
        for (LocalIndex k = level->start[own]; k < level->start[own + 1]; k++)
            level->aggregates[level->rows[k]] = level->first + own;
    return ANDIAMO_OK;
}

/* A sum of the blocks between two aggregates. The row is no less than the column. */
typedef struct Coupling {
    LocalIndex row, column;
    double values[3][3]; /* By column, and by row. */
} Coupling;

/* The couplings of one chunk. */
typedef struct Couplings {
    Pool memory;
    List list;
} Couplings;

enum {
    RECENT = 1024
};

/* `recent` remembers where pairs are, by their hashes. One that it has forgotten is listed again.
 */
static Coupling *find_coupling(Couplings *couplings, int32_t recent[RECENT], LocalIndex row,
                               LocalIndex column) {
    int32_t *place = &recent[(uint32_t)(37 * row + column) % RECENT];
    Coupling *known = *place > 0 ? (Coupling *)couplings->list.items + (*place - 1) : NULL;
    if (known && known->row == row && known->column == column)
        return known;
    Coupling *added = EXTEND(&couplings->memory, &couplings->list, Coupling, 1);
    if (added) {
        *added = (Coupling){.row = row, .column = column};
        *place = (int32_t)couplings->list.count;
    }
    return added;
}

static void couple_chunk(const BlockChunk *chunk, const LocalIndex *aggregates, LocalIndex none,
                         Couplings *couplings) {
    int32_t recent[RECENT] = {0};
    for (int band = 0; band < chunk->band_count; band++) {
        const Blocks *first = &chunk->blocks[chunk->start[band]],
                     *end = &chunk->blocks[chunk->start[band + 1]];
        for (int lane = 0; lane < BAND_ROWS; lane++) {
            LocalIndex row = aggregates[first->columns[lane]];
            for (const Blocks *blocks = first; row != none && blocks < end; blocks++) {
                LocalIndex column = aggregates[blocks->columns[lane]];
                Coupling *sum = column > row ? NULL : find_coupling(couplings, recent, row, column);
                for (int j = 0; sum && j < 3; j++)
                    for (int i = 0; i < 3; i++)
                        sum->values[j][i] += blocks->values[j][i][lane];
            }
        }
    }
}

/* Of the matrix's columns, and of its padding. They travel as floats, which hold them exactly. */
static Status find_column_aggregates(Pool *pool, const CoarseLevel *level,
                                     const SlicedMatrix *matrix, LocalIndex **aggregates) {
    Float4 *values = NEW(pool, Float4, matrix->column_count);
    *aggregates = NEW(pool, LocalIndex, matrix->column_count + 1);
    TRY_COLLECTIVE(matrix->comm, pool_status(pool));
    for (LocalIndex row = 0; row < matrix->row_count; row++)
        values[row] = (Float4){(float)level->aggregates[row]};
    TRY(halo_update(&matrix->halo, values, values + matrix->row_count));
    for (LocalIndex column = 0; column < matrix->column_count; column++)
        (*aggregates)[column] = (LocalIndex)values[column][0];
    (*aggregates)[matrix->column_count] = level->count;
    return ANDIAMO_OK;
}

/* Those of all ranks, in an order that does not depend on the threads. */
static Status gather_couplings(Pool *pool, const CoarseLevel *level, const SlicedMatrix *matrix,
                               List *all) {
    SCRATCH(scratch);
    List own = {0};
    LocalIndex *aggregates = NULL;
    Couplings *chunks = NEW_ZEROED(&scratch, Couplings, matrix->chunk_count);
    TRY(find_column_aggregates(&scratch, level, matrix, &aggregates));
#pragma omp parallel for schedule(static)
    for (LocalIndex chunk = 0; chunk < matrix->chunk_count; chunk++)
        couple_chunk(&matrix->chunks[chunk], aggregates, level->count, &chunks[chunk]);
    for (Couplings *chunk = chunks; chunk < chunks + matrix->chunk_count; chunk++) {
        for (int64_t i = 0; i < chunk->list.count; i++)
            APPEND(&scratch, &own, Coupling, ((const Coupling *)chunk->list.items)[i]);
        pool_adopt(&scratch, &chunk->memory);
    }
    TRY_COLLECTIVE(matrix->comm, pool_status(&scratch));
    return gather_everywhere(pool, matrix->comm, own.items, own.count, sizeof(Coupling), all);
}

static Status factor_couplings(CoarseLevel *level, const List *couplings) {
    SCRATCH(scratch);
    Sparse matrix;
    SparseEntry *entries = NEW(&scratch, SparseEntry, 9 * couplings->count), *entry = entries;
    TRY(pool_status(&scratch));
    for (int64_t k = 0; k < couplings->count; k++) {
        const Coupling *sum = (const Coupling *)couplings->items + k;
        for (int j = 0; j < 3; j++)
            for (int i = sum->row == sum->column ? j : 0; i < 3; i++)
                *entry++ = (SparseEntry){3 * sum->row + i, 3 * sum->column + j, sum->values[j][i]};
    }
    TRY(sparse_from_triangle(&scratch, 3 * level->count, entries, entry - entries, &matrix));
    /* The rounding of a factor's solves depends on the threads that it is laid out for. */
    ONE_THREAD_IN_SCOPE;
    Status status = factor_compute(&level->factor, &matrix,
                                   (FactorSettings){.null_pivot = 1e-9, .changing = true});
    level->factor.one_column = true;
    return status;
}

Status coarse_level_factor(CoarseLevel *level, const SlicedMatrix *matrix) {
    SCRATCH(scratch);
    List couplings;
    level->is_factored = false;
    factor_release(&level->factor);
    level->factor = (Factor){0};
    if (level->count == 0)
        return ANDIAMO_OK;
    TRY(gather_couplings(&scratch, level, matrix, &couplings));
    TRY_COLLECTIVE(matrix->comm, factor_couplings(level, &couplings));
    level->is_factored = total_count(matrix->comm, level->factor.indefinite) == 0;
    return ANDIAMO_OK;
}

void coarse_level_solve(CoarseLevel *level, const Vec3 *right_side, Vec3 *solution) {
    Factor *factor = &level->factor;
    for (LocalIndex row = 0; row < factor->size; row++)
        *factor_row(factor, row) = (Float4){(float)right_side[row / 3].at[row % 3]};
    factor_forward(factor);
    factor_backward(factor);
    for (LocalIndex row = 0; row < factor->size; row++)
        solution[row / 3].at[row % 3] = (*factor_row(factor, row))[0];
}

void coarse_level_release(CoarseLevel *level) {
    factor_release(&level->factor);
    pool_release(&level->memory);
    *level = (CoarseLevel){0};
}

#include "energy/sliced_matrix.h"

#include "base/ranks.h"

#include <stdlib.h>
#include <string.h>

enum {
    LOOK_AHEAD = 16 /* Links. */
};

/* A summand as one of its two rows has it. */
typedef struct Link {
    const float *values;
    LocalIndex place; /* Its column, until the chunk is laid out. Then its first float there. */
    bool is_transposed;
} Link;

/* The domain's owned vertices, with the ghosts that the summands need. */
static Status find_ghosts(Pool *pool, const Summands *runs, int64_t count, Domain *domain) {
    enum {
        RECENT = 4096
    };
    GlobalIndex recent[RECENT]; /* Spares the sort most repeats. */
    List ghosts = {0};
    memset(recent, -1, sizeof recent);
    for (const Summands *run = runs; run < runs + count; run++)
        for (int64_t k = 0; run->is_shared && k < 2 * run->count; k++) {
            GlobalIndex number = run->items[k / 2].ends[k % 2];
            if (domain_owns(domain, number) || recent[number % RECENT] == number)
                continue;
            recent[number % RECENT] = number;
            APPEND(pool, &ghosts, GlobalIndex, number);
        }
    domain->ghost_numbers = ghosts.items;
    domain->ghost_count = (LocalIndex)sort_unique(ghosts.items, ghosts.count);
    return pool_status(pool);
}

static Status link_rows(const Domain *domain, const Summands *runs, int64_t count,
                        SlicedMatrix *matrix) {
    int64_t *start = matrix->link_start =
        NEW_ZEROED(&matrix->memory, int64_t, matrix->row_count + 1);
    TRY(pool_status(&matrix->memory));
    for (const Summands *run = runs; run < runs + count; run++)
        for (const Summand *block = run->items; block < run->items + run->count; block++)
            for (int end = 0; end < 2; end++)
                if (domain_owns(domain, block->ends[end]))
                    start[block->ends[end] - domain->first_number + 1]++;
    Link *links = matrix->links = NEW_ZEROED(
        &matrix->memory, Link, accumulate_offsets(start, matrix->row_count) + LOOK_AHEAD);
    TRY(pool_status(&matrix->memory));
    for (const Summands *run = runs; run < runs + count; run++)
        for (const Summand *block = run->items; block < run->items + run->count; block++)
            for (int end = 0; end < 2; end++)
                if (domain_owns(domain, block->ends[end]))
                    links[start[block->ends[end] - domain->first_number]++] =
                        (Link){block->values, domain_local_index(domain, block->ends[!end]), end};
    rewind_offsets(start, matrix->row_count);
    return ANDIAMO_OK;
}

/* Where a row has a column. */
typedef struct Mark {
    LocalIndex row, place;
} Mark;

/* Gives the column a place in the row, unless it has one. `row` counts from 1. */
static inline LocalIndex mark_column(Mark *mark, LocalIndex row, LocalIndex *length) {
    bool is_new = mark->row != row;
    *mark = (Mark){row, is_new ? *length : mark->place};
    *length += is_new;
    return mark->place;
}

/* Without a band it only counts the row's columns. The two passes mark with opposite signs. */
static LocalIndex place_row(const SlicedMatrix *matrix, LocalIndex row, Mark *marks,
                            const BlockChunk *chunk, int position) {
    LocalIndex length = 0, stamp = chunk ? row + 1 : -row - 1;
    mark_column(&marks[row], stamp, &length);
    for (Link *link = &matrix->links[matrix->link_start[row]];
         link < &matrix->links[matrix->link_start[row + 1]]; link++) {
        LocalIndex place = mark_column(&marks[link->place], stamp, &length);
        if (!chunk)
            continue;
        Blocks *blocks = &chunk->blocks[chunk->start[position / BAND_ROWS] + place];
        blocks->columns[position % BAND_ROWS] = link->place;
        link->place =
            (LocalIndex)((float *)blocks->values - (float *)chunk->blocks) + position % BAND_ROWS;
    }
    return length;
}

static void lay_out_chunk(Pool *pool, const SlicedMatrix *matrix, LocalIndex index, Mark *marks) {
    BlockChunk *chunk = &matrix->chunks[index];
    LocalIndex first = index * CHUNK_ROWS, count = SMALLER(CHUNK_ROWS, matrix->row_count - first);
    int64_t keys[CHUNK_ROWS] = {0};
    for (int i = 0; i < count; i++)
        keys[i] = (int64_t)place_row(matrix, first + i, marks, NULL, 0) * CHUNK_ROWS + i;
    sort_indices(keys, count);
    for (int i = 0; i < count; i += BAND_ROWS, chunk->band_count++)
        chunk->start[i / BAND_ROWS + 1] =
            chunk->start[i / BAND_ROWS] + keys[SMALLER(i + BAND_ROWS, count) - 1] / CHUNK_ROWS;
    chunk->blocks = NEW(pool, Blocks, chunk->start[chunk->band_count]);
    if (!chunk->blocks)
        return;
    for (int64_t k = 0; k < chunk->start[chunk->band_count]; k++)
        for (int lane = 0; lane < BAND_ROWS; lane++)
            chunk->blocks[k].columns[lane] = matrix->column_count;
    for (int i = 0; i < count; i++) {
        LocalIndex row = first + (LocalIndex)(keys[i] % CHUNK_ROWS);
        chunk->blocks[chunk->start[i / BAND_ROWS]].columns[i % BAND_ROWS] = row;
        place_row(matrix, row, marks, chunk, i);
    }
}

static Status lay_out(SlicedMatrix *matrix) {
    matrix->chunks = NEW_ZEROED(&matrix->memory, BlockChunk, matrix->chunk_count);
    TRY(pool_status(&matrix->memory));
#pragma omp parallel
    {
        SCRATCH(scratch);
        Mark *marks = NEW_ZEROED(&scratch, Mark, matrix->column_count);
        Pool kept = {.refused_bytes = scratch.refused_bytes};
#pragma omp for schedule(static)
        for (LocalIndex chunk = 0; chunk < matrix->chunk_count; chunk++)
            if (marks)
                lay_out_chunk(&kept, matrix, chunk, marks);
#pragma omp critical(andiamo_pool)
        pool_adopt(&matrix->memory, &kept);
    }
    return pool_status(&matrix->memory);
}

Status sliced_matrix_create(SlicedMatrix *matrix, const Domain *domain, const Summands *runs,
                            int64_t count) {
    SCRATCH(scratch);
    Domain extended = *domain;
    TRY_COLLECTIVE(domain->comm, find_ghosts(&scratch, runs, count, &extended));
    *matrix = (SlicedMatrix){.comm = domain->comm,
                             .row_count = domain->owned_count,
                             .chunk_count = (LocalIndex)divide_up(domain->owned_count, CHUNK_ROWS),
                             .column_count = domain_vertex_count(&extended)};
    TRY_COLLECTIVE(domain->comm, link_rows(&extended, runs, count, matrix));
    TRY_COLLECTIVE(domain->comm, lay_out(matrix));
    return domain_halo(&extended, sizeof(Float4) / sizeof(double), &matrix->halo);
}

void sliced_matrix_sum(const SlicedMatrix *matrix) {
#pragma omp parallel for schedule(static)
    for (LocalIndex index = 0; index < matrix->chunk_count; index++) {
        const BlockChunk *chunk = &matrix->chunks[index];
        LocalIndex first = index * CHUNK_ROWS, end = SMALLER(first + CHUNK_ROWS, matrix->row_count);
        for (int64_t k = 0; k < chunk->start[chunk->band_count]; k++)
            memset(chunk->blocks[k].values, 0, sizeof chunk->blocks[k].values);
        for (const Link *link = &matrix->links[matrix->link_start[first]];
             link < &matrix->links[matrix->link_start[end]]; link++) {
            __builtin_prefetch(link[LOOK_AHEAD].values);
            float *sum = (float *)chunk->blocks + link->place;
            int down = link->is_transposed ? 1 : 3, across = 4 - down;
            for (int j = 0; j < 3; j++)
                for (int i = 0; i < 3; i++)
                    sum[(3 * j + i) * BAND_ROWS] += link->values[i * down + j * across];
        }
    }
}

void sliced_matrix_release(SlicedMatrix *matrix) {
    halo_release(&matrix->halo);
    pool_release(&matrix->memory);
    *matrix = (SlicedMatrix){0};
}

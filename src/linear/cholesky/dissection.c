/* Every level of a breadth-first search separates those before it from those after it. A search
 * from a far end of the graph has many thin levels (George and Liu). */
#include "linear/cholesky/dissection.h"

#include <string.h>

enum {
    UNREACHED = -1,
    FEWEST_ROWS_TO_CUT = 2048
};

/* The least share of the rows on either side of a separator. */
static const double least_share = 0.35;

typedef struct Cutter {
    const Sparse *matrix;
    LocalIndex *order, *spare;
    LocalIndex *places; /* Of each row, in the last search. */
} Cutter;

/* Lists the rows by their distance from the last seed, and then does the same for the components
 * that are left. Returns the thinnest level near the middle, which is empty if there is none. */
static Piece search(const Cutter *cutter, const LocalIndex *seeds, LocalIndex count,
                    LocalIndex *queue) {
    const int64_t *start = cutter->matrix->start;
    const LocalIndex *columns = cutter->matrix->columns;
    LocalIndex *places = cutter->places, margin = (LocalIndex)(least_share * count);
    Piece thinnest = {0};
    for (LocalIndex i = 0; i < count; i++)
        places[seeds[i]] = UNREACHED;
    for (LocalIndex head = 0, tail = 0, seed = count; tail < count;) {
        while (head == tail)
            if (places[seeds[--seed]] == UNREACHED)
                places[seeds[seed]] = tail, queue[tail++] = seeds[seed];
        Piece level = {head, tail - head};
        if (head >= margin && tail <= count - margin &&
            (thinnest.count == 0 || level.count < thinnest.count))
            thinnest = level;
        for (; head < level.first + level.count; head++) {
            __builtin_prefetch(&columns[start[queue[SMALLER(head + 8, tail - 1)]]]);
            for (int64_t k = start[queue[head]], end = start[queue[head] + 1]; k < end; k++)
                if (places[columns[k]] == UNREACHED)
                    places[columns[k]] = tail, queue[tail++] = columns[k];
}
    }
    return thinnest;
}

static int64_t count_entries(const Sparse *matrix, const LocalIndex *rows, LocalIndex count) {
    int64_t entries = 0;
    for (LocalIndex i = 0; i < count; i++)
        entries += matrix->start[rows[i] + 1] - matrix->start[rows[i]];
    return entries;
}

/* Has room for that many pieces, a power of two. */
static void cut(const Cutter *cutter, Piece whole, Piece *pieces, int room) {
    LocalIndex *rows = &cutter->order[whole.first], *spare = &cutter->spare[whole.first];
    *pieces = whole;
    if (room == 1 || whole.count < FEWEST_ROWS_TO_CUT)
        return;
    search(cutter, rows, whole.count, spare);
    Piece level = search(cutter, spare, whole.count, rows);
    /* A separator becomes a dense block. Minimum degree does better than a thick one. */
    if (level.count == 0 ||
        (int64_t)level.count * level.count > count_entries(cutter->matrix, rows, whole.count))
        return;
    LocalIndex beyond = whole.count - level.first - level.count;
    memcpy(spare, &rows[level.first], (size_t)level.count * sizeof *rows);
    memmove(&rows[level.first], &rows[level.first + level.count], (size_t)beyond * sizeof *rows);
    memcpy(&rows[level.first + beyond], spare, (size_t)level.count * sizeof *rows);
#pragma omp task
    cut(cutter, (Piece){whole.first, level.first}, pieces, room / 2);
    cut(cutter, (Piece){whole.first + level.first, beyond}, pieces + room / 2, room / 2);
}

Status dissect(const Sparse *matrix, LocalIndex count, LocalIndex *order,
               Piece pieces[MOST_PIECES]) {
    SCRATCH(scratch);
    Cutter cutter = {matrix, order, NEW(&scratch, LocalIndex, count),
                     NEW_ZEROED(&scratch, LocalIndex, matrix->row_count)};
    TRY(pool_status(&scratch));
    memset(pieces, 0, MOST_PIECES * sizeof *pieces);
#pragma omp parallel if (count >= 2 * FEWEST_ROWS_TO_CUT)
#pragma omp single
    cut(&cutter, (Piece){0, count}, pieces, MOST_PIECES);
    return ANDIAMO_OK;
}

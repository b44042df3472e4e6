#include "partition/borders.h"

#include "base/exchange.h"
#include "partition/parts.h"

#include <stdlib.h>

/* All triangles at an edge send their side to the rank whose slab has its lower end. */
typedef struct Side {
    GlobalIndex low, high; /* File indices. */
    int64_t direction;
} Side;

static Side side_of(const Domain *domain, const LocalIndex *corners, int k) {
    GlobalIndex from = domain->file_indices[corners[k]],
                to = domain->file_indices[corners[(k + 1) % 3]];
    return from < to ? (Side){from, to, 1} : (Side){to, from, -1};
}

static int compare_sides(const void *left, const void *right) {
    const Side *a = *(const Side *const *)left, *b = *(const Side *const *)right;
    return a->low != b->low ? (a->low > b->low) - (a->low < b->low)
                            : (a->high > b->high) - (a->high < b->high);
}

/* Replies to each side whether it is alone at its edge. */
static Status match_sides(Pool *pool, Exchange *exchange, Tally *tangles) {
    const Side *sides = exchange->received;
    int64_t count = exchange->received_count;
    const Side **sorted = NEW(pool, const Side *, count);
    bool *alone = NEW_ZEROED(pool, bool, count);
    TRY_COLLECTIVE(exchange->comm, pool_status(pool));
    for (int64_t i = 0; i < count; i++)
        sorted[i] = &sides[i];
    qsort((void *)sorted, (size_t)count, sizeof(const Side *), compare_sides);
    *tangles = tally_none();
    for (int64_t first = 0, end = 0; first < count; first = end) {
        int64_t net = 0;
        for (; end < count && compare_sides(&sorted[first], &sorted[end]) == 0; end++)
            net += sorted[end]->direction;
        alone[sorted[first] - sides] = end == first + 1;
        if (net != 0 && end > first + 1)
            tally_add(tangles, sorted[first]->low);
    }
    *tangles = tally_over_ranks(exchange->comm, *tangles);
    return exchange_reply(exchange, alone, sizeof *alone);
}

static Status find_lone_sides(Pool *pool, const Domain *domain, const RowList *triangles,
                              Borders *borders) {
    SCRATCH(scratch);
    Exchange exchange;
    List found = {0};
    TRY(exchange_open(&exchange, &scratch, domain->comm, sizeof(Side)));
    for (int pass = 0; pass < 3; pass++) { /* To reserve, to send, and to read the replies. */
        for (LocalIndex row = 0; row < triangles->count; row++)
            for (int k = 0; k < 3 && triangles->cells[row] >= 0; k++) {
                const LocalIndex *corners = &triangles->vertices[row_start(triangles, row)];
                Side side = side_of(domain, corners, k);
                int rank = slab_holder(&domain->file_vertices, side.low);
                if (pass == 0) {
                    exchange_reserve(&exchange, rank, 1);
                } else if (pass == 1) {
                    *(Side *)exchange_slot(&exchange, rank, 1) = side;
                } else if (*(const bool *)exchange_slot(&exchange, rank, 1)) {
                    APPEND(pool, &found, LocalIndex, corners[k]);
                    APPEND(pool, &found, LocalIndex, corners[(k + 1) % 3]);
                }
            }
        if (pass < 2)
            TRY(pass == 0 ? exchange_allocate(&exchange) : exchange_deliver(&exchange));
        if (pass == 1)
            TRY(match_sides(&scratch, &exchange, &borders->tangles));
    }
    borders->sides = found.items;
    borders->side_count = found.count / 2;
    return agree(domain->comm, pool_status(pool));
}

static int compare_ends(const void *left, const void *right) {
    const LocalIndex *a = left, *b = right;
    return a[0] != b[0] ? a[0] - b[0] : a[1] - b[1];
}

Status borders_create(Pool *pool, const Domain *domain, const RowList *triangles,
                      Borders *borders) {
    SCRATCH(scratch);
    Parts parts;
    TRY(find_lone_sides(pool, domain, triangles, borders));
    if (borders->sides)
        qsort(borders->sides, (size_t)borders->side_count, sizeof *borders->sides, compare_ends);
    RowList rows = {(LocalIndex)borders->side_count, 2, .vertices = (LocalIndex *)borders->sides};
    TRY(parts_create(&scratch, domain, &rows, &parts));
    borders->count = parts.count;
    borders->of_side = NEW(pool, LocalIndex, borders->side_count);
    for (int64_t i = 0; borders->of_side && rows.vertices && i < borders->side_count; i++)
        borders->of_side[i] = parts.of_vertex[rows.vertices[2 * i]];
    return agree(domain->comm, pool_status(pool));
}

LocalIndex border_of(const Borders *borders, LocalIndex from, LocalIndex to) {
    if (borders->side_count == 0)
        return -1;
    LocalIndex(*side)[2] = bsearch((LocalIndex[]){from, to}, borders->sides,
                                   (size_t)borders->side_count, sizeof *side, compare_ends);
    return side ? borders->of_side[side - borders->sides] : -1;
}

/* At any cut through the numbering, the rows before it that have an entry beyond it are a
 * separator. A domain is numbered in a k-d order, so some cuts are planes, and their separators are
 * thin. */
#include "linear/cholesky/dissection.h"

#include <string.h>

/* One cut adds hardly any fill. More cuts of a small graph add more than the threads make up for.
 */
enum {
    FEWEST_ROWS_TO_CUT = 2048,
    FEWEST_ROWS_TO_CUT_AGAIN = 16384
};

/* Of a piece's rows: on either side of a cut, and in its separator. */
static const double least_share = 0.4, most_separator_share = 0.1;

typedef struct Cutter {
    const Sparse *matrix;
    LocalIndex *order;
    LocalIndex *places;   /* Of each row in the order; -1 once it is in no piece. */
    LocalIndex *farthest; /* By place: that of the row's last neighbour, or its own. */
    LocalIndex *spare;    /* By place. */
} Cutter;

/* Returns how many entries the piece has. */
static int64_t find_farthest(const Cutter *cutter, Piece piece) {
    const Sparse *matrix = cutter->matrix;
    int64_t entries = 0;
    for (LocalIndex place = piece.first; place < piece.first + piece.count; place++)
        cutter->places[cutter->order[place]] = place;
    for (LocalIndex place = piece.first; place < piece.first + piece.count; place++) {
        const int64_t *start = &matrix->start[cutter->order[place]];
        LocalIndex farthest = place;
        for (int64_t k = start[0]; k < start[1]; k++)
            farthest = LARGER(farthest, cutter->places[matrix->columns[k]]);
        cutter->farthest[place] = farthest;
        entries += start[1] - start[0];
    }
    return entries;
}

/* Returns the place that the thinnest cut near the middle lies before. */
static LocalIndex find_cut(const Cutter *cutter, Piece piece, int64_t *thickness) {
    LocalIndex *ending = cutter->spare, margin = (LocalIndex)(least_share * piece.count), best = 0;
    memset(&ending[piece.first], 0, (size_t)piece.count * sizeof *ending);
    *thickness = piece.count;
    for (LocalIndex i = 0, crossing = 0; i < piece.count - margin; i++) {
        LocalIndex place = piece.first + i;
        if (i >= margin && crossing < *thickness)
            *thickness = crossing, best = place;
        ending[cutter->farthest[place]]++;
        crossing += 1 - ending[place];
    }
    return best;
}

/* Moves the rows that cross the cut to the end of the piece. */
static void set_aside(const Cutter *cutter, Piece piece, LocalIndex cut) {
    LocalIndex *kept = &cutter->order[piece.first], *separator = &cutter->spare[piece.first];
    LocalIndex thickness = 0;
    for (LocalIndex place = piece.first; place < piece.first + piece.count; place++) {
        LocalIndex row = cutter->order[place];
        if (place < cut && cutter->farthest[place] >= cut)
            separator[thickness++] = row, cutter->places[row] = -1;
        else
            *kept++ = row;
    }
    memcpy(kept, separator, (size_t)thickness * sizeof *kept);
}

/* Has room for that many pieces, a power of two. */
static void bisect(const Cutter *cutter, Piece whole, Piece *pieces, int room) {
    *pieces = whole;
    if (room == 1 ||
        whole.count < (room == MOST_PIECES ? FEWEST_ROWS_TO_CUT : FEWEST_ROWS_TO_CUT_AGAIN))
        return;
    int64_t entries = find_farthest(cutter, whole), thickness = 0;
    LocalIndex cut = find_cut(cutter, whole, &thickness);
    /* A separator becomes a dense block. Minimum degree does better than a thick one. */
    if (thickness * thickness > entries || (double)thickness > most_separator_share * whole.count)
        return;
    set_aside(cutter, whole, cut);
    LocalIndex middle = cut - (LocalIndex)thickness;
    bisect(cutter, (Piece){whole.first, middle - whole.first}, pieces, room / 2);
    bisect(cutter, (Piece){middle, whole.first + whole.count - cut}, pieces + room / 2, room / 2);
}

Status dissect(const Sparse *matrix, LocalIndex count, LocalIndex *order,
               Piece pieces[MOST_PIECES]) {
    SCRATCH(scratch);
    Cutter cutter = {matrix, order, NEW(&scratch, LocalIndex, matrix->row_count),
                     NEW(&scratch, LocalIndex, count), NEW(&scratch, LocalIndex, count)};
    TRY(pool_status(&scratch));
    memset(cutter.places, -1, (size_t)matrix->row_count * sizeof *cutter.places);
    memset(pieces, 0, MOST_PIECES * sizeof *pieces);
    bisect(&cutter, (Piece){0, count}, pieces, MOST_PIECES);
    return ANDIAMO_OK;
}

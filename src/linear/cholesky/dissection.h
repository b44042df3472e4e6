/* A quick cut of a matrix's graph into a few pieces that no entry couples. */
#pragma once

#include "linear/sparse.h"

enum {
    MOST_PIECES = 8 /* A power of two. */
};

/* Consecutive places in the order. */
typedef struct Piece {
    LocalIndex first, count;
} Piece;

/* Rearranges the first `count` rows of order into pieces, and after every two the separator between
 * them. The pieces that it does not need are empty. */
Status dissect(const Sparse *matrix, LocalIndex count, LocalIndex *order,
               Piece pieces[MOST_PIECES]);

/* Where a factor has its entries. A position is a row's place in the order of elimination. */
#pragma once

#include "linear/sparse.h"

/* Consecutive columns that share the rows below them. */
typedef struct Supernode {
    LocalIndex first, width, height;
    LocalIndex *below;                 /* Ascending positions. */
    LocalIndex parent, child, sibling; /* -1 for none. */
} Supernode;

typedef struct Structure {
    LocalIndex size, eliminated;
    LocalIndex *order, *positions; /* Row by position, and position by row. */
    LocalIndex supernode_count;
    Supernode *supernodes;    /* Children before their parents. */
    LocalIndex *supernode_of; /* By eliminated position. */
} Structure;

Status structure_analyse(Pool *pool, const Sparse *matrix, const bool *kept, bool changing,
                         Structure *structure);

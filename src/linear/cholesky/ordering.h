/* A fill-reducing order. */
#pragma once

#include "linear/sparse.h"

/* order[k] becomes the row to eliminate k-th. Kept rows (kept may be NULL) come last. */
Status order_rows(const Sparse *matrix, const bool *kept, bool changing, LocalIndex *order);

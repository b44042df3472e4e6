/* An array in file order, cut into one contiguous piece for each rank. Any rank can compute who
 * holds an index, so a slab is the directory through which ranks find each other's data. */
#pragma once

#include "base/pool.h"

typedef struct Slab {
    MPI_Comm comm;
    GlobalIndex total, first;
    LocalIndex count;
    GlobalIndex per_rank; /* The last ranks may hold fewer, or none. */
} Slab;

/* Fails, on every rank alike, if a piece would outgrow a local index. */
Status slab_split(MPI_Comm comm, GlobalIndex total, Slab *slab);

static inline bool slab_holds(const Slab *slab, GlobalIndex index) {
    return index >= slab->first && index < slab->first + slab->count;
}

static inline int slab_holder(const Slab *slab, GlobalIndex index) {
    return (int)(index / slab->per_rank);
}

/* values[i] = array[indices[i]], where piece is this rank's piece of the array. Collective. */
Status slab_fetch(const Slab *slab, const void *piece, size_t item_size, const GlobalIndex *indices,
                  int64_t count, void *values);

/* array[indices[i]] = values[i]. Collective. */
Status slab_store(const Slab *slab, void *piece, size_t item_size, const GlobalIndex *indices,
                  int64_t count, const void *values);

/* array[first + i] = values[i]. Collective. */
Status slab_store_run(const Slab *slab, void *piece, size_t item_size, GlobalIndex first,
                      int64_t count, const void *values);

/* The indices from `first` on; NULL if the pool fails. */
GlobalIndex *list_run(Pool *pool, GlobalIndex first, int64_t count);

#include "base/slab.h"

#include "base/exchange.h"
#include "base/ranks.h"

#include <string.h>

Status slab_split(MPI_Comm comm, GlobalIndex total, Slab *slab) {
    GlobalIndex per_rank = total > 0 ? (total - 1) / size_of(comm) + 1 : 1;
    if (per_rank >= LOCAL_INDEX_MAX)
        return BAD_INPUT("%" PRId64 " vertices or cells are too many for %d ranks", total,
                         size_of(comm));
    GlobalIndex first = SMALLER(per_rank * rank_of(comm), total);
    *slab = (Slab){comm, total, first, (LocalIndex)SMALLER(per_rank, total - first), per_rank};
    return ANDIAMO_OK;
}

static inline void copy_item(void *target, int64_t to, const void *source, int64_t from,
                             size_t size) {
    if (size == sizeof(int64_t)) /* Indices and points are worth saving a call for. */
        memcpy((int64_t *)target + to, (const int64_t *)source + from, sizeof(int64_t));
    else if (size == 3 * sizeof(double))
        memcpy((double *)target + 3 * to, (const double *)source + 3 * from, 3 * sizeof(double));
    else
        memcpy((char *)target + (size_t)to * size, (const char *)source + (size_t)from * size,
               size);
}

/* Makes room for one item to the holder of each index that is held elsewhere. */
static Status address(Exchange *exchange, Pool *pool, const Slab *slab, size_t item_size,
                      const GlobalIndex *indices, int64_t count) {
    TRY(exchange_open(exchange, pool, slab->comm, item_size));
    for (int64_t i = 0; i < count; i++)
        if (!slab_holds(slab, indices[i])) {
            assert(indices[i] >= 0 && indices[i] < slab->total);
            exchange_reserve(exchange, slab_holder(slab, indices[i]), 1);
        }
    return exchange_allocate(exchange);
}

Status slab_fetch(const Slab *slab, const void *piece, size_t item_size, const GlobalIndex *indices,
                  int64_t count, void *values) {
    SCRATCH(scratch);
    Exchange exchange;
    TRY(address(&exchange, &scratch, slab, sizeof(GlobalIndex), indices, count));
    for (int64_t i = 0; i < count; i++)
        if (!slab_holds(slab, indices[i]))
            *(GlobalIndex *)exchange_slot(&exchange, slab_holder(slab, indices[i]), 1) = indices[i];
    TRY(exchange_deliver(&exchange));

    const GlobalIndex *asked = exchange.received;
    void *answers = pool_allocate(&scratch, exchange.received_count, item_size, false);
    TRY_COLLECTIVE(slab->comm, pool_status(&scratch));
    for (int64_t i = 0; i < exchange.received_count; i++)
        copy_item(answers, i, piece, asked[i] - slab->first, item_size);
    TRY(exchange_reply(&exchange, answers, item_size));

    for (int64_t i = 0; i < count; i++)
        if (slab_holds(slab, indices[i]))
            copy_item(values, i, piece, indices[i] - slab->first, item_size);
        else
            copy_item(values, i, exchange_slot(&exchange, slab_holder(slab, indices[i]), 1), 0,
                      item_size);
    return ANDIAMO_OK;
}

Status slab_store(const Slab *slab, void *piece, size_t item_size, const GlobalIndex *indices,
                  int64_t count, const void *values) {
    SCRATCH(scratch);
    Exchange exchange;
    size_t words = 1 + (size_t)divide_up((int64_t)item_size, sizeof(GlobalIndex));
    TRY(address(&exchange, &scratch, slab, words * sizeof(GlobalIndex), indices, count));
    for (int64_t i = 0; i < count; i++) {
        if (slab_holds(slab, indices[i])) {
            copy_item(piece, indices[i] - slab->first, values, i, item_size);
            continue;
        }
        GlobalIndex *record = exchange_slot(&exchange, slab_holder(slab, indices[i]), 1);
        record[0] = indices[i];
        copy_item(record + 1, 0, values, i, item_size);
    }
    TRY(exchange_deliver(&exchange));

    const GlobalIndex *record = exchange.received;
    for (int64_t i = 0; i < exchange.received_count; i++, record += words)
        copy_item(piece, record[0] - slab->first, record + 1, 0, item_size);
    return ANDIAMO_OK;
}

GlobalIndex *list_run(Pool *pool, GlobalIndex first, int64_t count) {
    GlobalIndex *indices = NEW(pool, GlobalIndex, count);
    for (int64_t i = 0; indices && i < count; i++)
        indices[i] = first + i;
    return indices;
}

Status slab_store_run(const Slab *slab, void *piece, size_t item_size, GlobalIndex first,
                      int64_t count, const void *values) {
    SCRATCH(scratch);
    GlobalIndex *indices = list_run(&scratch, first, count);
    TRY_COLLECTIVE(slab->comm, pool_status(&scratch));
    return slab_store(slab, piece, item_size, indices, count, values);
}

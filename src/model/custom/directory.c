#include "model/custom/directory.h"

#include "base/exchange.h"
#include "base/ranks.h"

typedef struct Holder {
    int rank;
    LocalIndex index;
} Holder;

typedef struct Holding {
    GlobalIndex file_index;
    Holder holder;
} Holding;

static Status open_to_slab(Exchange *exchange, Pool *pool, const Slab *slab, size_t item_size,
                           const GlobalIndex *indices, int64_t count) {
    TRY(exchange_open(exchange, pool, slab->comm, item_size));
    for (int64_t i = 0; i < count; i++)
        exchange_reserve(exchange, slab_holder(slab, indices[i]), 1);
    return exchange_allocate(exchange);
}

Status directory_create(Pool *pool, const Slab *slab, const GlobalIndex *file_indices,
                        LocalIndex count, Directory *directory) {
    SCRATCH(scratch);
    Exchange exchange;
    int rank = rank_of(slab->comm);
    TRY(open_to_slab(&exchange, &scratch, slab, sizeof(Holding), file_indices, count));
    for (LocalIndex i = 0; i < count; i++)
        *(Holding *)exchange_slot(&exchange, slab_holder(slab, file_indices[i]), 1) =
            (Holding){file_indices[i], {rank, i}};
    TRY(exchange_deliver(&exchange));

    const Holding *holdings = exchange.received;
    int64_t *start = NEW_ZEROED(pool, int64_t, slab->count + 1);
    Holder *holders = NEW(pool, Holder, exchange.received_count);
    TRY_COLLECTIVE(slab->comm, pool_status(pool));
    for (int64_t i = 0; i < exchange.received_count; i++)
        start[holdings[i].file_index - slab->first + 1]++;
    accumulate_offsets(start, slab->count);
    for (int64_t i = 0; i < exchange.received_count; i++)
        holders[start[holdings[i].file_index - slab->first]++] = holdings[i].holder;
    rewind_offsets(start, slab->count);
    *directory = (Directory){slab, start, holders};
    return ANDIAMO_OK;
}

static void address_holders(const Directory *directory, const Exchange *asked, Exchange *exchange,
                            bool reserving) {
    const Listed *items = asked->received;
    for (int64_t i = 0; i < asked->received_count; i++) {
        const int64_t *start = &directory->start[items[i].index - directory->slab->first];
        for (int64_t k = start[0]; k < start[1]; k++) {
            Holder holder = directory->holders[k];
            if (reserving)
                exchange_reserve(exchange, holder.rank, 1);
            else
                *(Listed *)exchange_slot(exchange, holder.rank, 1) =
                    (Listed){holder.index, items[i].point};
        }
    }
}

Status directory_send(Pool *pool, const Directory *directory, const GlobalIndex *indices,
                      const Vec3 *points, int64_t count, List *received) {
    SCRATCH(scratch);
    const Slab *slab = directory->slab;
    Exchange asked, passed;
    TRY(open_to_slab(&asked, &scratch, slab, sizeof(Listed), indices, count));
    for (int64_t i = 0; i < count; i++)
        *(Listed *)exchange_slot(&asked, slab_holder(slab, indices[i]), 1) =
            (Listed){indices[i], points ? points[i] : vec3(0, 0, 0)};
    TRY(exchange_deliver(&asked));

    TRY(exchange_open(&passed, pool, slab->comm, sizeof(Listed)));
    address_holders(directory, &asked, &passed, true);
    TRY(exchange_allocate(&passed));
    address_holders(directory, &asked, &passed, false);
    TRY(exchange_deliver(&passed));
    *received = (List){passed.received, passed.received_count, 0};
    return ANDIAMO_OK;
}

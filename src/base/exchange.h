/* Sends items of one size to any ranks. In order: exchange_open; exchange_reserve for every item;
 * exchange_allocate; exchange_slot for every item; exchange_deliver. Those that return a status are
 * collective. */
#pragma once

#include "base/pool.h"

typedef struct Exchange {
    MPI_Comm comm;
    Pool *pool;
    size_t item_size;
    int64_t *sent_start, *received_start; /* By rank. */
    int64_t *cursor;
    MPI_Request *requests;
    char *outgoing;
    void *received; /* By sender, and in the order sent. */
    int64_t received_count;
} Exchange;

Status exchange_open(Exchange *exchange, Pool *pool, MPI_Comm comm, size_t item_size);

static inline void exchange_reserve(Exchange *exchange, int rank, int64_t count) {
    exchange->sent_start[rank + 1] += count;
}

Status exchange_allocate(Exchange *exchange);

static inline void *exchange_slot(Exchange *exchange, int rank, int64_t count) {
    char *slot = exchange->outgoing + (size_t)exchange->cursor[rank] * exchange->item_size;
    exchange->cursor[rank] += count;
    return slot;
}

Status exchange_deliver(Exchange *exchange);

/* Returns one answer for each received item to its sender, who then finds the answers by
 * repeating its calls of exchange_slot. */
Status exchange_reply(Exchange *exchange, const void *answers, size_t answer_size);

/* Every rank gets the items of all, in rank order. Collective. */
Status gather_everywhere(Pool *pool, MPI_Comm comm, const void *items, int64_t count,
                         size_t item_size, List *all);

/* The same for rank 0 alone. */
Status gather_on_first(Pool *pool, MPI_Comm comm, const void *items, int64_t count,
                       size_t item_size, List *all);

/* Rank 0 sends consecutive pieces of `all`, of the size that each rank asks for. Collective. */
void scatter_from_first(MPI_Comm comm, const void *all, void *piece, size_t bytes);

#include "base/exchange.h"

#include "base/ranks.h"

#include <limits.h>
#include <string.h>

enum {
    COUNT_TAG = 7303,
    ITEMS_TAG,
    PIECE_TAG = 7302,
    MESSAGE_BYTES = 1 << 30 /* MPI counts in ints. */
};

/* Posts the sends, or receives, of one run of bytes. With no requests it only counts them. */
static int64_t start_messages(MPI_Comm comm, int rank, bool sending, char *bytes, int64_t size,
                              MPI_Request *requests) {
    for (int64_t done = 0; requests && done < size; done += MESSAGE_BYTES) {
        int count = (int)SMALLER(size - done, MESSAGE_BYTES);
        if (sending)
            MPI_Isend(bytes + done, count, MPI_BYTE, rank, ITEMS_TAG, comm, requests++);
        else
            MPI_Irecv(bytes + done, count, MPI_BYTE, rank, ITEMS_TAG, comm, requests++);
    }
    return divide_up(size, MESSAGE_BYTES);
}

static int64_t send_and_receive(MPI_Comm comm, bool sending, const void *items,
                                const int64_t *start, size_t item_size, MPI_Request *requests) {
    int64_t count = 0;
    for (int rank = 0, ranks = size_of(comm); rank < ranks; rank++)
        count += start_messages(comm, rank, sending,
                                requests ? (char *)items + (size_t)start[rank] * item_size : NULL,
                                (start[rank + 1] - start[rank]) * (int64_t)item_size,
                                requests ? requests + count : NULL);
    return count;
}

/* Only ranks that have something for each other exchange messages. */
static Status send_blocks(const Exchange *exchange, const void *source, const int64_t *source_start,
                          const int64_t *target_start, size_t item_size, void **target) {
    MPI_Comm comm = exchange->comm;
    int64_t receives = send_and_receive(comm, false, NULL, target_start, item_size, NULL);
    int64_t sends = send_and_receive(comm, true, NULL, source_start, item_size, NULL);
    MPI_Request *requests = NEW(exchange->pool, MPI_Request, receives + sends);
    *target = pool_allocate(exchange->pool, target_start[size_of(comm)], item_size, false);
    TRY_COLLECTIVE(comm, pool_status(exchange->pool));
    send_and_receive(comm, false, *target, target_start, item_size, requests);
    send_and_receive(comm, true, source, source_start, item_size, requests + receives);
    MPI_Waitall((int)(receives + sends), requests, MPI_STATUSES_IGNORE);
    return ANDIAMO_OK;
}

/* Each rank learns who will send it how much, without hearing from the rest: it listens until all
 * have had their own counts received (Hoefler, Siebert and Lumsdaine 2010). */
static void exchange_counts(MPI_Comm comm, const int64_t *sent, int64_t *received,
                            MPI_Request *requests) {
    int count = 0;
    for (int rank = 0, ranks = size_of(comm); rank < ranks; rank++)
        if (sent[rank] > 0)
            MPI_Issend(&sent[rank], 1, MPI_INT64_T, rank, COUNT_TAG, comm, &requests[count++]);
    MPI_Request barrier = MPI_REQUEST_NULL;
    for (int all_sent = 0, done = 0; !done;) {
        int arrived = 0;
        MPI_Status status;
        MPI_Iprobe(MPI_ANY_SOURCE, COUNT_TAG, comm, &arrived, &status);
        if (arrived)
            MPI_Recv(&received[status.MPI_SOURCE], 1, MPI_INT64_T, status.MPI_SOURCE, COUNT_TAG,
                     comm, MPI_STATUS_IGNORE);
        if (all_sent) {
            MPI_Test(&barrier, &done, MPI_STATUS_IGNORE);
            continue;
        }
        MPI_Testall(count, requests, &all_sent, MPI_STATUSES_IGNORE);
        if (all_sent)
            MPI_Ibarrier(comm, &barrier);
    }
}

Status exchange_open(Exchange *exchange, Pool *pool, MPI_Comm comm, size_t item_size) {
    int ranks = size_of(comm);
    *exchange = (Exchange){.comm = comm,
                           .pool = pool,
                           .item_size = item_size,
                           .sent_start = NEW_ZEROED(pool, int64_t, ranks + 1),
                           .received_start = NEW_ZEROED(pool, int64_t, ranks + 1),
                           .cursor = NEW(pool, int64_t, ranks),
                           .requests = NEW(pool, MPI_Request, ranks)};
    return agree(comm, pool_status(pool));
}

Status exchange_allocate(Exchange *exchange) {
    int ranks = size_of(exchange->comm);
    exchange_counts(exchange->comm, exchange->sent_start + 1, exchange->received_start + 1,
                    exchange->requests);
    exchange->received_count = accumulate_offsets(exchange->received_start, ranks);
    exchange->outgoing =
        pool_allocate(exchange->pool, accumulate_offsets(exchange->sent_start, ranks),
                      exchange->item_size, false);
    memcpy(exchange->cursor, exchange->sent_start, (size_t)ranks * sizeof *exchange->cursor);
    return agree(exchange->comm, pool_status(exchange->pool));
}

Status exchange_deliver(Exchange *exchange) {
    for (int rank = 0, ranks = size_of(exchange->comm); rank < ranks; rank++)
        assert(exchange->cursor[rank] ==
               exchange->sent_start[rank + 1]); /* Every slot is filled. */
    if (size_of(exchange->comm) == 1) {
        exchange->received = exchange->outgoing;
        return ANDIAMO_OK;
    }
    TRY(send_blocks(exchange, exchange->outgoing, exchange->sent_start, exchange->received_start,
                    exchange->item_size, &exchange->received));
    pool_free(exchange->pool, exchange->outgoing);
    return ANDIAMO_OK;
}

Status exchange_reply(Exchange *exchange, const void *answers, size_t answer_size) {
    void *returned = NULL;
    TRY(send_blocks(exchange, answers, exchange->received_start, exchange->sent_start, answer_size,
                    &returned));
    exchange->outgoing = returned;
    exchange->item_size = answer_size;
    memcpy(exchange->cursor, exchange->sent_start,
           (size_t)size_of(exchange->comm) * sizeof *exchange->cursor);
    return ANDIAMO_OK;
}

Status gather_everywhere(Pool *pool, MPI_Comm comm, const void *items, int64_t count,
                         size_t item_size, List *all) {
    int ranks = size_of(comm), *counts = NEW(pool, int, ranks), *offsets = NEW(pool, int, ranks);
    int64_t total = total_count(comm, count);
    if (total > INT_MAX)
        return BAD_INPUT("%" PRId64 " items are too many for every rank to hold", total);
    *all = (List){pool_allocate(pool, total, item_size, false), total, total};
    TRY_COLLECTIVE(comm, pool_status(pool));
    MPI_Allgather(&(int){(int)count}, 1, MPI_INT, counts, 1, MPI_INT, comm);
    for (int rank = 0, offset = 0; rank < ranks; offset += counts[rank++])
        offsets[rank] = offset;
    MPI_Datatype type = MPI_DATATYPE_NULL;
    MPI_Type_contiguous((int)item_size, MPI_BYTE, &type);
    MPI_Type_commit(&type);
    MPI_Allgatherv(items, (int)count, type, all->items, counts, offsets, type, comm);
    MPI_Type_free(&type);
    return ANDIAMO_OK;
}

Status gather_on_first(Pool *pool, MPI_Comm comm, const void *items, int64_t count,
                       size_t item_size, List *all) {
    Exchange exchange;
    TRY(exchange_open(&exchange, pool, comm, item_size));
    exchange_reserve(&exchange, 0, count);
    TRY(exchange_allocate(&exchange));
    if (count > 0)
        memcpy(exchange_slot(&exchange, 0, count), items, (size_t)count * item_size);
    TRY(exchange_deliver(&exchange));
    *all = (List){exchange.received, exchange.received_count, exchange.received_count};
    return ANDIAMO_OK;
}

void scatter_from_first(MPI_Comm comm, const void *all, void *piece, size_t bytes) {
    if (rank_of(comm) != 0) {
        MPI_Send(&bytes, sizeof bytes, MPI_BYTE, 0, PIECE_TAG, comm);
        for (size_t done = 0; done < bytes; done += MESSAGE_BYTES)
            MPI_Recv((char *)piece + done, (int)SMALLER(bytes - done, MESSAGE_BYTES), MPI_BYTE, 0,
                     PIECE_TAG, comm, MPI_STATUS_IGNORE);
        return;
    }
    const char *whole = all ? all : "";
    memcpy(piece, whole, bytes);
    for (int rank = 1; rank < size_of(comm); rank++) {
        whole += bytes;
        MPI_Recv(&bytes, sizeof bytes, MPI_BYTE, rank, PIECE_TAG, comm, MPI_STATUS_IGNORE);
        for (size_t done = 0; done < bytes; done += MESSAGE_BYTES)
            MPI_Send(whole + done, (int)SMALLER(bytes - done, MESSAGE_BYTES), MPI_BYTE, rank,
                     PIECE_TAG, comm);
    }
}

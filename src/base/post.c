#include "base/post.h"

#include "base/ranks.h"

#include <limits.h>
#include <string.h>

enum {
    COUNT_TAG = 7303,
    ITEMS_TAG,
    MESSAGE_BYTES = 1 << 30 /* MPI counts in ints. */
};

/* Posts the sends, or receives, of one run of bytes. With no requests it only counts them. */
static int64_t post_messages(MPI_Comm comm, int rank, bool sending, char *bytes, int64_t size,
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

static int64_t post_all(MPI_Comm comm, bool sending, const void *items, const int64_t *start,
                        size_t item_size, MPI_Request *requests) {
    int64_t count = 0;
    for (int rank = 0, ranks = size_of(comm); rank < ranks; rank++)
        count += post_messages(comm, rank, sending,
                               requests ? (char *)items + (size_t)start[rank] * item_size : NULL,
                               (start[rank + 1] - start[rank]) * (int64_t)item_size,
                               requests ? requests + count : NULL);
    return count;
}

/* Only ranks that have something for each other exchange messages. */
static Status exchange(const Post *post, const void *source, const int64_t *source_start,
                       const int64_t *target_start, size_t item_size, void **target) {
    MPI_Comm comm = post->comm;
    int64_t receives = post_all(comm, false, NULL, target_start, item_size, NULL);
    int64_t sends = post_all(comm, true, NULL, source_start, item_size, NULL);
    MPI_Request *requests = NEW(post->pool, MPI_Request, receives + sends);
    *target = pool_allocate(post->pool, target_start[size_of(comm)], item_size, false);
    TRY_ALL(comm, pool_status(post->pool));
    post_all(comm, false, *target, target_start, item_size, requests);
    post_all(comm, true, source, source_start, item_size, requests + receives);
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

Status post_open(Post *post, Pool *pool, MPI_Comm comm, size_t item_size) {
    int ranks = size_of(comm);
    *post = (Post){.comm = comm,
                   .pool = pool,
                   .item_size = item_size,
                   .sent_start = NEW_ZEROED(pool, int64_t, ranks + 1),
                   .received_start = NEW_ZEROED(pool, int64_t, ranks + 1),
                   .cursor = NEW(pool, int64_t, ranks),
                   .requests = NEW(pool, MPI_Request, ranks)};
    return agree(comm, pool_status(pool));
}

Status post_allocate(Post *post) {
    int ranks = size_of(post->comm);
    exchange_counts(post->comm, post->sent_start + 1, post->received_start + 1, post->requests);
    post->received_count = accumulate_offsets(post->received_start, ranks);
    post->outgoing = pool_allocate(post->pool, accumulate_offsets(post->sent_start, ranks),
                                   post->item_size, false);
    memcpy(post->cursor, post->sent_start, (size_t)ranks * sizeof *post->cursor);
    return agree(post->comm, pool_status(post->pool));
}

Status post_deliver(Post *post) {
    if (size_of(post->comm) == 1) {
        post->received = post->outgoing;
        return ANDIAMO_OK;
    }
    TRY(exchange(post, post->outgoing, post->sent_start, post->received_start, post->item_size,
                 &post->received));
    pool_free(post->pool, post->outgoing);
    return ANDIAMO_OK;
}

Status post_reply(Post *post, const void *answers, size_t answer_size) {
    void *returned = NULL;
    TRY(exchange(post, answers, post->received_start, post->sent_start, answer_size, &returned));
    post->outgoing = returned;
    post->item_size = answer_size;
    memcpy(post->cursor, post->sent_start, (size_t)size_of(post->comm) * sizeof *post->cursor);
    return ANDIAMO_OK;
}

Status gather_everywhere(Pool *pool, MPI_Comm comm, const void *items, int64_t count,
                         size_t item_size, List *all) {
    int ranks = size_of(comm), *counts = NEW(pool, int, ranks), *offsets = NEW(pool, int, ranks);
    int64_t total = total_count(comm, count);
    if (total > INT_MAX)
        return BAD_INPUT("%" PRId64 " items are too many for every rank to hold", total);
    *all = (List){pool_allocate(pool, total, item_size, false), total, total};
    TRY_ALL(comm, pool_status(pool));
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
    Post post;
    TRY(post_open(&post, pool, comm, item_size));
    post_reserve(&post, 0, count);
    TRY(post_allocate(&post));
    if (count > 0)
        memcpy(post_slot(&post, 0, count), items, (size_t)count * item_size);
    TRY(post_deliver(&post));
    *all = (List){post.received, post.received_count, post.received_count};
    return ANDIAMO_OK;
}

/* Sends items of one size to any ranks. In order: post_open; post_reserve for every item;
 * post_allocate; post_slot for every item; post_deliver. Those that return a status are
 * collective. */
#pragma once

#include "base/pool.h"

typedef struct Post {
    MPI_Comm comm;
    Pool *pool;
    size_t item_size;
    int64_t *sent_start, *received_start; /* By rank. */
    int64_t *cursor;
    MPI_Request *requests;
    char *outgoing;
    void *received; /* By sender, and in the order sent. */
    int64_t received_count;
} Post;

Status post_open(Post *post, Pool *pool, MPI_Comm comm, size_t item_size);

static inline void post_reserve(Post *post, int rank, int64_t count) {
    post->sent_start[rank + 1] += count;
}

Status post_allocate(Post *post);

static inline void *post_slot(Post *post, int rank, int64_t count) {
    char *slot = post->outgoing + (size_t)post->cursor[rank] * post->item_size;
    post->cursor[rank] += count;
    return slot;
}

Status post_deliver(Post *post);

/* Returns one answer for each received item to its sender, who then finds the answers by
 * repeating its calls of post_slot. */
Status post_reply(Post *post, const void *answers, size_t answer_size);

/* Every rank gets the items of all, in rank order. Collective. */
Status gather_everywhere(Pool *pool, MPI_Comm comm, const void *items, int64_t count,
                         size_t item_size, List *all);

/* The same for rank 0 alone. */
Status gather_on_first(Pool *pool, MPI_Comm comm, const void *items, int64_t count,
                       size_t item_size, List *all);

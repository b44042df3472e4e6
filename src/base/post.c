#include "base/post.h"

#include "base/ranks.h"

#include <limits.h>
#include <string.h>

static MPI_Datatype item_type(size_t item_size) {
    MPI_Datatype type = MPI_DATATYPE_NULL;
    MPI_Type_contiguous((int)item_size, MPI_BYTE, &type);
    MPI_Type_commit(&type);
    return type;
}

/* MPI wants a count and an offset for each rank, as ints: layout gets all counts, then all
 * offsets. */
static Status describe(Pool *pool, const int64_t *start, int ranks, int **layout) {
    if (start[ranks] > INT_MAX)
        return FAILURE("one rank would exchange %" PRId64 " items, more than MPI counts; use more "
                       "ranks",
                       start[ranks]);
    *layout = NEW(pool, int, 2 * (int64_t)ranks);
    TRY(pool_status(pool));
    for (int rank = 0; rank < ranks; rank++) {
        (*layout)[rank] = (int)(start[rank + 1] - start[rank]);
        (*layout)[ranks + rank] = (int)start[rank];
    }
    return ANDIAMO_OK;
}

static Status exchange(const Post *post, const void *source, const int64_t *source_start,
                       const int64_t *target_start, size_t item_size, void **target) {
    int ranks = size_of(post->comm), *from = NULL, *to = NULL;
    *target = pool_allocate(post->pool, target_start[ranks], item_size, false);
    TRY_ALL(post->comm, describe(post->pool, source_start, ranks, &from));
    TRY_ALL(post->comm, describe(post->pool, target_start, ranks, &to));
    MPI_Datatype type = item_type(item_size);
    MPI_Alltoallv(source, from, from + ranks, type, *target, to, to + ranks, type, post->comm);
    MPI_Type_free(&type);
    return ANDIAMO_OK;
}

Status post_open(Post *post, Pool *pool, MPI_Comm comm, size_t item_size) {
    int ranks = size_of(comm);
    *post = (Post){.comm = comm,
                   .pool = pool,
                   .item_size = item_size,
                   .sent_start = NEW_ZEROED(pool, int64_t, ranks + 1),
                   .received_start = NEW_ZEROED(pool, int64_t, ranks + 1),
                   .cursor = NEW(pool, int64_t, ranks)};
    return agree(comm, pool_status(pool));
}

Status post_allocate(Post *post) {
    int ranks = size_of(post->comm);
    MPI_Alltoall(post->sent_start + 1, 1, MPI_INT64_T, post->received_start + 1, 1, MPI_INT64_T,
                 post->comm);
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
    int ranks = size_of(comm), *layout = NULL;
    int64_t *start = NEW_ZEROED(pool, int64_t, ranks + 1);
    TRY_ALL(comm, pool_status(pool));
    MPI_Allgather(&count, 1, MPI_INT64_T, start + 1, 1, MPI_INT64_T, comm);
    int64_t total = accumulate_offsets(start, ranks);
    *all = (List){pool_allocate(pool, total, item_size, false), total, total};
    TRY_ALL(comm, describe(pool, start, ranks, &layout));
    MPI_Datatype type = item_type(item_size);
    MPI_Allgatherv(items, (int)count, type, all->items, layout, layout + ranks, type, comm);
    MPI_Type_free(&type);
    return ANDIAMO_OK;
}

#include "problems/custom/directory.h"

#include "base/post.h"
#include "base/ranks.h"

typedef struct Holder {
    int rank;
    LocalIndex index;
} Holder;

typedef struct Holding {
    GlobalIndex file_index;
    Holder holder;
} Holding;

static Status open_to_slab(Post *post, Pool *pool, const Slab *slab, size_t item_size,
                           const GlobalIndex *indices, int64_t count) {
    TRY(post_open(post, pool, slab->comm, item_size));
    for (int64_t i = 0; i < count; i++)
        post_reserve(post, slab_holder(slab, indices[i]), 1);
    return post_allocate(post);
}

Status directory_create(Pool *pool, const Slab *slab, const GlobalIndex *file_indices,
                        LocalIndex count, Directory *directory) {
    SCRATCH(scratch);
    Post post;
    int rank = rank_of(slab->comm);
    TRY(open_to_slab(&post, &scratch, slab, sizeof(Holding), file_indices, count));
    for (LocalIndex i = 0; i < count; i++)
        *(Holding *)post_slot(&post, slab_holder(slab, file_indices[i]), 1) =
            (Holding){file_indices[i], {rank, i}};
    TRY(post_deliver(&post));

    const Holding *holdings = post.received;
    int64_t *start = NEW_ZEROED(pool, int64_t, slab->count + 1);
    Holder *holders = NEW(pool, Holder, post.received_count);
    TRY_ALL(slab->comm, pool_status(pool));
    for (int64_t i = 0; i < post.received_count; i++)
        start[holdings[i].file_index - slab->first + 1]++;
    accumulate_offsets(start, slab->count);
    for (int64_t i = 0; i < post.received_count; i++)
        holders[start[holdings[i].file_index - slab->first]++] = holdings[i].holder;
    rewind_offsets(start, slab->count);
    *directory = (Directory){slab, start, holders};
    return ANDIAMO_OK;
}

static void address_holders(const Directory *directory, const Post *asked, Post *post,
                            bool reserving) {
    const Listed *items = asked->received;
    for (int64_t i = 0; i < asked->received_count; i++) {
        const int64_t *start = &directory->start[items[i].index - directory->slab->first];
        for (int64_t k = start[0]; k < start[1]; k++) {
            Holder holder = directory->holders[k];
            if (reserving)
                post_reserve(post, holder.rank, 1);
            else
                *(Listed *)post_slot(post, holder.rank, 1) = (Listed){holder.index, items[i].point};
        }
    }
}

Status directory_send(Pool *pool, const Directory *directory, const GlobalIndex *indices,
                      const Vec3 *points, int64_t count, List *received) {
    SCRATCH(scratch);
    const Slab *slab = directory->slab;
    Post asked, passed;
    TRY(open_to_slab(&asked, &scratch, slab, sizeof(Listed), indices, count));
    for (int64_t i = 0; i < count; i++)
        *(Listed *)post_slot(&asked, slab_holder(slab, indices[i]), 1) =
            (Listed){indices[i], points ? points[i] : vec3(0, 0, 0)};
    TRY(post_deliver(&asked));

    TRY(post_open(&passed, pool, slab->comm, sizeof(Listed)));
    address_holders(directory, &asked, &passed, true);
    TRY(post_allocate(&passed));
    address_holders(directory, &asked, &passed, false);
    TRY(post_deliver(&passed));
    *received = (List){passed.received, passed.received_count, 0};
    return ANDIAMO_OK;
}

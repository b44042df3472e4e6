/* Parts repeat the points on their borders. Their global ids tell which are the same; without
 * those, their positions do. */
#include "base/exchange.h"
#include "base/ranks.h"
#include "io/vtkhdf_layout.h"

#include <stdlib.h>
#include <string.h>

typedef struct Copy {
    Vec3 point;
    GlobalIndex id, stored;
} Copy;

static bool is_same_point(Vec3 a, Vec3 b) {
    return a.x == b.x && a.y == b.y && a.z == b.z;
}

/* Sends each stored point to a rank. They arrive in their stored order. */
static Status send_copies(const Slab *stored, const Vec3 *points, const GlobalIndex *ids,
                          const Slab *directory, Pool *pool, Exchange *exchange) {
    TRY(exchange_open(exchange, pool, stored->comm, sizeof(Copy)));
    for (LocalIndex i = 0; i < stored->count; i++)
        exchange_reserve(exchange, slab_holder(directory, ids[i]), 1);
    TRY(exchange_allocate(exchange));
    for (LocalIndex i = 0; i < stored->count; i++)
        *(Copy *)exchange_slot(exchange, slab_holder(directory, ids[i]), 1) =
            (Copy){points[i], ids[i], stored->first + i};
    return exchange_deliver(exchange);
}

/* Takes the ids for the vertices' indices, if they run from 0 without a gap and the copies of each
 * agree. Otherwise it leaves the joining without sources. */
static Status join_by_ids(const Slab *stored, const Vec3 *points, const GlobalIndex *ids,
                          Pool *pool, Joining *joining) {
    SCRATCH(scratch);
    Exchange exchange;
    Slab vertices;
    GlobalIndex largest = -1;
    for (LocalIndex i = 0; i < stored->count; i++)
        largest = LARGER(largest, ids[i] < 0 ? stored->total : ids[i]);
    MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_INT64_T, MPI_MAX, stored->comm);
    if (largest >= stored->total)
        return ANDIAMO_OK;
    TRY(slab_split(stored->comm, largest + 1, &vertices));
    TRY(send_copies(stored, points, ids, &vertices, &scratch, &exchange));
    const Copy *copies = exchange.received;
    GlobalIndex *sources = NEW(pool, GlobalIndex, vertices.count);
    TRY_COLLECTIVE(stored->comm, pool_status(pool));
    int64_t faults = 0;
    for (LocalIndex vertex = 0; vertex < vertices.count; vertex++)
        sources[vertex] = -1;
    for (int64_t i = 0; i < exchange.received_count; i++) {
        int64_t *first_copy = &sources[copies[i].id - vertices.first];
        *first_copy = *first_copy < 0 ? i : *first_copy;
        faults += !is_same_point(copies[i].point, copies[*first_copy].point);
    }
    for (LocalIndex vertex = 0; vertex < vertices.count; vertex++)
        if (sources[vertex] < 0)
            faults++;
        else
            sources[vertex] = copies[sources[vertex]].stored;
    joining->vertex_count = vertices.total;
    joining->sources = total_count(stored->comm, faults) == 0 ? sources : NULL;
    return ANDIAMO_OK;
}

static GlobalIndex hash_point(Vec3 point, GlobalIndex end) {
    uint64_t hash = 0, bits = 0;
    for (int axis = 0; axis < 3; axis++) {
        memcpy(&bits, &(double){point.at[axis] + 0.0}, sizeof bits); /* -0 is 0. */
        hash = mix_bits(hash + bits + GOLDEN_BITS);
    }
    return (GlobalIndex)(hash % (uint64_t)end);
}

static int compare_copies(const void *left, const void *right) {
    const Copy *a = left, *b = right;
    for (int axis = 0; axis < 3; axis++)
        if (a->point.at[axis] != b->point.at[axis])
            return a->point.at[axis] < b->point.at[axis] ? -1 : 1;
    return (a->stored > b->stored) - (a->stored < b->stored);
}

/* For each sorted copy, the first stored point of its vertex. Points of one part stay apart: at one
 * position, the k-th of every part make a vertex. `firsts` has room for all. */
static void match_copies(const List *part_starts, const Copy *copies, int64_t count,
                         GlobalIndex *firsts, GlobalIndex *originals) {
    for (int64_t i = 0, known = 0, k = 0, last_part = -1; i < count; i++, k++) {
        int64_t part = find_sorted(part_starts->items, part_starts->count, copies[i].stored);
        if (i > 0 && !is_same_point(copies[i].point, copies[i - 1].point))
            known = k = 0;
        if (part != last_part)
            k = 0;
        if (k == known)
            firsts[known++] = copies[i].stored;
        originals[i] = firsts[k];
        last_part = part;
    }
}

/* Gives each of this rank's stored points the first stored point of its vertex. */
static Status find_originals(const Layout *layout, const Vec3 *points, GlobalIndex *originals) {
    SCRATCH(scratch);
    Exchange exchange;
    const Slab *stored = &layout->slabs[ON_VERTICES];
    for (LocalIndex i = 0; i < stored->count; i++)
        originals[i] = hash_point(points[i], stored->total);
    TRY(send_copies(stored, points, originals, stored, &scratch, &exchange));
    Copy *copies = exchange.received;
    GlobalIndex *indices = NEW(&scratch, GlobalIndex, exchange.received_count),
                *matches = NEW(&scratch, GlobalIndex, exchange.received_count);
    TRY_COLLECTIVE(stored->comm, pool_status(&scratch));
    qsort(copies, (size_t)exchange.received_count, sizeof *copies, compare_copies);
    match_copies(&layout->part_starts, copies, exchange.received_count, indices, matches);
    for (int64_t i = 0; i < exchange.received_count; i++)
        indices[i] = copies[i].stored;
    return slab_store(stored, originals, sizeof *originals, indices, exchange.received_count,
                      matches);
}

/* Vertices are numbered in the order of their first stored points. */
static Status join_by_position(const Layout *layout, const Vec3 *points, Pool *pool,
                               Joining *joining) {
    SCRATCH(scratch);
    Slab vertices;
    const Slab *stored = &layout->slabs[ON_VERTICES];
    GlobalIndex *originals = NEW(&scratch, GlobalIndex, stored->count),
                *numbers = NEW_ZEROED(&scratch, GlobalIndex, stored->count);
    TRY_COLLECTIVE(stored->comm, pool_status(&scratch));
    TRY(find_originals(layout, points, originals));
    int64_t count = 0;
    for (LocalIndex i = 0; i < stored->count; i++)
        count += originals[i] == stored->first + i;
    GlobalIndex next = count_before(stored->comm, count);
    for (LocalIndex i = 0; i < stored->count; i++)
        if (originals[i] == stored->first + i)
            numbers[i] = next++;
    TRY(slab_fetch(stored, numbers, sizeof *numbers, originals, stored->count, joining->vertices));

    joining->vertex_count = total_count(stored->comm, count);
    TRY(slab_split(stored->comm, joining->vertex_count, &vertices));
    joining->sources = NEW(pool, GlobalIndex, vertices.count);
    TRY_COLLECTIVE(stored->comm, pool_status(pool));
    return slab_store(&vertices, joining->sources, sizeof *originals, joining->vertices,
                      stored->count, originals);
}

static Status check_finite(const Layout *layout, const Vec3 *points) {
    Mesh stored = {.name = (char *)layout->archive->path,
                   .vertices = layout->slabs[ON_VERTICES],
                   .points = (Vec3 *)points};
    return mesh_check_points(&stored);
}

Status join_parts(const Layout *layout, const Vec3 *points, Pool *pool, Joining *joining) {
    const Slab *stored = &layout->slabs[ON_VERTICES];
    *joining = (Joining){.vertex_count = stored->total};
    TRY_COLLECTIVE(stored->comm, check_finite(layout, points));
    if (layout->part_starts.count < 2 || stored->total == 0)
        return ANDIAMO_OK;
    joining->vertices = NEW(pool, GlobalIndex, stored->count);
    TRY_COLLECTIVE(stored->comm, pool_status(pool));
    if (total_count(stored->comm, !layout_has_field(layout, ON_VERTICES, POINT_IDS, 0)) == 0) {
        TRY_COLLECTIVE(stored->comm, layout_read_field(layout, ON_VERTICES, POINT_IDS, 0, INTEGERS,
                                                       joining->vertices));
        TRY(join_by_ids(stored, points, joining->vertices, pool, joining));
    }
    return joining->sources ? ANDIAMO_OK : join_by_position(layout, points, pool, joining);
}

#include "collision/search.h"

#include "collision/visitors.h"
#include "mesh/spatial_order.h"

#include <string.h>

enum {
    CHUNK_SIZE = 512,             /* Facets that a thread takes at a time. */
    GROUP_SIZE = 1 << TREE_SHIFT, /* Facets that search the tree together. */
    CROWD_SIZE = 64,              /* Facets that are tested against a group at a time. */
    QUEUE_SIZE = 64               /* Pairs that wait for the narrow phase. */
};

/* A corner, a side or a face. */
typedef struct Primitive {
    const SweptVertex *vertices[3];
    GlobalIndex cell;
} Primitive;

typedef struct Primitives {
    int count;
    Bounds bounds[3 * CROWD_SIZE];
    Primitive items[3 * CROWD_SIZE];
} Primitives;

/* The primitives of some facets. Lists of them can be tested with hardly a branch. */
typedef struct Crowd {
    int facet_count;
    Primitives corners, sides, faces;
} Crowd;

/* What the threads share. */
typedef struct Index {
    Vec3 origin;
    Surfaces bodies; /* With the facets in the tree's order. */
    Bounds *corners; /* By vertex. */
    Tree tree;
    List visitors;
    double clearance;
    bool with_crossings;
} Index;

typedef struct Found {
    Pool memory;
    List pairs;
} Found;

typedef struct Worker {
    const Index *index;
    Found *found;
    Crowd group, neighbours;
    bool meets_only_staying; /* Of the group. */
    int queued[PAIR_KINDS];
    Pair queues[PAIR_KINDS][QUEUE_SIZE];
} Worker;

static void flush_queue(Worker *worker, PairKind kind) {
    Pair *pairs = worker->queues[kind];
    SIMD_PICK(narrow_phase)->sweep(pairs, worker->queued[kind], worker->index->clearance);
    for (int i = 0; i < worker->queued[kind]; i++)
        if (pairs[i].near)
            APPEND(&worker->found->memory, &worker->found->pairs, Pair, pairs[i]);
    worker->queued[kind] = 0;
}

static void enqueue(Worker *worker, PairKind kind, const Primitive *first,
                    const Primitive *second) {
    Pair *pair = &worker->queues[kind][worker->queued[kind]++];
    for (int k = 0, size = first_size(kind); k < 4; k++)
        pair->vertices[k] = k < size ? first->vertices[k] : second->vertices[k - size];
    pair->kind = kind;
    pair->cells[0] = first->cell;
    pair->cells[1] = second->cell;
    if (worker->queued[kind] == QUEUE_SIZE)
        flush_queue(worker, kind);
}

static void test_crossing(Worker *worker, const Primitive *side, const Primitive *face) {
    const SweptVertex *const *corners = face->vertices;
    Vec3 place;
    if (segment_crosses_triangle((Vec3[]){side->vertices[0]->from, side->vertices[1]->from},
                                 (Vec3[]){corners[0]->from, corners[1]->from, corners[2]->from},
                                 &place))
        APPEND(&worker->found->memory, &worker->found->pairs, Pair,
               ((Pair){{side->vertices[0], corners[0], corners[1], corners[2]},
                       {side->cell, face->cell},
                       VERTEX_FACE,
                       .near = true,
                       .weights = {1}}));
}

/* Lists the others, from `first` on, that meet primitive i and share no vertex with it. The sizes
 * count the vertices of each. Returns how many there are. */
static inline int find_partners(const Primitives *own, int i, int own_size,
                                const Primitives *others, int first, int other_size,
                                int *partners) {
    Bounds bounds = own->bounds[i];
    int meeting = 0, count = 0;
    for (int j = first; j < others->count; j++) {
        partners[meeting] = j;
        meeting += bounds_meet(&bounds, &others->bounds[j]);
    }
    for (int j = 0; j < meeting; j++) {
        bool shared = false;
        for (int a = 0; a < own_size; a++)
            for (int b = 0; b < other_size; b++)
                shared |= own->items[i].vertices[a]->number ==
                          others->items[partners[j]].vertices[b]->number;
        partners[count] = partners[j];
        count += !shared;
    }
    return count;
}

static void test_crossings(Worker *worker, const Primitives *sides, const Primitives *faces) {
    int partners[3 * CROWD_SIZE];
    for (int i = 0; worker->index->with_crossings && i < sides->count; i++)
        for (int k = 0, n = find_partners(sides, i, 2, faces, 0, 3, partners); k < n; k++)
            test_crossing(worker, &sides->items[i], &faces->items[partners[k]]);
}

/* The two may be one and the same. */
static void test_crowds(Worker *worker, const Crowd *a, const Crowd *b) {
    int partners[3 * CROWD_SIZE];
    for (int i = 0; i < a->sides.count; i++)
        for (int k = 0,
                 n = find_partners(&a->sides, i, 2, &b->sides, a == b ? i + 1 : 0, 2, partners);
             k < n; k++)
            enqueue(worker, EDGE_EDGE, &a->sides.items[i], &b->sides.items[partners[k]]);
    for (int i = 0; i < a->corners.count; i++)
        for (int k = 0, n = find_partners(&a->corners, i, 1, &b->faces, 0, 3, partners); k < n; k++)
            enqueue(worker, VERTEX_FACE, &a->corners.items[i], &b->faces.items[partners[k]]);
    test_crossings(worker, &a->sides, &b->faces);
    if (a == b)
        return;
    for (int i = 0; i < a->faces.count; i++)
        for (int k = 0, n = find_partners(&a->faces, i, 3, &b->corners, 0, 1, partners); k < n; k++)
            enqueue(worker, VERTEX_FACE, &b->corners.items[partners[k]], &a->faces.items[i]);
    test_crossings(worker, &b->sides, &a->faces);
}

static void clear_crowd(Crowd *crowd) {
    crowd->facet_count = crowd->corners.count = crowd->sides.count = crowd->faces.count = 0;
}

static inline void offer(Primitives *list, Primitive primitive, Bounds bounds, bool wanted) {
    list->items[list->count] = primitive;
    list->bounds[list->count] = bounds;
    list->count += wanted;
}

static Bounds join_three(const Bounds *a, const Bounds *b, const Bounds *c) {
    Bounds two = bounds_join(a, b);
    return bounds_join(&two, c);
}

static inline void add_facet(Crowd *crowd, Primitive face, unsigned primitives,
                             const Bounds *const corners[3], const Bounds *bounds) {
    const SweptVertex *const *v = face.vertices;
    crowd->facet_count++;
    offer(&crowd->faces, face, *bounds, primitives & FACET_FACE);
    for (unsigned bits = primitives / FACET_CORNER & 7; bits; bits &= bits - 1) {
        int k = __builtin_ctz(bits);
        offer(&crowd->corners, (Primitive){{v[k]}, face.cell}, *corners[k], true);
    }
    for (int k = 0; k < 3; k++)
        offer(&crowd->sides, (Primitive){{v[k], v[(k + 1) % 3]}, face.cell},
              bounds_join(corners[k], corners[(k + 1) % 3]), primitives & FACET_SIDE << k);
}

static inline void add_leaf(const Index *index, LocalIndex leaf, Crowd *crowd) {
    const Facet *facet = &index->bodies.facets[leaf];
    const LocalIndex *v = facet->corners;
    const SweptVertex *vertices = index->bodies.vertices;
    add_facet(
        crowd, (Primitive){{&vertices[v[0]], &vertices[v[1]], &vertices[v[2]]}, facet->cell},
        facet->primitives,
        (const Bounds *[]){&index->corners[v[0]], &index->corners[v[1]], &index->corners[v[2]]},
        &index->tree.levels[0][leaf]);
}

static void add_neighbour(void *context, LocalIndex leaf) {
    Worker *worker = context;
    if (worker->meets_only_staying && !facet_stays(&worker->index->bodies.facets[leaf]))
        return;
    add_leaf(worker->index, leaf, &worker->neighbours);
    if (worker->neighbours.facet_count < CROWD_SIZE)
        return;
    test_crowds(worker, &worker->group, &worker->neighbours);
    clear_crowd(&worker->neighbours);
}

/* Against the leaves from `first` on. */
static void search_group(Worker *worker, const Bounds *bounds, LocalIndex first) {
    tree_search(&worker->index->tree, bounds, first, add_neighbour, worker);
    if (worker->neighbours.facet_count > 0)
        test_crowds(worker, &worker->group, &worker->neighbours);
    clear_crowd(&worker->neighbours);
    clear_crowd(&worker->group);
}

static void search_leaves(Worker *worker, LocalIndex first, LocalIndex end) {
    const Tree *tree = &worker->index->tree;
    for (LocalIndex leaf = first; leaf < end; leaf++)
        add_leaf(worker->index, leaf, &worker->group);
    test_crowds(worker, &worker->group, &worker->group);
    search_group(worker, &tree->levels[tree->level_count > 1][first / GROUP_SIZE], end);
}

static Bounds add_visitor(Worker *worker, const Visitor *visitor) {
    const SweptVertex *v = visitor->vertices;
    Bounds corners[3];
    for (int k = 0; k < 3; k++)
        corners[k] = vertex_bounds(&v[k], worker->index->origin);
    Bounds bounds = join_three(&corners[0], &corners[1], &corners[2]);
    add_facet(&worker->group, (Primitive){{v, v + 1, v + 2}, visitor->cell}, visitor->primitives,
              (const Bounds *[]){corners, corners + 1, corners + 2}, &bounds);
    return bounds;
}

/* Searches for the first visitor and those that share its group. Returns how many that is. */
static int search_visitors(Worker *worker, const Visitor *first, int64_t most) {
    Bounds bounds = add_visitor(worker, first);
    int count = 1;
    for (; count < SMALLER(most, GROUP_SIZE) && first->group >= 0 &&
           first[count].group == first->group &&
           first[count].meets_only_staying == first->meets_only_staying;
         count++) {
        Bounds next = add_visitor(worker, &first[count]);
        bounds = bounds_join(&bounds, &next);
    }
    worker->meets_only_staying = first->meets_only_staying;
    search_group(worker, &bounds, 0);
    return count;
}

/* The items are this rank's own facets, and then the visitors. */
static void search_chunk(const Index *index, int64_t begin, int64_t end, Found *found) {
    Worker worker = {index, .found = found};
    LocalIndex own = index->bodies.facet_count;
    for (int64_t item = begin; item < SMALLER(end, own); item += GROUP_SIZE)
        search_leaves(&worker, (LocalIndex)item, (LocalIndex)SMALLER(item + GROUP_SIZE, own));
    for (int64_t item = LARGER(begin, own); item < end;)
        item += search_visitors(&worker, (const Visitor *)index->visitors.items + (item - own),
                                end - item);
    for (PairKind kind = 0; kind < PAIR_KINDS; kind++)
        flush_queue(&worker, kind);
}

/* Bounds are in single precision, so they are taken about a point among the bodies. */
static Vec3 find_origin(MPI_Comm comm, const Surfaces *bodies) {
    Vec3 origin = vec3(INFINITY, INFINITY, INFINITY);
    if (bodies->facet_count > 0)
        origin = bodies->vertices[bodies->facets[0].corners[0]].from;
    MPI_Allreduce(MPI_IN_PLACE, origin.at, 3, MPI_DOUBLE, MPI_MIN, comm);
    return isfinite(origin.x) ? origin : vec3(0, 0, 0);
}

static Status index_bodies(Pool *pool, const Surfaces *bodies, Index *index) {
    SCRATCH(scratch);
    LocalIndex count = bodies->facet_count, vertex_count = 0;
    Vec3 *centres = NEW(&scratch, Vec3, count);
    LocalIndex *order = NEW(&scratch, LocalIndex, count);
    TRY(pool_status(&scratch));
    for (LocalIndex i = 0; i < count; i++) {
        centres[i] = vec3(0, 0, 0);
        for (int k = 0; k < 3; k++) {
            LocalIndex corner = bodies->facets[i].corners[k];
            centres[i] = vec3_add(centres[i], bodies->vertices[corner].from);
            vertex_count = LARGER(vertex_count, corner + 1);
        }
    }
    TRY(spatial_order(centres, count, 1 << TREE_SHIFT, order));

    Facet *facets = NEW(pool, Facet, count);
    Bounds *leaves = NEW(pool, Bounds, count), *corners = NEW(pool, Bounds, vertex_count);
    TRY(pool_status(pool));
#pragma omp parallel for schedule(static)
    for (LocalIndex vertex = 0; vertex < vertex_count; vertex++)
        corners[vertex] = vertex_bounds(&bodies->vertices[vertex], index->origin);
#pragma omp parallel for schedule(static)
    for (LocalIndex i = 0; i < count; i++) {
        facets[i] = bodies->facets[order[i]];
        const LocalIndex *v = facets[i].corners;
        leaves[i] = join_three(&corners[v[0]], &corners[v[1]], &corners[v[2]]);
    }
    index->bodies = (Surfaces){count, facets, bodies->vertices};
    index->corners = corners;
    return tree_create(pool, leaves, count, &index->tree);
}

static Status search_index(Pool *pool, const Index *index, List *pairs) {
    SCRATCH(scratch);
    int64_t items = index->bodies.facet_count + index->visitors.count;
    int64_t chunks = divide_up(items, CHUNK_SIZE), total = 0;
    Found *found = NEW_ZEROED(&scratch, Found, chunks);
    TRY(pool_status(&scratch));
#pragma omp parallel for schedule(dynamic) reduction(+ : total)
    for (int64_t chunk = 0; chunk < chunks; chunk++) {
        search_chunk(index, chunk * CHUNK_SIZE, SMALLER((chunk + 1) * CHUNK_SIZE, items),
                     &found[chunk]);
        total += found[chunk].pairs.count;
    }
    *pairs = (List){NEW(pool, Pair, total), 0, total};
    for (int64_t chunk = 0; chunk < chunks; chunk++) {
        const List *own = &found[chunk].pairs;
        if (pairs->items && own->count > 0)
            memcpy(EXTEND(pool, pairs, Pair, own->count), own->items,
                   (size_t)own->count * sizeof(Pair));
        pool_adopt(&scratch, &found[chunk].memory);
    }
    return pools_status(&scratch, pool);
}

static Status run_search(Pool *pool, CollisionSearch search, bool with_crossings, List *pairs) {
    SCRATCH(scratch);
    Index index = {.origin = find_origin(search.comm, search.bodies),
                   .clearance = search.clearance,
                   .with_crossings = with_crossings};
    TRY_COLLECTIVE(search.comm, index_bodies(&scratch, search.bodies, &index));
    TRY(exchange_visitors(pool, search.comm, &index.bodies, &index.tree, search.obstacles,
                          index.origin, &index.visitors));
    return agree(search.comm, search_index(pool, &index, pairs));
}

Status find_pairs(Pool *pool, CollisionSearch search, List *pairs) {
    return run_search(pool, search, false, pairs);
}

Status find_intersections(Pool *pool, CollisionSearch search, List *pairs) {
    return run_search(pool, search, true, pairs);
}

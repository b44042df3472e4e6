#include "collision/search.h"

#include "collision/visitors.h"
#include "mesh/spatial_order.h"

#include <string.h>

enum {
    CHUNK_SIZE = 512, /* Facets that a thread takes at a time. */
    QUEUE_SIZE = 64   /* Pairs that wait for the narrow phase. */
};

/* A facet with what the tests of its primitives need. */
typedef struct Probe {
    const SweptVertex *vertices[3];
    const Bounds *corners[3], *bounds;
    unsigned primitives;
    GlobalIndex cell;
} Probe;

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
    Probe probe;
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

static void enqueue(Worker *worker, PairKind kind, const SweptVertex *const vertices[4],
                    const Probe *first, const Probe *second) {
    Pair *pair = &worker->queues[kind][worker->queued[kind]++];
    memcpy((void *)pair->vertices, (const void *)vertices, sizeof pair->vertices);
    pair->kind = kind;
    pair->cells[0] = first->cell;
    pair->cells[1] = second->cell;
    if (worker->queued[kind] == QUEUE_SIZE)
        flush_queue(worker, kind);
}

/* The primitives that lie on any of the corners in a set of three bits. */
static unsigned primitives_at(unsigned corners) {
    return corners * FACET_CORNER | ((corners | corners >> 1 | corners << 2) & 7) * FACET_SIDE;
}

static void test_crossing(Worker *worker, const Probe *a, int side, const Probe *b) {
    const SweptVertex *const *face = b->vertices;
    Vec3 place;
    if (segment_crosses_triangle(
            (Vec3[]){a->vertices[side]->from, a->vertices[(side + 1) % 3]->from},
            (Vec3[]){face[0]->from, face[1]->from, face[2]->from}, &place))
        APPEND(&worker->found->memory, &worker->found->pairs, Pair,
               ((Pair){{a->vertices[side], face[0], face[1], face[2]},
                       {a->cell, b->cell},
                       VERTEX_FACE,
                       .near = true,
                       .weights = {1}}));
}

/* `loose` has the primitives of a that share no vertex with b. */
static void test_against_face(Worker *worker, const Probe *a, unsigned loose, const Probe *b) {
    if (!(b->primitives & FACET_FACE))
        return;
    for (int k = 0; k < 3; k++) {
        if (loose & FACET_CORNER << k && bounds_meet(a->corners[k], b->bounds))
            enqueue(worker, VERTEX_FACE,
                    (const SweptVertex *[]){a->vertices[k], b->vertices[0], b->vertices[1],
                                            b->vertices[2]},
                    a, b);
        if (worker->index->with_crossings && loose & FACET_SIDE << k)
            test_crossing(worker, a, k, b);
    }
}

static Probe probe_of(const Index *index, LocalIndex leaf) {
    const Facet *facet = &index->bodies.facets[leaf];
    Probe probe = {.bounds = &index->tree.levels[0][leaf],
                   .primitives = facet->primitives,
                   .cell = facet->cell};
    for (int k = 0; k < 3; k++) {
        probe.vertices[k] = &index->bodies.vertices[facet->corners[k]];
        probe.corners[k] = &index->corners[facet->corners[k]];
    }
    return probe;
}

static void test_facets(void *context, LocalIndex leaf) {
    Worker *worker = context;
    Probe other = probe_of(worker->index, leaf);
    const Probe *a = &worker->probe, *b = &other;
    unsigned twins[3] = {0}, shared = 0; /* For each corner of a, those of b that are the same. */
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 3; j++)
            twins[i] |= (unsigned)(a->vertices[i]->number == b->vertices[j]->number) << j;
        shared |= (unsigned)(twins[i] != 0) << i;
    }
    test_against_face(worker, a, a->primitives & ~primitives_at(shared), b);
    test_against_face(worker, b, b->primitives & ~primitives_at(twins[0] | twins[1] | twins[2]), a);
    for (int i = 0; i < 3; i++) {
        int after_i = (i + 1) % 3;
        unsigned loose = b->primitives & ~primitives_at(twins[i] | twins[after_i]);
        if (!(a->primitives & FACET_SIDE << i) || !(loose & 7 * FACET_SIDE))
            continue;
        Bounds side = bounds_join(a->corners[i], a->corners[after_i]);
        for (int j = 0; j < 3; j++) {
            int after_j = (j + 1) % 3;
            if (!(loose & FACET_SIDE << j))
                continue;
            Bounds other_side = bounds_join(b->corners[j], b->corners[after_j]);
            if (bounds_meet(&side, &other_side))
                enqueue(worker, EDGE_EDGE,
                        (const SweptVertex *[]){a->vertices[i], a->vertices[after_i],
                                                b->vertices[j], b->vertices[after_j]},
                        a, b);
        }
    }
}

static Bounds join_three(const Bounds *a, const Bounds *b, const Bounds *c) {
    Bounds two = bounds_join(a, b);
    return bounds_join(&two, c);
}

/* The items are this rank's own facets, and then the visitors. */
static void search_chunk(const Index *index, int64_t begin, int64_t end, Found *found) {
    Worker worker = {index, .found = found};
    for (int64_t item = begin; item < end; item++) {
        if (item < index->bodies.facet_count) {
            worker.probe = probe_of(index, (LocalIndex)item);
            tree_search(&index->tree, worker.probe.bounds, (LocalIndex)item + 1, test_facets,
                        &worker);
            continue;
        }
        const Visitor *visitor =
            (const Visitor *)index->visitors.items + (item - index->bodies.facet_count);
        Bounds corners[3], bounds;
        worker.probe =
            (Probe){.bounds = &bounds, .primitives = visitor->primitives, .cell = visitor->cell};
        for (int k = 0; k < 3; k++) {
            corners[k] = vertex_bounds(&visitor->vertices[k], index->origin);
            worker.probe.vertices[k] = &visitor->vertices[k];
            worker.probe.corners[k] = &corners[k];
        }
        bounds = join_three(&corners[0], &corners[1], &corners[2]);
        tree_search(&index->tree, &bounds, 0, test_facets, &worker);
    }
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

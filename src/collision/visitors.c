#include "collision/visitors.h"

#include "base/exchange.h"
#include "base/ranks.h"

enum {
    COVER_SIZE = 64 /* Bounds for each rank, at most. */
};

typedef struct Patch {
    Bounds bounds;
    int rank;
} Patch;

typedef struct Visit {
    const Surfaces *surfaces;
    const Facet *facet;
    LocalIndex group;
    int rank;
} Visit;

typedef struct Planner {
    Pool *pool;
    const Patch *patches; /* In rank order. */
    int own_rank;
    bool to_all;
    bool has_neighbour; /* Whether the group of the last facet meets another rank's cover. */
    Visit visit;        /* The last. */
    List visits;
} Planner;

static void plan_visit(void *context, LocalIndex patch) {
    Planner *planner = context;
    int rank = planner->patches[patch].rank;
    bool is_wanted = planner->to_all || rank < planner->own_rank ||
                     (rank > planner->own_rank && !facet_stays(planner->visit.facet));
    if (rank == planner->visit.rank || !is_wanted)
        return;
    planner->visit.rank = rank;
    APPEND(planner->pool, &planner->visits, Visit, planner->visit);
}

static void note_neighbour(void *context, LocalIndex patch) {
    Planner *planner = context;
    planner->has_neighbour |= planner->patches[patch].rank != planner->own_rank;
}

/* Most groups of facets are near no other rank, which one search shows for all of a group. */
static void plan_bodies(Planner *planner, const Surfaces *bodies, const Tree *tree,
                        const Tree *covers) {
    for (LocalIndex i = 0; i < bodies->facet_count; i++) {
        LocalIndex group = i >> TREE_SHIFT;
        if (i == group << TREE_SHIFT) {
            planner->has_neighbour = false;
            tree_search(covers, &tree->levels[tree->level_count > 1][group], 0, note_neighbour,
                        planner);
        }
        planner->visit = (Visit){bodies, &bodies->facets[i], group, -1};
        if (planner->has_neighbour)
            tree_search(covers, &tree->levels[0][i], 0, plan_visit, planner);
    }
}

static Status gather_covers(Pool *pool, MPI_Comm comm, const Tree *tree, List *patches,
                            Tree *covers) {
    Patch own[COVER_SIZE];
    int level = 0;
    while (tree->counts[level] > COVER_SIZE)
        level++;
    for (LocalIndex i = 0; i < tree->counts[level]; i++)
        own[i] = (Patch){tree->levels[level][i], rank_of(comm)};
    TRY(gather_everywhere(pool, comm, own, tree->counts[level], sizeof(Patch), patches));
    Bounds *leaves = NEW(pool, Bounds, patches->count);
    TRY_COLLECTIVE(comm, pool_status(pool));
    for (int64_t i = 0; i < patches->count; i++)
        leaves[i] = ((const Patch *)patches->items)[i].bounds;
    return agree(comm, tree_create(pool, leaves, (LocalIndex)patches->count, covers));
}

Status exchange_visitors(Pool *pool, MPI_Comm comm, const Surfaces *bodies, const Tree *tree,
                         const Surfaces *obstacles, Vec3 origin, List *visitors) {
    SCRATCH(scratch);
    List patches;
    Tree covers;
    TRY(gather_covers(&scratch, comm, tree, &patches, &covers));
    Planner planner = {&scratch, patches.items, .own_rank = rank_of(comm)};
    if (size_of(comm) > 1)
        plan_bodies(&planner, bodies, tree, &covers);
    planner.to_all = true;
    for (LocalIndex i = 0; i < obstacles->facet_count; i++) {
        const Facet *facet = &obstacles->facets[i];
        Bounds bounds = vertex_bounds(&obstacles->vertices[facet->corners[0]], origin);
        for (int k = 1; k < 3; k++) {
            Bounds corner = vertex_bounds(&obstacles->vertices[facet->corners[k]], origin);
            bounds = bounds_join(&bounds, &corner);
        }
        planner.visit = (Visit){obstacles, facet, -1, -1};
        tree_search(&covers, &bounds, 0, plan_visit, &planner);
    }
    TRY_COLLECTIVE(comm, pool_status(&scratch));

    Exchange exchange;
    const Visit *visits = planner.visits.items;
    TRY(exchange_open(&exchange, pool, comm, sizeof(Visitor)));
    for (int64_t i = 0; i < planner.visits.count; i++)
        exchange_reserve(&exchange, visits[i].rank, 1);
    TRY(exchange_allocate(&exchange));
    for (int64_t i = 0; i < planner.visits.count; i++) {
        const Facet *facet = visits[i].facet;
        Visitor *visitor = exchange_slot(&exchange, visits[i].rank, 1);
        *visitor = (Visitor){.primitives = facet->primitives,
                             .cell = facet->cell,
                             .group = visits[i].group,
                             .meets_only_staying = visits[i].surfaces != obstacles &&
                                                   visits[i].rank < planner.own_rank};
        for (int k = 0; k < 3; k++)
            visitor->vertices[k] = visits[i].surfaces->vertices[facet->corners[k]];
    }
    TRY(exchange_deliver(&exchange));
    *visitors = (List){exchange.received, exchange.received_count, exchange.received_count};
    return ANDIAMO_OK;
}

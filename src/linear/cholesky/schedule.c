/* A phase takes whole subtrees of what is left. Starting from the roots, the heaviest subtree is
 * cut open, and its top put off to a later phase, for as long as that shortens the estimated time.
 */
#include "linear/cholesky/schedule.h"

#include <stdlib.h>
#include <string.h>

/* Weights count entries of the factor. */
enum {
    BARRIER_WEIGHT = 20000,
    CUTS_PER_THREAD = 200,
    UNASSIGNED = -1
};

typedef struct Subtree {
    int64_t weight;
    LocalIndex root;
} Subtree;

typedef struct Planner {
    const Structure *structure;
    Schedule *schedule;
    int64_t *weights;  /* Of what is left of each subtree. */
    int64_t *loads;    /* By thread. */
    Subtree *subtrees; /* The lightest first. */
    LocalIndex count;
    int64_t total, postponed;
} Planner;

static int64_t own_weight(const Supernode *supernode) {
    return (int64_t)(supernode->width + 6) * (supernode->width / 2 + supernode->height + 8);
}

static int compare_subtrees(const void *left, const void *right) {
    const Subtree *a = left, *b = right;
    return a->weight != b->weight ? (a->weight > b->weight ? 1 : -1) : a->root - b->root;
}

static void start_from_roots(Planner *planner) {
    const Structure *structure = planner->structure;
    memset(planner->weights, 0, (size_t)structure->supernode_count * sizeof(int64_t));
    planner->count = 0;
    planner->total = planner->postponed = 0;
    for (LocalIndex i = 0; i < structure->supernode_count; i++) {
        const Supernode *supernode = &structure->supernodes[i];
        if (planner->schedule->share_of[i] != UNASSIGNED)
            continue;
        planner->weights[i] += own_weight(supernode);
        planner->total += own_weight(supernode);
        if (supernode->parent >= 0)
            planner->weights[supernode->parent] += planner->weights[i];
        else
            planner->subtrees[planner->count++] = (Subtree){planner->weights[i], i};
    }
    qsort(planner->subtrees, (size_t)planner->count, sizeof(Subtree), compare_subtrees);
}

static void cut_heaviest(Planner *planner) {
    const Supernode *supernodes = planner->structure->supernodes;
    const Supernode *top = &supernodes[planner->subtrees[--planner->count].root];
    planner->postponed += own_weight(top);
    for (LocalIndex child = top->child; child >= 0; child = supernodes[child].sibling) {
        if (planner->weights[child] == 0)
            continue;
        LocalIndex at = planner->count++;
        for (; at > 0 && planner->subtrees[at - 1].weight > planner->weights[child]; at--)
            planner->subtrees[at] = planner->subtrees[at - 1];
        planner->subtrees[at] = (Subtree){planner->weights[child], child};
    }
}

/* Gives the `limit` heaviest subtrees, each in turn, to the least loaded thread, and returns the
 * highest load. Records the shares of the roots unless first_share is UNASSIGNED. */
static int64_t deal(Planner *planner, LocalIndex limit, LocalIndex first_share) {
    int threads = planner->schedule->threads;
    int64_t *loads = memset(planner->loads, 0, (size_t)threads * sizeof *loads), highest = 0;
    for (LocalIndex i = planner->count - 1; i >= LARGER(planner->count - limit, 0); i--) {
        int idlest = 0;
        for (int thread = 1; thread < threads; thread++)
            idlest = loads[thread] < loads[idlest] ? thread : idlest;
        loads[idlest] += planner->subtrees[i].weight;
        highest = LARGER(highest, loads[idlest]);
        if (first_share != UNASSIGNED)
            planner->schedule->share_of[planner->subtrees[i].root] = first_share + idlest;
    }
    return highest;
}

/* The number of cuts that is best; -1 if one thread should do all that is left. */
static int choose_cuts(Planner *planner) {
    int threads = planner->schedule->threads, best_cuts = -1;
    start_from_roots(planner);
    int64_t best = planner->total - BARRIER_WEIGHT;
    for (int cuts = 0; threads > 1 && cuts < CUTS_PER_THREAD * threads && planner->count > 0;
         cuts++) {
        int64_t even = (planner->total - planner->postponed) / threads;
        int64_t highest = deal(planner, 4 * threads, UNASSIGNED);
        if (LARGER(highest, even) + planner->postponed < best)
            best = LARGER(highest, even) + planner->postponed, best_cuts = cuts;
        if (even + planner->postponed >= best)
            break;
        cut_heaviest(planner);
    }
    return best_cuts;
}

/* Returns whether supernodes are left. */
static bool plan_phase(Planner *planner) {
    const Structure *structure = planner->structure;
    Schedule *schedule = planner->schedule;
    LocalIndex first_share = schedule->phase_count++ * schedule->threads;
    int cuts = choose_cuts(planner);
    start_from_roots(planner);
    for (int i = 0; i < cuts; i++)
        cut_heaviest(planner);
    if (cuts >= 0)
        deal(planner, planner->count, first_share);
    for (LocalIndex i = structure->supernode_count - 1; i >= 0; i--) {
        LocalIndex parent = structure->supernodes[i].parent;
        if (schedule->share_of[i] == UNASSIGNED && (cuts < 0 || parent >= 0))
            schedule->share_of[i] = cuts < 0 ? first_share : schedule->share_of[parent];
    }
    return cuts > 0;
}

Status schedule_create(Pool *pool, const Structure *structure, int threads, Schedule *schedule) {
    SCRATCH(scratch);
    LocalIndex count = structure->supernode_count;
    *schedule = (Schedule){.threads = threads,
                           .share_of = NEW(pool, LocalIndex, count),
                           .sequence = NEW(pool, LocalIndex, count)};
    Planner planner = {.structure = structure,
                       .schedule = schedule,
                       .weights = NEW(&scratch, int64_t, count),
                       .loads = NEW(&scratch, int64_t, threads),
                       .subtrees = NEW(&scratch, Subtree, count)};
    TRY(pools_status(pool, &scratch));
    for (LocalIndex i = 0; i < count; i++)
        schedule->share_of[i] = UNASSIGNED;
    while (plan_phase(&planner))
        ;

    int shares = schedule->phase_count * threads;
    int64_t *start = schedule->share_start = NEW_ZEROED(pool, int64_t, shares + 1);
    TRY(pool_status(pool));
    for (LocalIndex i = 0; i < count; i++)
        start[schedule->share_of[i] + 1]++;
    accumulate_offsets(start, shares);
    for (LocalIndex i = 0; i < count; i++)
        schedule->sequence[start[schedule->share_of[i]]++] = i;
    rewind_offsets(start, shares);
    return ANDIAMO_OK;
}

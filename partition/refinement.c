/* Label propagation. A node also moves where that gains nothing, so a step in a border wanders
 * until it meets one of the other sign. Such moves lean towards the lighter part. They are tabu for
 * a node that has just moved, so that a step keeps its direction and travels far. */
#include "partition/refinement.h"

#include "base/ranks.h"
#include "partition/halo.h"

#include <math.h>
#include <string.h>

enum {
    MOST_SWEEPS = 200, /* Of wandering, and again of balancing. */
    PATIENCE = 20,     /* Sweeps in which the cut must fall by the least gain. */
    TABU_SWEEPS = 8
};

static const double least_gain = 0.003, most_imbalance = 0.01, most_chance = 0.6;

typedef struct Refinement {
    const Graph *band;
    int parts;
    LocalIndex count, *nodes; /* Those that may move. */
    LocalIndex *neighbours;   /* As the band's, into the labels. */
    Halo halo;
    int *labels;    /* The part of each node of the slab, and then of each ghost. */
    int *moves;     /* For each node that may move: where it goes in this sweep. */
    int *tabu_ends; /* For each node of the slab: the first sweep in which it may wander again. */
    int64_t *loads;
    double mean_load, most_load;
    double border_load; /* The cost of the nodes at one part's border, on average. */
    bool wanders;
} Refinement;

static Status link_neighbours(Pool *pool, Refinement *self) {
    SCRATCH(scratch);
    const Graph *band = self->band;
    const Slab *nodes = &band->nodes;
    int64_t arcs = band->start[nodes->count], ghost_count = 0;
    int ranks = size_of(nodes->comm);
    GlobalIndex *ghosts = NEW(&scratch, GlobalIndex, arcs);
    GlobalIndex *firsts = NEW(&scratch, GlobalIndex, ranks + 1);
    self->neighbours = NEW(pool, LocalIndex, arcs);
    TRY_COLLECTIVE(nodes->comm, pools_status(&scratch, pool));
    for (int64_t k = 0; k < arcs; k++)
        if (!slab_holds(nodes, band->neighbours[k]))
            ghosts[ghost_count++] = band->neighbours[k];
    ghost_count = sort_unique(ghosts, ghost_count);
    for (int64_t k = 0; k < arcs; k++)
        self->neighbours[k] = (LocalIndex)(slab_holds(nodes, band->neighbours[k])
                                               ? band->neighbours[k] - nodes->first
                                               : nodes->count + find_sorted(ghosts, ghost_count,
                                                                            band->neighbours[k]));
    for (int rank = 0; rank <= ranks; rank++)
        firsts[rank] = SMALLER(rank * nodes->per_rank, nodes->total);
    self->labels = NEW(pool, int, nodes->count + ghost_count);
    TRY_COLLECTIVE(nodes->comm, pool_status(pool));
    return halo_create(nodes->comm, firsts, ghosts, (LocalIndex)ghost_count, MPI_INT, 1,
                       &self->halo);
}

static int links_to(const Refinement *self, LocalIndex node, int part) {
    int count = 0;
    for (int64_t k = self->band->start[node]; k < self->band->start[node + 1]; k++)
        count += self->labels[self->neighbours[k]] == part;
    return count;
}

/* Neighbours that move at once may undo each other's gain, so even a good move is left to chance.
 */
static double chance_of_move(const Refinement *self, int from, int to, int gain) {
    double lean = 2 * (double)(self->loads[from] - self->loads[to]) / self->border_load;
    if (gain < 0)
        return (double)self->loads[from] > self->most_load ? ldexp(lean, 2 * gain) : 0;
    if (!self->wanders || (double)self->loads[to] > self->most_load)
        return fmin(lean, most_chance);
    return fmin(0.4 * (1 + gain) + lean, most_chance);
}

/* Tries the part of one neighbour, picked at random. */
static int choose_part(const Refinement *self, LocalIndex node, int sweep) {
    const Graph *band = self->band;
    int64_t first = band->start[node], degree = band->start[node + 1] - first;
    uint64_t bits = mix_bits((uint64_t)(band->nodes.first + node) + (uint64_t)sweep * GOLDEN_BITS);
    int from = self->labels[node], to = from;
    for (int64_t k = (int64_t)(bits % (uint64_t)degree); to == from; k = k + 1 < degree ? k + 1 : 0)
        to = self->labels[self->neighbours[first + k]];
    int gain = links_to(self, node, to) - links_to(self, node, from);
    if (gain == 0 && self->wanders && sweep < self->tabu_ends[node])
        return from;
    return (double)(bits >> 11) * 0x1p-53 < chance_of_move(self, from, to, gain) ? to : from;
}

/* After the changes of the parts' loads. */
enum {
    CUT_ARCS,
    BORDER_COST,
    TOTALS
};

/* Chooses the moves, and sums what they would change, and the state before them. */
static void sweep_nodes(Refinement *self, int sweep, int64_t *sums) {
    const Graph *band = self->band;
    int64_t cut = 0, border = 0;
#pragma omp parallel for schedule(static) reduction(+ : cut, border)
    for (LocalIndex i = 0; i < self->count; i++) {
        LocalIndex node = self->nodes[i];
        int64_t foreign =
            band->start[node + 1] - band->start[node] - links_to(self, node, self->labels[node]);
        self->moves[i] = foreign > 0 ? choose_part(self, node, sweep) : self->labels[node];
        cut += foreign;
        border += foreign > 0 ? band->costs[node] : 0;
    }
    memset(sums, 0, (size_t)self->parts * sizeof *sums);
    for (LocalIndex i = 0; i < self->count; i++)
        if (self->moves[i] != self->labels[self->nodes[i]]) {
            sums[self->labels[self->nodes[i]]] -= band->costs[self->nodes[i]];
            sums[self->moves[i]] += band->costs[self->nodes[i]];
        }
    sums[self->parts + CUT_ARCS] = cut;
    sums[self->parts + BORDER_COST] = border;
    MPI_Allreduce(MPI_IN_PLACE, sums, self->parts + TOTALS, MPI_INT64_T, MPI_SUM, band->nodes.comm);
}

static double heaviest_load(const Refinement *self) {
    int64_t heaviest = 0;
    for (int part = 0; part < self->parts; part++)
        heaviest = LARGER(heaviest, self->loads[part]);
    return (double)heaviest;
}

/* The cut is that before the moves. */
static Status move_nodes(Refinement *self, int sweep, int64_t *sums, double *cut) {
    TRY(halo_update(&self->halo, self->labels, self->labels + self->band->nodes.count));
    sweep_nodes(self, sweep, sums);
    for (LocalIndex i = 0; i < self->count; i++)
        if (self->labels[self->nodes[i]] != self->moves[i]) {
            self->labels[self->nodes[i]] = self->moves[i];
            self->tabu_ends[self->nodes[i]] = sweep + TABU_SWEEPS;
        }
    for (int part = 0; part < self->parts; part++)
        self->loads[part] += sums[part];
    self->border_load = fmax((double)sums[self->parts + BORDER_COST] / self->parts, 1);
    *cut = (double)sums[self->parts + CUT_ARCS];
    return ANDIAMO_OK;
}

/* Wandering leaves the loads noisy, so a last phase only evens them out. */
static Status propagate(Refinement *self, int64_t *sums, bool *improved) {
    self->most_load = fmax((1 + most_imbalance) * self->mean_load, heaviest_load(self));
    double first = 0, cut = 0, mark = INFINITY;
    int sweep = 0;
    self->border_load = self->mean_load;
    self->wanders = true;
    for (int end = PATIENCE; sweep < SMALLER(end, MOST_SWEEPS); sweep++) {
        TRY(move_nodes(self, sweep, sums, &cut));
        first = sweep == 0 ? cut : first;
        if (cut < (1 - least_gain) * mark)
            mark = cut, end = sweep + PATIENCE;
    }
    self->wanders = false;
    for (int end = sweep + MOST_SWEEPS; sweep < end && heaviest_load(self) > self->most_load;
         sweep++)
        TRY(move_nodes(self, sweep, sums, &cut));
    *improved = cut < first && heaviest_load(self) <= self->most_load;
    return ANDIAMO_OK;
}

static void release_refinement(Refinement *self) {
    halo_release(&self->halo);
}

Status refine_parts(const Graph *band, int parts, const int64_t *loads, int *node_parts) {
    SCRATCH(scratch);
    const Slab *nodes = &band->nodes;
    SCOPED(release_refinement) Refinement self = {.band = band, .parts = parts};
    int64_t *sums = NEW(&scratch, int64_t, parts + TOTALS);
    bool improved = false;
    self.loads = NEW(&scratch, int64_t, parts);
    self.nodes = NEW(&scratch, LocalIndex, nodes->count);
    self.moves = NEW(&scratch, int, nodes->count);
    self.tabu_ends = NEW_ZEROED(&scratch, int, nodes->count);
    TRY(link_neighbours(&scratch, &self));
    for (int part = 0; part < parts; part++) {
        self.loads[part] = loads[part];
        self.mean_load += (double)loads[part] / parts;
    }
    for (LocalIndex node = 0; node < nodes->count; node++) {
        self.labels[node] = node_parts[node];
        if (band->start[node + 1] > band->start[node])
            self.nodes[self.count++] = node;
    }
    TRY(propagate(&self, sums, &improved));
    for (LocalIndex i = 0; improved && i < self.count; i++)
        node_parts[self.nodes[i]] = self.labels[self.nodes[i]];
    return ANDIAMO_OK;
}

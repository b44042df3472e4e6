#include "atlas/cutting.h"

#include "atlas/compactness.h"
#include "atlas/gains.h"
#include "terms/barrier.h"

#include <stdlib.h>
#include <string.h>

enum {
    TIPS = 16, /* Candidates in a chart, at first. Later rounds have more, and finer work. */
    NECKS = 6,
    MOST_ROUNDS = 500
};

static const double round_tolerance = 3e-3;

/* Limbs are parted from this multiple of the allowed excess down, so that those cuts count too. */
static const double parting_excess = 2;

/* A unit of seam length, as it is reported, must then save this share of the area. */
static const double least_saving = 0.15;

/* The last cut aims at this multiple of the gain that is still needed. */
static const double overshoot = 1.3;

/* A chart under this share of the allowed excess is left alone. */
static const double idle_excess = 0.1;

/* A chart as its last round left it. */
typedef struct Record {
    LocalIndex vertex; /* Its lowest. */
    double energy;
    int64_t first_cut, end_cut; /* Among the proposals. */
    int64_t parting;            /* Likewise; -1 for none. */
    bool is_cut;
} Record;

typedef struct Cutting {
    Pool memory;
    Halfedges *mesh;
    Goal *goal;
    double area, energy;
    int round;
    List records;
    CutList proposals;
} Cutting;

/* A proposal's place in the order of a round. */
typedef struct RankedCut {
    double merit;
    int64_t cut;
    Record *record;
} RankedCut;

static void release_cutting(Cutting *cutting) {
    pool_release(&cutting->memory);
}

static int compare_gains_for_length(const void *left, const void *right) {
    const Cut *a = left, *b = right;
    double order = b->gain * a->length - a->gain * b->length;
    return order != 0 ? (order > 0 ? 1 : -1) : (a->first > b->first) - (a->first < b->first);
}

static void sort_by_gain_for_length(CutList *list) {
    if (list->cuts.count > 1)
        qsort(list->cuts.items, (size_t)list->cuts.count, sizeof(Cut), compare_gains_for_length);
}

static void propose_parting(Cutting *self, const CutSearch *search, const Chart *chart,
                            CutList *necks, Record *record) {
    find_hull_gains(self->mesh, search->charts, chart, self->area, necks);
    sort_by_gain_for_length(necks);
    const Cut *best = necks->cuts.items;
    if (necks->cuts.count == 0 ||
        best->gain / self->area <= least_saving * best->length / sqrt(self->area / M_PI))
        return;
    record->parting = self->proposals.cuts.count;
    append_cut(&self->memory, &self->proposals, *best, halfedges_of(necks, best));
}

static Status examine_chart(Cutting *self, CutSearch *search, const Chart *chart, Record *record) {
    SCOPED(descent_release) Descent descent = {0};
    CutList candidates = {0};
    TRY(descent_create(self->mesh, chart->vertices, chart->vertex_count, 1, &descent));
    TRY(descent_run(&descent, round_tolerance));
    *record = (Record){chart->vertices[0], descent.energy, .parting = -1};
    TRY(search_chart(search, chart));
    TRY(list_necks(search, &candidates));
    if (self->goal->is_compact)
        propose_parting(self, search, chart, &candidates, record);
    if (descent.energy / descent.area - 4 < idle_excess * (self->goal->distortion - 4))
        return pool_status(&self->memory);

    for (int64_t i = 0; i < candidates.cuts.count; i++)
        cut_at(&candidates, i)->gain = stress_across(search, &candidates, cut_at(&candidates, i));
    sort_by_gain_for_length(&candidates);
    candidates.cuts.count = SMALLER(candidates.cuts.count, NECKS);
    TRY(list_stressed_cuts(search, TIPS + self->round / 2, &candidates));
    record->first_cut = self->proposals.cuts.count;
    TRY(choose_cuts(&descent, search->charts, &candidates, &self->memory, &self->proposals));
    if (self->proposals.cuts.count == record->first_cut) { /* No cut promises anything by itself. */
        candidates.cuts.count = 0;
        TRY(list_worst_cut(search, chart, &candidates));
        for (const Cut *cut = candidates.cuts.items;
             cut < cut_at(&candidates, candidates.cuts.count); cut++)
            append_cut(&self->memory, &self->proposals, *cut, halfedges_of(&candidates, cut));
    }
    record->end_cut = self->proposals.cuts.count;
    return pool_status(&self->memory);
}

/* Relaxes and examines the charts that the last round has cut. */
static Status update_records(Cutting *self) {
    SCRATCH(scratch);
    SCOPED(cut_search_release) CutSearch search = {0};
    Charts charts;
    TRY(find_charts(&scratch, self->mesh, &charts));
    TRY(cut_search_create(self->mesh, &charts, &search));
    Record *records = NEW(&self->memory, Record, charts.count), *earlier = self->records.items;
    TRY(pool_status(&self->memory));
    self->energy = 0;
    for (int64_t i = 0, k = 0; i < charts.count; self->energy += records[i++].energy) {
        LocalIndex vertex = charts.items[i].vertices[0];
        while (k < self->records.count && earlier[k].vertex < vertex)
            k++;
        if (k < self->records.count && earlier[k].vertex == vertex && !earlier[k].is_cut)
            records[i] = earlier[k];
        else
            TRY(examine_chart(self, &search, &charts.items[i], &records[i]));
    }
    pool_free(&self->memory, earlier);
    self->records = (List){records, charts.count, charts.count};
    return ANDIAMO_OK;
}

static void take(Cutting *self, Record *record, Cut cut, Pool *pool, CutList *made) {
    append_cut(pool, made, cut, halfedges_of(&self->proposals, &cut));
    record->is_cut = true;
}

static int compare_merits(const void *left, const void *right) {
    const RankedCut *a = left, *b = right;
    return a->merit != b->merit ? (a->merit < b->merit ? 1 : -1)
                                : (a->cut > b->cut) - (a->cut < b->cut);
}

/* A gain grows with the square of the length, so the last cut stops where it has gained enough. */
static Cut trimmed(Cut cut, double needed) {
    double share = sqrt(overshoot * needed / cut.gain);
    if (ceil(share * cut.count) >= cut.count - cut.is_through)
        return cut;
    return (Cut){cut.first, (LocalIndex)ceil(share * cut.count), false, share * cut.length, needed};
}

static Status take_best(Cutting *self, double needed, Pool *pool, CutList *made) {
    SCRATCH(scratch);
    Record *records = self->records.items;
    List list = {0};
    for (Record *record = records; record < records + self->records.count; record++)
        for (int64_t i = record->first_cut; i < record->end_cut; i++) {
            const Cut *cut = cut_at(&self->proposals, i);
            APPEND(&scratch, &list, RankedCut, ((RankedCut){merit_of(cut->gain, cut), i, record}));
        }
    const RankedCut *ranked = list.items;
    if (list.count > 1)
        qsort(list.items, (size_t)list.count, sizeof *ranked, compare_merits);
    for (int64_t i = 0;
         i < list.count && needed > 0 && ranked[i].merit >= LEAST_MERIT * ranked->merit; i++) {
        Cut cut = trimmed(*cut_at(&self->proposals, ranked[i].cut), needed);
        take(self, ranked[i].record, cut, pool, made);
        needed -= cut.gain;
    }
    return pool_status(&scratch);
}

/* Towards the middle of its own fan, by too little to flip any triangle of it. */
static Vec2 parting_move(const Halfedges *mesh, LocalIndex vertex) {
    const Vec2 *x = mesh->flat;
    double height = INFINITY;
    Vec2 last = {0, 0};
    FOR_EACH_SPOKE(spoke, mesh, vertex) {
        Vec2 side = x[target_of(mesh, spoke)] - x[vertex];
        last = x[apex_of(mesh, spoke)] - x[vertex];
        double longest = fmax(fmax(vec2_length(side), vec2_length(last)), vec2_length(last - side));
        height = fmin(height, vec2_cross(side, last) / longest);
    }
    Vec2 bisector =
        vec2_left(vec2_unit(x[next_on_loop(mesh, vertex)] - x[vertex]) - vec2_unit(last));
    return vec2_length(bisector) > 0 ? vec2_unit(bisector) * (GAP_SHARE * height) : bisector;
}

/* Makes the cuts from `first` on, and moves their sides a little apart. */
static Status make_cuts(Halfedges *mesh, const CutList *made, int64_t first) {
    SCRATCH(scratch);
    const LocalIndex *halfedges = halfedges_of(made, cut_at(made, first));
    int64_t count = made->halfedges.count - cut_at(made, first)->first;
    LocalIndex *corners = NEW(&scratch, LocalIndex, 4 * count);
    Vec2 *places = NEW(&scratch, Vec2, 4 * count);
    TRY(pool_status(&scratch));
    for (int64_t i = 0; i < count; i++) {
        LocalIndex own = halfedges[i], twin = mesh->twins[own];
        memcpy(&corners[4 * i], (LocalIndex[]){own, next_of(own), twin, next_of(twin)},
               4 * sizeof *corners);
        unglue(mesh, own);
    }
    TRY(split_fans(mesh));
    for (int64_t i = 0; i < 4 * count; i++) {
        LocalIndex vertex = mesh->origins[corners[i]];
        places[i] = mesh->flat[vertex] + parting_move(mesh, vertex);
    }
    for (int64_t i = 0; i < 4 * count; i++)
        mesh->flat[mesh->origins[corners[i]]] = places[i];
    return ANDIAMO_OK;
}

Status cut_until(Halfedges *mesh, Goal *goal, Pool *pool, CutList *made) {
    SCOPED(release_cutting) Cutting self = {.mesh = mesh, .goal = goal};
    for (LocalIndex triangle = 0; triangle < mesh->triangle_count; triangle++)
        self.area += element_at(mesh, triangle).area;
    for (;; self.round++) {
        int64_t first = made->cuts.count;
        TRY(update_records(&self));
        double allowed = (goal->distortion - 4) * self.area, excess = self.energy - 4 * self.area;
        Record *records = self.records.items;
        if (self.round == MOST_ROUNDS)
            return ANDIAMO_OK;
        for (Record *record = records; record < records + self.records.count; record++)
            if (record->parting >= 0 && goal->has_cut && excess < parting_excess * allowed)
                take(&self, record, *cut_at(&self.proposals, record->parting), pool, made);
        if (made->cuts.count == first)
            TRY(take_best(&self, excess - allowed, pool, made));
        TRY(pool_status(pool));
        if (made->cuts.count == first)
            return ANDIAMO_OK;
        goal->has_cut = true;
        TRY(make_cuts(mesh, made, first));
    }
}

/* The barrier term has the pairs that were near when the matrix was made. A step ends before any
 * other pair would push, and a step that is cut short has the matrix made anew. So the energy is
 * exact at every point that is tried, and the matrix lasts as long as it would without contact. */
#include "atlas/element.h"
#include "base/exchange.h"
#include "base/traffic.h"
#include "model/parameterize/flattening.h"
#include "terms/barrier.h"

#include <stdlib.h>

/* An edge of the boundary, with the mesh on its left. The rest is of its first vertex. */
typedef struct Side {
    GlobalIndex ends[2], number;
    LocalIndex group;
    double gap;
} Side;

static Boundary *boundary_of(const Model *model) {
    return &((Flattening *)model->data)->boundary;
}

/* Of the vertices that are marked by a positive number, and their ghosts. */
static Status find_gaps(const Model *model, double *gaps) {
    SCOPED(halo_release) Halo halo = {0};
    const Domain *domain = &model->domain;
    const Flattening *flattening = model->data;
    TRY(domain_halo(domain, 1, &halo));
    TRY(halo_reduce(&halo, gaps + domain->owned_count, gaps, MPI_SUM));
    for (LocalIndex i = 0; i < flattening->triangles.count; i++) {
        const LocalIndex *at = flattening->triangles.corners[i];
        if (gaps[at[0]] + gaps[at[1]] + gaps[at[2]] == 0)
            continue;
        Element element = element_of(domain->points, at, flattening->mean_edge_length);
        for (int k = 0; k < 3; k++)
            gaps[at[k]] = fmin(gaps[at[k]], GAP_SHARE / vec2_length(element.hats[k]));
    }
    return halo_update(&halo, gaps, gaps + domain->owned_count);
}

static Status list_sides(Pool *pool, const Model *model, const List *list, const Vec2 *start,
                         List *all) {
    SCRATCH(scratch);
    const Domain *domain = &model->domain;
    const Flattening *flattening = model->data;
    const Wing *wings = list->items;
    double *gaps = NEW_ZEROED(&scratch, double, domain_vertex_count(domain));
    List rim = {0};
    for (int64_t first = 0, count = 0; gaps && first < list->count; first += count) {
        Wing wing = wings[first];
        if ((count = wing_count(list, first)) > 1)
            continue;
        if (doubled_area(start[wing.low], start[wing.high], start[wing.tip]) < 0)
            SWAP(wing.low, wing.high);
        gaps[wing.low] = INFINITY;
        APPEND(&scratch, &rim, Wing, wing);
    }
    Side *sides = NEW(&scratch, Side, rim.count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    TRY(find_gaps(model, gaps));
    for (int64_t i = 0; i < rim.count; i++) {
        Wing wing = ((const Wing *)rim.items)[i];
        sides[i] = (Side){{domain->file_indices[wing.low], domain->file_indices[wing.high]},
                          domain_number(domain, wing.low),
                          flattening->groups[flattening->parts.of_vertex[wing.low]],
                          gaps[wing.low]};
    }
    return gather_everywhere(pool, domain->comm, sides, rim.count, sizeof(Side), all);
}

static int compare_sides(const void *left, const void *right) {
    const Side *a = left, *b = right;
    GlobalIndex order =
        a->ends[0] != b->ends[0] ? a->ends[0] - b->ends[0] : a->ends[1] - b->ends[1];
    return (order > 0) - (order < 0);
}

/* A vertex is named by the last of the sorted sides that leave it. */
static Status follow_loops(Pool *pool, Side *sides, int64_t count, LocalIndex group_count,
                           Boundary *boundary) {
    SCRATCH(scratch);
    Outline *outline = &boundary->outline;
    GlobalIndex *origins = NEW(&scratch, GlobalIndex, count);
    bool *followed = NEW_ZEROED(&scratch, bool, count);
    boundary->vertex_count = (LocalIndex)count;
    boundary->numbers = NEW(pool, GlobalIndex, count);
    boundary->x = NEW(pool, Vec2, 2 * count);
    TRY(pool_status(&scratch));
    TRY(outline_allocate(pool, group_count, count, outline));
    qsort(sides, (size_t)count, sizeof *sides, compare_sides);
    outline->group_start[group_count] = 0;
    for (int64_t i = 0; i < count; i++) {
        origins[i] = sides[i].ends[0], boundary->numbers[i] = sides[i].number;
        outline->group_start[sides[i].group + 1]++;
    }
    accumulate_offsets(outline->group_start, group_count);
    for (int64_t first = 0; first < count; first++)
        for (int64_t i = first; !followed[i];) {
            int64_t edge = outline->group_start[sides[i].group]++;
            followed[i] = true;
            outline->gaps[edge] = sides[i].gap;
            for (int k = 0; k < 2; k++)
                outline->edges[edge][k] = (LocalIndex)find_sorted(origins, count, sides[i].ends[k]);
            i = outline->edges[edge][1];
        }
    rewind_offsets(outline->group_start, group_count);
    return ANDIAMO_OK;
}

Status boundary_create(Model *model, const List *wings, const Vec2 *start) {
    SCRATCH(scratch);
    const Flattening *flattening = model->data;
    LocalIndex group_count = 0;
    List sides;
    for (LocalIndex part = 0; part < flattening->parts.count; part++)
        group_count = LARGER(group_count, flattening->groups[part] + 1);
    TRY(list_sides(&scratch, model, wings, start, &sides));
    return agree(model->domain.comm, follow_loops(&model->memory, sides.items, sides.count,
                                                  group_count, boundary_of(model)));
}

static void gather_places(const Model *model, int count, const double *const *vectors) {
    const Domain *domain = &model->domain;
    Boundary *boundary = boundary_of(model);
    Vec2 *place = boundary->x;
    for (int k = 0; k < count; k++)
        for (LocalIndex i = 0; i < boundary->vertex_count; i++)
            *place++ = domain_owns(domain, boundary->numbers[i])
                           ? ((const Vec2 *)vectors[k])[boundary->numbers[i] - domain->first_number]
                           : (Vec2){0, 0};
    sum_over_ranks(domain->comm, boundary->x, 2 * count * boundary->vertex_count, MPI_DOUBLE);
}

void boundary_gather(const Model *model, const double *x) {
    gather_places(model, 1, &x);
}

static void limit_step(Model *model, const double *x, const double *trial, double *share) {
    Boundary *boundary = boundary_of(model);
    gather_places(model, 2, (const double *[]){x, trial});
    *share = outline_limit_step(&boundary->outline, boundary->x,
                                boundary->x + boundary->vertex_count, &boundary->known, *share);
}

/* A pair belongs to the owner of its vertex. */
static Status set_pairs(Model *model, const List *keys, const double *x) {
    SCRATCH(scratch);
    Boundary *boundary = boundary_of(model);
    GlobalIndex *numbers = NEW(&scratch, GlobalIndex, 3 * keys->count);
    double *gaps = NEW(&scratch, double, keys->count);
    int64_t count = 0;
    boundary->known.count = 0;
    list_reserve(&model->memory, &boundary->known, keys->count, sizeof(PairKey));
    TRY_COLLECTIVE(model->domain.comm, pools_status(&scratch, &model->memory));
    boundary->known.count = keys->count;
    for (int64_t i = 0; i < keys->count; i++) {
        PairKey key = ((PairKey *)boundary->known.items)[i] = ((const PairKey *)keys->items)[i];
        Pair pair = outline_pair(&boundary->outline, key);
        for (int k = 0; k < 3; k++)
            numbers[3 * count + k] = boundary->numbers[pair.vertices[k]];
        gaps[count] = pair.gap;
        count += domain_owns(&model->domain, numbers[3 * count]);
    }
    boundary->set = (TermSet){count, numbers, gaps};
    Status status = energy_update_sets(&model->energy, x);
    boundary->set = (TermSet){0};
    return status;
}

static Status update_sets(Model *model, const double *x) {
    SCRATCH(scratch);
    Boundary *boundary = boundary_of(model);
    List keys = {0};
    boundary_gather(model, x);
    outline_find_pairs(&boundary->outline, boundary->x, SET_REACH, &scratch, &keys);
    TRY_COLLECTIVE(model->domain.comm, pool_status(&scratch));
    bool is_same = keys.count == boundary->known.count &&
                   (keys.count == 0 || memcmp(keys.items, boundary->known.items,
                                              (size_t)keys.count * sizeof(PairKey)) == 0);
    return is_same ? ANDIAMO_OK : set_pairs(model, &keys, x);
}

void add_barrier(Builder *builder) {
    Model *model = builder->model;
    Term term = {.kind = TERM(barrier),
                 .weight = 1 / ((const Flattening *)model->data)->area,
                 .arity = 3,
                 .context = &boundary_of(model)->set};
    builder_add_term(builder, (TermSource){.term = term});
    model->hooks.limit_step = limit_step;
    model->hooks.update_sets = update_sets;
}

Status drop_barrier(Model *model) {
    model->hooks.limit_step = NULL;
    model->hooks.update_sets = NULL;
    return set_pairs(model, &(List){0}, model_solution(model));
}

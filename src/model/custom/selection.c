#include "model/custom/selection.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "mesh/simplex.h"

#include <inttypes.h>
#include <string.h>

static Status check_indices(const Mesh *mesh, const AndiamoSelection *selection) {
    bool cells = selection->type == ANDIAMO_SELECT_CELLS,
         sets = selection->type == ANDIAMO_SELECT_SETS;
    int64_t total = cells ? mesh->cells.total : mesh->vertices.total;
    if ((unsigned)selection->type > ANDIAMO_SELECT_SETS ||
        (unsigned)selection->each > ANDIAMO_EACH_WHOLE || selection->count < 0)
        return BAD_INPUT("there is no such selection");
    for (int64_t i = 0; i < selection->count; i++)
        if (selection->indices[i] < -sets || selection->indices[i] >= total)
            return BAD_INPUT(
                "the index %" PRId64 " is out of range; %s has %" PRId64 " %s, counted from 0",
                selection->indices[i], mesh->name, total, cells ? "cells" : "vertices");
    for (int k = 0; selection->type == ANDIAMO_SELECT_BOX && k < COUNT_OF(selection->box); k++)
        if (isnan(selection->box[k]))
            return BAD_INPUT("a corner of the box is not a number");
    if (sets && selection->count > 0 && selection->indices[selection->count - 1] != -1)
        return BAD_INPUT("the last set does not end with -1");
    return ANDIAMO_OK;
}

Status check_selection(const Mesh *mesh, const AndiamoSelection *selection) {
    return agree(mesh->comm, check_indices(mesh, selection));
}

Status require_selected(const Domain *domain, const AndiamoConstraint *constraint, int64_t count) {
    return total_count(domain->comm, count) > 0
               ? ANDIAMO_OK
               : BAD_INPUT("the selection has nothing that %s applies to",
                           kind_of(constraint)->name);
}

/* On rank 0. Listed vertices keep their order. */
static Status gather_whole(Pool *pool, Selector *selector, const AndiamoSelection *selection,
                           List *set) {
    const Domain *domain = selector->builder->domain;
    bool listed = selection->type == ANDIAMO_SELECT_VERTICES;
    Selected vertices = {0};
    List own = {0};
    if (!listed)
        TRY(select_vertices(pool, selector, selection, &vertices));
    for (int64_t i = 0; i < vertices.count && vertices.indices[i] < domain->owned_count; i++)
        APPEND(pool, &own, GlobalIndex, domain->file_indices[vertices.indices[i]]);
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
    TRY(gather_on_first(pool, domain->comm, listed ? selection->indices : own.items,
                        listed ? selection->count : own.count, sizeof(GlobalIndex), set));
    if (!listed)
        sort_indices(set->items, set->count);
    if (set->count > 0)
        APPEND(pool, set, GlobalIndex, -1);
    return agree(domain->comm, pool_status(pool));
}

static int64_t set_size(const GlobalIndex *set) {
    int64_t size = 0;
    while (set[size] >= 0)
        size++;
    return size;
}

static Status check_sets(const AndiamoConstraint *constraint, const GlobalIndex *sets,
                         int64_t count) {
    StencilRule rule = rule_of(constraint);
    int64_t points = constraint->point_count;
    for (int64_t at = 0, size = 0; at < count; at += size + 1) {
        GlobalIndex sorted[MAX_CELL_SIZE];
        size = set_size(&sets[at]);
        if (size < rule.least || size > rule.most)
            return BAD_INPUT("%s takes from %" PRId64 " to %" PRId64
                             " vertices at a time, but gets %" PRId64,
                             kind_of(constraint)->name, points > 0 ? points : rule.least,
                             points > 0 ? points : rule.most, size);
        if (sort_unique(memcpy(sorted, &sets[at], (size_t)size * sizeof *sets), size) < size)
            return BAD_INPUT("the set that begins with vertex %" PRId64 " has a vertex twice",
                             sets[at]);
    }
    return ANDIAMO_OK;
}

static Status send_sets(Selector *selector, const GlobalIndex *sets, int64_t count, Pool *pool,
                        Exchange *exchange) {
    const Domain *domain = selector->builder->domain;
    GlobalIndex *numbers = NEW(pool, GlobalIndex, count);
    TRY(exchange_open(exchange, pool, domain->comm, sizeof(GlobalIndex)));
    for (int64_t k = 0; k < count; k++)
        numbers[k] = LARGER(sets[k], 0);
    TRY(look_up_numbers(selector, numbers, count));
    for (int filling = 0; filling < 2; filling++) {
        for (int64_t at = 0, size = 0; at < count; at += size + 1) {
            int owner = (int)find_sorted(domain->first_numbers, size_of(domain->comm), numbers[at]);
            size = set_size(&sets[at]);
            numbers[at + size] = -1;
            if (filling)
                memcpy(exchange_slot(exchange, owner, size + 1), &numbers[at],
                       (size_t)(size + 1) * sizeof *numbers);
            else
                exchange_reserve(exchange, owner, size + 1);
        }
        TRY(filling ? exchange_deliver(exchange) : exchange_allocate(exchange));
    }
    return ANDIAMO_OK;
}

Status check_fit(const Mesh *mesh, const AndiamoConstraint *constraint) {
    const AndiamoSelection *selection = &constraint->selection;
    const char *name = kind_of(constraint)->name;
    StencilRule rule = rule_of(constraint);
    if (selection->type == ANDIAMO_SELECT_SETS)
        return rule.refuses_sets ? BAD_INPUT("%s takes vertices, not sets", name)
                                 : agree(mesh->comm, check_sets(constraint, selection->indices,
                                                                selection->count));
    if (rule.needs & ~mesh->kinds)
        return BAD_INPUT("%s needs %s, which %s does not have", name,
                         cell_kind_name((CellKind)__builtin_ctz(rule.needs)), mesh->name);
    return ANDIAMO_OK;
}

Status route_sets(Pool *pool, Selector *selector, const AndiamoConstraint *constraint,
                  List *numbers) {
    SCRATCH(scratch);
    const AndiamoSelection *selection = &constraint->selection;
    MPI_Comm comm = selector->builder->domain->comm;
    List sets = {(int64_t *)selection->indices, selection->count, 0};
    Exchange exchange;
    if (rule_of(constraint).list)
        return ANDIAMO_OK;
    if (selection->type != ANDIAMO_SELECT_SETS) {
        TRY(gather_whole(&scratch, selector, selection, &sets));
        TRY_COLLECTIVE(comm, check_sets(constraint, sets.items, sets.count));
    }
    TRY(send_sets(selector, sets.items, sets.count, &scratch, &exchange));
    for (int64_t k = 0; k < exchange.received_count; k++)
        APPEND(pool, numbers, GlobalIndex, ((const GlobalIndex *)exchange.received)[k]);
    return agree(comm, pool_status(pool));
}

static bool lacks_size(const Domain *domain, Stencil stencil, const LocalIndex *vertices) {
    const Vec3 *rest = domain->points;
    if (stencil == EACH_EDGE)
        return vec3_length(vec3_sub(rest[vertices[0]], rest[vertices[1]])) == 0;
    if (stencil == EACH_TRIANGLE)
        return flattened_simplex_of(rest, vertices).measure == 0;
    return stencil == EACH_TETRAHEDRON && simplex_of(rest, vertices, 3).measure == 0;
}

static Status list_sets(const Domain *domain, const AndiamoConstraint *constraint,
                        const GlobalIndex *numbers, int64_t count, Stencils *stencils) {
    Stencil stencil = stencil_of(constraint);
    bool needs_size = !has_own_length(constraint) && !find_value(constraint, "length");
    for (int64_t at = 0, size = 0; at < count; at += size + 1) {
        LocalIndex vertices[MAX_CELL_SIZE] = {0};
        for (size = 0; numbers[at + size] >= 0; size++)
            vertices[size] = domain_local_index(domain, numbers[at + size]);
        if (needs_size && lacks_size(domain, stencil, vertices))
            return BAD_INPUT("the set that begins with vertex %" PRId64 " has no size at rest",
                             domain->file_indices[vertices[0]]);
        add_stencil(stencils, 0, vertices[0], vertices + 1, (int)size - 1);
    }
    return pool_status(stencils->pool);
}

/* Both its ends may be on the boundary, and it not. */
static bool crosses_polygons(const Builder *builder, const LocalIndex ends[2]) {
    int uses = 0;
    for (int64_t k = builder->stars.start[ends[0]]; k < builder->stars.polygon_end[ends[0]]; k++)
        uses += builder->stars.spokes[k] == ends[1];
    return uses > 1;
}

/* Stencils that the selection leaves out may be listed too, with -1 for their cell. */
static Status list_selected(Selector *selector, const AndiamoConstraint *constraint,
                            Stencils *stencils) {
    const Builder *builder = selector->builder;
    const AndiamoSelection *selection = &constraint->selection;
    StencilRule rule = rule_of(constraint);
    bool all = selection->type == ANDIAMO_SELECT_ALL;
    bool rim = stencil_of(constraint) == EACH_EDGE && selection->type == ANDIAMO_SELECT_BOUNDARY;
    bool by_cells = selection->type == ANDIAMO_SELECT_CELLS && rule.from_cells;
    Selected chosen = {0}, chosen_cells = {0};
    if (!all)
        TRY(select_vertices(stencils->pool, selector, selection, &chosen));
    if (by_cells)
        TRY(select_cells(stencils->pool, selector, selection, &chosen_cells));
    TRY_COLLECTIVE(builder->domain->comm,
                   all ? rule.list(builder, stencils)
                       : list_stencils_from(selector, rule.list, chosen, stencils));
    RowList rows = rows_of_stencils(stencils);
    LocalIndex *cells = stencils->cells.items;
    for (LocalIndex row = 0; row < rows.count; row++) {
        const LocalIndex *vertices = &rows.vertices[rows.start[row]];
        int64_t size = rows.start[row + 1] - rows.start[row];
        bool kept = size >= rule.least && size <= rule.most &&
                    (!by_cells || is_selected(chosen_cells, cells[row])) &&
                    !(rim && crosses_polygons(builder, vertices));
        for (int k = 1; !all && k < (rule.deciding ? rule.deciding : size); k++)
            kept &= is_selected(chosen, vertices[k]);
        cells[row] = kept ? cells[row] : -1;
    }
    return ANDIAMO_OK;
}

Status add_selected(Selector *selector, const AndiamoConstraint *constraint, Term term,
                    const GlobalIndex *numbers, int64_t count) {
    SCRATCH(scratch);
    Builder *builder = selector->builder;
    const Domain *domain = builder->domain;
    Model *model = builder->model;
    Stencils stencils = {.pool = &scratch};
    TRY(rule_of(constraint).list
            ? list_selected(selector, constraint, &stencils)
            : agree(domain->comm, list_sets(domain, constraint, numbers, count, &stencils)));
    RowList rows = rows_of_stencils(&stencils);
    rows.cells = stencils.cells.items;
    int64_t kept = 0;
    for (LocalIndex row = 0; row < rows.count; row++)
        kept += rows.cells[row] >= 0;
    TRY(require_selected(domain, constraint, kept));
    term.arity = rule_of(constraint).least;
    TermSetup setup = {&model->memory, domain, &rows, model->fixed};
    if (term.kind->set_up)
        TRY_COLLECTIVE(domain->comm, term.kind->set_up(&term, &setup));
    if (term.kind->lagged) { /* It needs rounds, as a hard term does. */
        TRY(builder_lag(builder, &term));
        model->hard_families += !term.hard;
    }
    term.weight /= weight_unit(model, term.kind);
    if (kept == 0 && (term.sum_count > 0 || term.hard)) /* Every rank takes part in these. */
        builder_add_term(builder, (TermSource){.term = term});
    builder_add_rows(builder, term, &rows);
    return ANDIAMO_OK;
}

#include "problems/custom/selection.h"

#include "base/post.h"
#include "base/ranks.h"
#include "mesh/simplex.h"
#include "partition/marks.h"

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
    if (sets && selection->count > 0 && selection->indices[selection->count - 1] != -1)
        return BAD_INPUT("the last set does not end with -1");
    return ANDIAMO_OK;
}

Status check_selection(const Mesh *mesh, const AndiamoSelection *selection) {
    return agree(mesh->comm, check_indices(mesh, selection));
}

static Status mark_cells(Pool *pool, const Domain *domain, const AndiamoSelection *selection,
                         bool **marks) {
    *marks = NEW_ZEROED(pool, bool, domain->cell_count);
    TRY_ALL(domain->comm, pool_status(pool));
    return mark_listed(&domain->file_cells, selection->indices, selection->count,
                       domain->cell_file_indices, domain->cell_count, *marks);
}

Status mark_vertices(Pool *pool, const Builder *builder, const AndiamoSelection *selection,
                     bool **marks) {
    const Domain *domain = builder->domain;
    bool *cells = NULL;
    *marks = NEW(pool, bool, domain_vertex_count(domain));
    TRY_ALL(domain->comm, pool_status(pool));
    memset(*marks, selection->type == ANDIAMO_SELECT_ALL, (size_t)domain_vertex_count(domain));
    switch (selection->type) {
    case ANDIAMO_SELECT_BOUNDARY:
        return mark_boundary(domain, builder->defects.sound_cells, *marks);
    case ANDIAMO_SELECT_BOX:
        mark_box(domain, selection->box, *marks);
        return ANDIAMO_OK;
    case ANDIAMO_SELECT_VERTICES:
        return mark_listed(&domain->file_vertices, selection->indices, selection->count,
                           domain->file_indices, domain_vertex_count(domain), *marks);
    case ANDIAMO_SELECT_CELLS:
        TRY(mark_cells(pool, domain, selection, &cells));
        for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
            for (int k = 0; cells[cell] && k < domain_cell_size(domain, cell); k++)
                (*marks)[domain_cell(domain, cell)[k]] = true;
        return share_marks(domain, *marks);
    default:
        return selection->type == ANDIAMO_SELECT_ALL ? ANDIAMO_OK
                                                     : BAD_INPUT("this takes vertices, not sets");
    }
}

/* NULL for sets, and for a selection as a whole. */
static StencilLister *lister_of(const AndiamoConstraint *constraint) {
    const AndiamoSelection *selection = &constraint->selection;
    bool of_cells =
        selection->type == ANDIAMO_SELECT_ALL || selection->type == ANDIAMO_SELECT_CELLS;
    StencilLister *const by_element[] = {of_cells ? list_cells : NULL, list_vertices, list_edges,
                                         list_cells, NULL};
    StencilLister *own = species_of(constraint->type)->list;
    return selection->type == ANDIAMO_SELECT_SETS ? NULL : own ? own : by_element[selection->each];
}

bool selects_cells(const AndiamoConstraint *constraint) {
    StencilLister *list = lister_of(constraint);
    return list == list_cells || list == list_fan_triangles || list == list_corners;
}

/* On rank 0. Listed vertices keep their order. */
static Status gather_whole(Pool *pool, const Builder *builder, const AndiamoSelection *selection,
                           List *set) {
    const Domain *domain = builder->domain;
    bool listed = selection->type == ANDIAMO_SELECT_VERTICES, *marks = NULL;
    List own = {0};
    if (!listed)
        TRY(mark_vertices(pool, builder, selection, &marks));
    for (LocalIndex vertex = 0; !listed && vertex < domain->owned_count; vertex++)
        if (marks[vertex])
            APPEND(pool, &own, GlobalIndex, domain->file_indices[vertex]);
    TRY_ALL(domain->comm, pool_status(pool));
    TRY(gather_on_first(pool, domain->comm, listed ? selection->indices : own.items,
                        listed ? selection->count : own.count, sizeof(GlobalIndex), set));
    if (!listed)
        sort_indices(set->items, set->count);
    if (set->count > 0)
        APPEND(pool, set, GlobalIndex, -1);
    return agree(domain->comm, pool_status(pool));
}

static bool fits(const AndiamoConstraint *constraint, int64_t size) {
    const Species *species = species_of(constraint->type);
    bool shaped = constraint->point_count > 0 && !species->list;
    return size >= species->least && size <= species->most &&
           (!shaped || size == constraint->point_count);
}

static int64_t set_size(const GlobalIndex *set) {
    int64_t size = 0;
    while (set[size] >= 0)
        size++;
    return size;
}

static Status check_sets(const AndiamoConstraint *constraint, const GlobalIndex *sets,
                         int64_t count) {
    const Species *species = species_of(constraint->type);
    int64_t least = constraint->point_count > 0 ? constraint->point_count : species->least;
    int64_t most = constraint->point_count > 0 ? least : species->most;
    for (int64_t at = 0, size = 0; at < count; at += size + 1) {
        GlobalIndex sorted[MAX_CELL_SIZE];
        size = set_size(&sets[at]);
        if (!fits(constraint, size))
            return BAD_INPUT("%s takes from %" PRId64 " to %" PRId64
                             " vertices at a time, but gets %" PRId64,
                             species->name, least, most, size);
        if (sort_unique(memcpy(sorted, &sets[at], (size_t)size * sizeof *sets), size) < size)
            return BAD_INPUT("the set that begins with vertex %" PRId64 " has a vertex twice",
                             sets[at]);
    }
    return ANDIAMO_OK;
}

static Status send_sets(const Domain *domain, const GlobalIndex *sets, int64_t count, Pool *pool,
                        Post *post) {
    GlobalIndex *numbers = NEW(pool, GlobalIndex, count);
    TRY(post_open(post, pool, domain->comm, sizeof(GlobalIndex)));
    for (int64_t k = 0; k < count; k++)
        numbers[k] = LARGER(sets[k], 0);
    TRY(domain_find_numbers(domain, numbers, count, numbers));
    for (int filling = 0; filling < 2; filling++) {
        for (int64_t at = 0, size = 0; at < count; at += size + 1) {
            int owner = (int)find_sorted(domain->first_numbers, size_of(domain->comm), numbers[at]);
            size = set_size(&sets[at]);
            numbers[at + size] = -1;
            if (filling)
                memcpy(post_slot(post, owner, size + 1), &numbers[at],
                       (size_t)(size + 1) * sizeof *numbers);
            else
                post_reserve(post, owner, size + 1);
        }
        TRY(filling ? post_deliver(post) : post_allocate(post));
    }
    return ANDIAMO_OK;
}

Status route_sets(Pool *pool, const Builder *builder, const AndiamoConstraint *constraint,
                  List *numbers) {
    SCRATCH(scratch);
    const AndiamoSelection *selection = &constraint->selection;
    List sets = {(int64_t *)selection->indices, selection->count, 0};
    Post post;
    if (lister_of(constraint))
        return ANDIAMO_OK;
    if (selection->type != ANDIAMO_SELECT_SETS)
        TRY(gather_whole(&scratch, builder, selection, &sets));
    TRY_ALL(builder->domain->comm, check_sets(constraint, sets.items, sets.count));
    TRY(send_sets(builder->domain, sets.items, sets.count, &scratch, &post));
    for (int64_t k = 0; k < post.received_count; k++)
        APPEND(pool, numbers, GlobalIndex, ((const GlobalIndex *)post.received)[k]);
    return agree(builder->domain->comm, pool_status(pool));
}

static bool lacks_size(const Domain *domain, const AndiamoConstraint *constraint,
                       const LocalIndex *vertices) {
    const Species *species = species_of(constraint->type);
    if (species->list == list_edges)
        return constraint->length == 0 &&
               vec3_length(vec3_sub(domain->points[vertices[0]], domain->points[vertices[1]])) == 0;
    if (species->list == list_fan_triangles)
        return flattened_simplex_of(domain->points, vertices).measure == 0;
    return species->needs == ON_TETRAHEDRA && simplex_of(domain->points, vertices, 3).measure == 0;
}

static Status list_sets(const Domain *domain, const AndiamoConstraint *constraint,
                        const GlobalIndex *numbers, int64_t count, Stencils *stencils) {
    for (int64_t at = 0, size = 0; at < count; at += size + 1) {
        LocalIndex vertices[MAX_CELL_SIZE] = {0};
        for (size = 0; numbers[at + size] >= 0; size++)
            vertices[size] = domain_local_index(domain, numbers[at + size]);
        if (lacks_size(domain, constraint, vertices))
            return BAD_INPUT("the set that begins with vertex %" PRId64 " has no size at rest",
                             domain->file_indices[vertices[0]]);
        add_stencil(stencils, 0, vertices[0], vertices + 1, (int)size - 1);
    }
    return pool_status(stencils->pool);
}

/* Both its ends may be on the boundary, and it not. */
static bool crosses_polygons(const Builder *builder, const LocalIndex ends[2]) {
    int uses = 0;
    for (int64_t k = builder->stars.start[ends[0]]; k < builder->stars.start[ends[0] + 1]; k++)
        uses += builder->stars.spokes[k] == ends[1];
    return builder->domain->kind == POLYGONS && uses > 1;
}

/* Sets the cell of each other stencil to -1. */
static Status keep_selected(const Builder *builder, const AndiamoConstraint *constraint,
                            Stencils *stencils) {
    const AndiamoSelection *selection = &constraint->selection;
    StencilLister *list = lister_of(constraint);
    bool centred = list == list_umbrellas || list == list_fairness || list == list_fans;
    bool rim = list == list_edges && selection->type == ANDIAMO_SELECT_BOUNDARY, *marks = NULL,
         *cell_marks = NULL;
    TRY(mark_vertices(stencils->pool, builder, selection, &marks));
    if (selection->type == ANDIAMO_SELECT_CELLS && selects_cells(constraint))
        TRY(mark_cells(stencils->pool, builder->domain, selection, &cell_marks));
    RowList rows = rows_of_stencils(stencils);
    LocalIndex *cells = stencils->cells.items;
    for (LocalIndex row = 0; row < rows.count; row++) {
        const LocalIndex *vertices = &rows.vertices[rows.start[row]];
        int64_t size = rows.start[row + 1] - rows.start[row];
        bool kept = fits(constraint, size) && (!cell_marks || cell_marks[cells[row]]) &&
                    !(rim && crosses_polygons(builder, vertices));
        for (int k = 0; k < (centred ? 1 : size); k++)
            kept &= marks[vertices[k]];
        cells[row] = kept ? cells[row] : -1;
    }
    return ANDIAMO_OK;
}

Status add_selected(Builder *builder, const AndiamoConstraint *constraint, Term term,
                    const GlobalIndex *numbers, int64_t count) {
    SCRATCH(scratch);
    const Domain *domain = builder->domain;
    const Species *species = species_of(constraint->type);
    StencilLister *list = lister_of(constraint);
    Stencils stencils = {.pool = &scratch};
    if (list && species->needs == (domain->kind == POLYGONS ? ON_TETRAHEDRA : ON_POLYGONS))
        return BAD_INPUT("%s needs %s, which %s does not have", species->name,
                         domain->kind == POLYGONS ? "tetrahedra" : "polygons", domain->name);
    TRY_ALL(domain->comm, list ? list(builder, &stencils)
                               : list_sets(domain, constraint, numbers, count, &stencils));
    if (list)
        TRY(keep_selected(builder, constraint, &stencils));
    RowList rows = rows_of_stencils(&stencils);
    rows.cells = stencils.cells.items;
    int64_t kept = 0;
    for (LocalIndex row = 0; row < rows.count; row++)
        kept += rows.cells[row] >= 0;
    if (total_count(domain->comm, kept) == 0)
        return BAD_INPUT("the selection has nothing that %s applies to", species->name);
    term.arity = species->least;
    builder_add_rows(builder, term, &rows);
    return ANDIAMO_OK;
}

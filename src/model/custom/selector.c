#include "model/custom/selector.h"

#include "partition/marks.h"

enum {
    BLOCK_VERTICES = 256
};

void selector_release(Selector *selector) {
    pool_release(&selector->memory);
}

Status send_to_vertices(Pool *pool, Selector *selector, const GlobalIndex *indices,
                        const Vec3 *points, int64_t count, List *received) {
    const Domain *domain = selector->builder->domain;
    if (!selector->vertices.slab)
        TRY(directory_create(&selector->memory, &domain->file_vertices, domain->file_indices,
                             domain_vertex_count(domain), &selector->vertices));
    return directory_send(pool, &selector->vertices, indices, points, count, received);
}

Status look_up_numbers(Selector *selector, GlobalIndex *indices, int64_t count) {
    const Domain *domain = selector->builder->domain;
    const Slab *slab = &domain->file_vertices;
    if (!selector->numbers) {
        selector->numbers = NEW(&selector->memory, GlobalIndex, slab->count);
        TRY_COLLECTIVE(domain->comm, pool_status(&selector->memory));
        for (LocalIndex i = 0; i < slab->count; i++)
            selector->numbers[i] = slab->first + i;
        TRY(domain_find_numbers(domain, selector->numbers, slab->count, selector->numbers));
    }
    return slab_fetch(slab, selector->numbers, sizeof *indices, indices, count, indices);
}

static Status sort_listed(Pool *pool, const List *listed, Selected *selected) {
    selected->indices = NEW(pool, int64_t, listed->count);
    TRY(pool_status(pool));
    for (int64_t i = 0; i < listed->count; i++)
        selected->indices[i] = ((const Listed *)listed->items)[i].index;
    selected->count = sort_unique(selected->indices, listed->count);
    return ANDIAMO_OK;
}

Status select_cells(Pool *pool, Selector *selector, const AndiamoSelection *selection,
                    Selected *cells) {
    SCRATCH(scratch);
    const Domain *domain = selector->builder->domain;
    List listed = {0};
    if (!selector->cells.slab)
        TRY(directory_create(&selector->memory, &domain->file_cells, domain->cell_file_indices,
                             domain->cell_count, &selector->cells));
    TRY(directory_send(&scratch, &selector->cells, selection->indices, NULL, selection->count,
                       &listed));
    return agree(domain->comm, sort_listed(pool, &listed, cells));
}

static Status select_listed(Pool *pool, Selector *selector, const GlobalIndex *indices,
                            int64_t count, Selected *vertices) {
    SCRATCH(scratch);
    List listed = {0};
    TRY(send_to_vertices(&scratch, selector, indices, NULL, count, &listed));
    return agree(selector->builder->domain->comm, sort_listed(pool, &listed, vertices));
}

static Status select_corners(Pool *pool, Selector *selector, const AndiamoSelection *selection,
                             Selected *vertices) {
    SCRATCH(scratch);
    const Domain *domain = selector->builder->domain;
    Selected cells = {0};
    List corners = {0};
    TRY(select_cells(&scratch, selector, selection, &cells));
    for (int64_t i = 0; i < cells.count; i++) {
        LocalIndex cell = (LocalIndex)cells.indices[i];
        for (int k = 0; domain_is_home(domain, cell) && k < domain_cell_size(domain, cell); k++)
            APPEND(&scratch, &corners, GlobalIndex,
                   domain->file_indices[domain_cell(domain, cell)[k]]);
    }
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    return select_listed(pool, selector, corners.items, corners.count, vertices);
}

/* The vertices are in spatial order, so a run of them has a small box. */
static Status bound_blocks(Selector *selector) {
    const Domain *domain = selector->builder->domain;
    LocalIndex count = domain_vertex_count(domain);
    selector->blocks = NEW(&selector->memory, Box, divide_up(count, BLOCK_VERTICES));
    TRY(pool_status(&selector->memory));
    for (LocalIndex vertex = 0; vertex < count; vertex++) {
        Box *block = &selector->blocks[vertex / BLOCK_VERTICES];
        if (vertex % BLOCK_VERTICES == 0)
            *block = box_empty();
        box_include(block, domain->points[vertex]);
    }
    return ANDIAMO_OK;
}

static bool are_apart(const Box *a, const Box *b) {
    bool apart = false;
    for (int axis = 0; axis < 3; axis++)
        apart |= a->low.at[axis] > b->high.at[axis] || b->low.at[axis] > a->high.at[axis];
    return apart;
}

static Status list_in_box(Pool *pool, Selector *selector, const double corners[6], List *found) {
    const Domain *domain = selector->builder->domain;
    int64_t count = domain_vertex_count(domain);
    Box box = box_empty();
    box_include(&box, vec3_of(corners));
    box_include(&box, vec3_of(corners + 3));
    if (!selector->blocks)
        TRY(bound_blocks(selector));
    for (int64_t first = 0; first < count; first += BLOCK_VERTICES) {
        if (are_apart(&box, &selector->blocks[first / BLOCK_VERTICES]))
            continue;
        for (int64_t vertex = first; vertex < SMALLER(first + BLOCK_VERTICES, count); vertex++)
            if (box_holds(&box, domain->points[vertex]))
                APPEND(pool, found, int64_t, vertex);
    }
    return pool_status(pool);
}

static Status list_all_or_boundary(Pool *pool, const Builder *builder, bool all, List *found) {
    SCRATCH(scratch);
    const Domain *domain = builder->domain;
    bool *marks = NEW_ZEROED(&scratch, bool, domain_vertex_count(domain));
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    if (!all)
        TRY(mark_boundary(domain, builder->defects.sound_cells, marks));
    for (LocalIndex vertex = 0; vertex < domain_vertex_count(domain); vertex++)
        if (all || marks[vertex])
            APPEND(pool, found, int64_t, vertex);
    return agree(domain->comm, pool_status(pool));
}

Status select_vertices(Pool *pool, Selector *selector, const AndiamoSelection *selection,
                       Selected *vertices) {
    const Builder *builder = selector->builder;
    List found = {0};
    switch (selection->type) {
    case ANDIAMO_SELECT_VERTICES:
        return select_listed(pool, selector, selection->indices, selection->count, vertices);
    case ANDIAMO_SELECT_CELLS:
        return select_corners(pool, selector, selection, vertices);
    case ANDIAMO_SELECT_SETS:
        return BAD_INPUT("this takes vertices, not sets");
    case ANDIAMO_SELECT_BOX:
        TRY_COLLECTIVE(builder->domain->comm, list_in_box(pool, selector, selection->box, &found));
        break;
    default:
        TRY(list_all_or_boundary(pool, builder, selection->type == ANDIAMO_SELECT_ALL, &found));
    }
    *vertices = (Selected){found.items, found.count};
    return ANDIAMO_OK;
}

/* All stencils of one lister, by their first vertices. */
typedef struct StencilIndex {
    StencilLister *list;
    Stencils stencils;
    int64_t *start;
    LocalIndex *rows;
} StencilIndex;

static Status index_stencils(Selector *selector, StencilLister *list) {
    Pool *pool = &selector->memory;
    LocalIndex vertex_count = domain_vertex_count(selector->builder->domain);
    StencilIndex index = {.list = list, .stencils = {.pool = pool}};
    TRY(list(selector->builder, &index.stencils));
    RowList all = rows_of_stencils(&index.stencils);
    index.start = NEW_ZEROED(pool, int64_t, vertex_count + 1);
    index.rows = NEW(pool, LocalIndex, all.count);
    TRY(pool_status(pool));
    for (LocalIndex row = 0; row < all.count; row++)
        index.start[all.vertices[all.start[row]] + 1]++;
    accumulate_offsets(index.start, vertex_count);
    for (LocalIndex row = 0; row < all.count; row++)
        index.rows[index.start[all.vertices[all.start[row]]]++] = row;
    rewind_offsets(index.start, vertex_count);
    APPEND(pool, &selector->stencil_indexes, StencilIndex, index);
    return pool_status(pool);
}

Status list_stencils_from(Selector *selector, StencilLister *list, Selected vertices,
                          Stencils *stencils) {
    SCRATCH(scratch);
    const List *known = &selector->stencil_indexes;
    int64_t place = 0;
    while (place < known->count && ((const StencilIndex *)known->items)[place].list != list)
        place++;
    if (place == known->count)
        TRY(index_stencils(selector, list));
    const StencilIndex *index = (const StencilIndex *)known->items + place;

    List found = {0};
    for (int64_t i = 0; i < vertices.count; i++) {
        const int64_t *start = &index->start[vertices.indices[i]];
        for (int64_t k = start[0]; k < start[1]; k++)
            APPEND(&scratch, &found, int64_t, index->rows[k]);
    }
    sort_indices(found.items, found.count);
    RowList all = rows_of_stencils(&index->stencils);
    for (int64_t i = 0; i < found.count; i++) {
        int64_t row = ((const int64_t *)found.items)[i], first = all.start[row];
        add_stencil(stencils, ((const LocalIndex *)index->stencils.cells.items)[row],
                    all.vertices[first], &all.vertices[first + 1],
                    (int)(all.start[row + 1] - first - 1));
    }
    return pools_status(&scratch, stencils->pool);
}

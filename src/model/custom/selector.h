/* Finds what a selection has on this rank, at a cost that follows the selection's size and not the
 * mesh's. Those that return a status are collective. */
#pragma once

#include "andiamo/custom.h"
#include "model/custom/directory.h"
#include "model/stencils.h"

/* Start with only the builder set; each index is made when it is first needed. Adding ghosts to the
 * domain outdates a selector. */
typedef struct Selector {
    Builder *builder;
    Pool memory;
    Directory vertices, cells;
    GlobalIndex *numbers; /* Of the vertices in this rank's piece of the slab. */
    Box *blocks;          /* Around runs of the domain's vertices. */
    List stencil_indexes;
} Selector;

void selector_release(Selector *selector);

/* Local indices, ascending. */
typedef struct Selected {
    int64_t *indices;
    int64_t count;
} Selected;

static inline bool is_selected(Selected selected, LocalIndex index) {
    return selected.count > 0 &&
           selected.indices[find_sorted(selected.indices, selected.count, index)] == index;
}

/* With the ghosts, which come last. */
Status select_vertices(Pool *pool, Selector *selector, const AndiamoSelection *selection,
                       Selected *vertices);

/* Of a list of cells. */
Status select_cells(Pool *pool, Selector *selector, const AndiamoSelection *selection,
                    Selected *cells);

/* Gives each listed vertex's point to the ranks that hold the vertex, as Listed. */
Status send_to_vertices(Pool *pool, Selector *selector, const GlobalIndex *indices,
                        const Vec3 *points, int64_t count, List *received);

/* As domain_find_numbers, in place. */
Status look_up_numbers(Selector *selector, GlobalIndex *indices, int64_t count);

/* The lister's stencils that begin with one of the vertices, in its order. Local. */
Status list_stencils_from(Selector *selector, StencilLister *list, Selected vertices,
                          Stencils *stencils);

#include "problems/cloth.h"

#include "partition/triangles.h"

static void add_shear(Builder *builder, double weight) {
    const Domain *domain = builder->domain;
    List ends = {0};
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        const LocalIndex *corners = domain_cell(domain, cell);
        for (int k = 0; k < 2 && domain_cell_size(domain, cell) == 4; k++)
            if (corners[k] < domain->owned_count && builder->defects.sound_cells[cell] >= 0) {
                APPEND(&builder->scratch, &ends, LocalIndex, corners[k]);
                APPEND(&builder->scratch, &ends, LocalIndex, corners[k + 2]);
            }
    }
    Term term = {.kind = SIMD_PICK(spring_kind), .weight = weight, .arity = 2};
    builder_add_term(builder, (TermSource){term, ends.count / 2, ends.items, NULL});
}

/* Any two triangles at an edge make a hinge. */
static void add_bending(Builder *builder, double weight, const List *list) {
    List hinges = {0};
    const Wing *wings = list->items;
    for (int64_t i = 0; i < list->count; i++)
        for (int64_t j = i + 1, end = i + wing_count(list, i); j < end; j++) {
            LocalIndex hinge[4] = {wings[i].low, wings[i].high, wings[i].tip, wings[j].tip};
            for (int k = 0; k < 4; k++)
                APPEND(&builder->scratch, &hinges, LocalIndex, hinge[k]);
        }
    Term term = {.kind = SIMD_PICK(hinge_kind), .weight = weight, .arity = 4};
    builder_add_term(builder, (TermSource){term, hinges.count / 4, hinges.items, NULL});
}

Status add_cloth(Builder *builder, const AndiamoSimulateOptions *options) {
    Term springs = {.kind = SIMD_PICK(spring_kind),
                    .weight = options->stiffness,
                    .arity = 2,
                    .measure = builder_add_measure(builder, "strain", ON_VERTICES, 1)};
    builder_add_term(builder, (TermSource){springs, builder->edges.count,
                                           (const LocalIndex *)builder->edges.ends, NULL});
    if (options->shear_weight > 0)
        add_shear(builder, options->shear_weight);
    if (options->bending_weight == 0)
        return ANDIAMO_OK;
    SCRATCH(scratch);
    Triangles triangles;
    List wings;
    TRY(triangles_create(&scratch, builder->domain, builder->defects.sound_cells, &triangles));
    TRY(wings_create(&scratch, builder->domain, &triangles, &wings));
    add_bending(builder, options->bending_weight, &wings);
    return ANDIAMO_OK;
}

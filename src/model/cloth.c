#include "model/cloth.h"

#include "model/stencils.h"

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
    Term term = {.kind = TERM(spring), .weight = weight, .arity = 2};
    builder_add_term(builder, (TermSource){term, ends.count / 2, .vertices = ends.items});
}

Status add_cloth(Builder *builder, const AndiamoSimulateOptions *options) {
    Term springs = {.kind = TERM(spring),
                    .weight = options->stiffness,
                    .arity = 2,
                    .measure = builder_add_measure(builder, "strain", ON_VERTICES, 1)};
    builder_add_edges(builder, builder_make_hard(builder, springs, options->hard_stretch));
    if (options->shear_weight > 0)
        add_shear(builder, options->shear_weight);
    Term hinges = {
        .kind = TERM(bending), .weight = options->bending_weight, .arity = 4, .parameters = {1, 1}};
    return add_stencil_term(builder, hinges, list_hinges);
}

#include "problems/stencils.h"

AndiamoPlanarizeOptions andiamo_default_planarize_options(void) {
    return (AndiamoPlanarizeOptions){
        .planar_weight = 150, .reference_weight = 10, .fair_weight = 1, .relative_fair_weight = 10};
}

static Status add_fairness(Builder *builder, double weight, double relative_weight) {
    double sum = weight + relative_weight;
    Term term = {.kind = SIMD_PICK(fair_kind),
                 .weight = sum,
                 .arity = 2,
                 .settings = {sum > 0 ? relative_weight / sum : 0}};
    return add_stencil_term(builder, term, list_fairness);
}

AndiamoStatus andiamo_planarize_problem(const AndiamoMesh *mesh,
                                        const AndiamoPlanarizeOptions *options,
                                        AndiamoProblem **problem) {
    *problem = NULL;
    TRY(require_polygons(mesh, "planarize"));
    TRY(require_polygons(options->reference ? options->reference : mesh, "a reference"));
    TRY(check_weight("planar", options->planar_weight));
    TRY(check_weight("reference", options->reference_weight));
    TRY(check_weight("fair", options->fair_weight));
    TRY(check_weight("relative-fair", options->relative_fair_weight));

    SCOPED(builder_release) Builder builder = {0};
    TRY(builder_begin(&builder, mesh,
                      (Recipe){ANDIAMO_PROBLEM_PLANARIZE, .options.planarize = *options}, 3,
                      SURFACE_FIT_COST));
    TRY(builder_find_edges(&builder));
    Term planar = {
        .kind = SIMD_PICK(planar_kind),
        .weight = options->planar_weight,
        .arity = 4,
        .measure = builder_add_measure(&builder, "planarity", ON_CELLS, builder.edges.mean_length)};
    builder_add_cells(&builder, builder_harden(&builder, planar, options->hard_planar));
    TRY(builder_add_reference(&builder, options->reference, options->reference_weight,
                              options->hard_reference));
    TRY_ALL(mesh->comm,
            add_fairness(&builder, options->fair_weight, options->relative_fair_weight));
    return builder_finish(&builder, problem);
}

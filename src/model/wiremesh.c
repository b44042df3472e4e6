#include "model/constructors.h"
#include "model/measures.h"
#include "model/review.h"
#include "model/stencils.h"
#include "settings/settings.h"

/* In degrees, on average: what the solve may add to the bend of the wires before they look kinked.
 */
static const double most_added_bend = 5;

static Status check_options(const Mesh *mesh, const AndiamoWiremeshOptions *options) {
    TRY(require_polygons(mesh, "wiremesh"));
    TRY(require_polygons(options->reference ? options->reference : mesh, "a reference"));
    if (options->angle_range[0] > options->angle_range[1])
        return BAD_INPUT("the angle range %g,%g must ascend", options->angle_range[0],
                         options->angle_range[1]);
    return check_parameters(wiremesh_settings, options);
}

static Status review_wires(Review *review) {
    const Model *model = review->model;
    const AndiamoMeasure *bend = &model->measures[model->measure_count - 1];
    double weight = model->definition.options.wiremesh.fair_weight;
    if (bend->after.mean > bend->before.mean + most_added_bend)
        review_add_fault(review,
                         "the wires zigzag by %.0f degrees on average, from %.0f at the start: "
                         "straighten them with --weight fair=%g",
                         bend->after.mean, bend->before.mean, weight > 0 ? 10 * weight : 10);
    return ANDIAMO_OK;
}

Status wiremesh_model(const Mesh *mesh, const AndiamoWiremeshOptions *options, Model *model) {
    TRY(check_options(mesh, options));
    SCOPED(builder_release) Builder builder = {.model = model};
    TRY(builder_begin(&builder, mesh,
                      (Definition){ANDIAMO_PROBLEM_WIREMESH, .options.wiremesh = *options}, 3,
                      SURFACE_FIT_COST));
    TRY(builder_find_edges(&builder));

    double length = options->edge_length > 0 ? options->edge_length : builder.edges.mean_length;
    Term edge = {.kind = TERM(edge),
                 .weight = options->edge_weight,
                 .arity = 2,
                 .parameters = {length},
                 .measure = builder_add_measure(&builder, "edge_violation", ON_VERTICES, length)};
    Term angle = {.kind = TERM(face_angles),
                  .weight = options->angle_weight,
                  .arity = 3,
                  .parameters = {options->angle_range[0], options->angle_range[1]},
                  .measure = builder_add_measure(&builder, "angle_violation", ON_CELLS, 1)};
    if (options->hard_angle) { /* Each corner needs a multiplier of its own. */
        Term corner = builder_make_hard(&builder, angle, true);
        corner.kind = TERM(corner), corner.measure = 0, angle.weight = 0;
        TRY_COLLECTIVE(mesh->comm, add_stencil_term(&builder, corner, list_corners));
    }
    builder_add_edges(&builder, builder_make_hard(&builder, edge, options->hard_edge));
    builder_add_cells(&builder, angle);
    TRY(builder_add_reference(&builder, options->reference, options->reference_weight,
                              options->hard_reference));
    Term fairness = {.kind = TERM(fairness), .weight = options->fair_weight, .arity = 2};
    TRY_COLLECTIVE(mesh->comm, add_stencil_term(&builder, fairness, list_fairness));
    builder_add_measure_function(&builder, "wire_bend", ON_VERTICES, measure_wire_bend);
    if (builder.edges.mean_length > 0)
        model->expected_size_ratio = fmin(pow(length / builder.edges.mean_length, 2), 1);
    model->hooks.review = review_wires;
    return builder_finish(&builder);
}

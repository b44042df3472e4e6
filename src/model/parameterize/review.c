/* The figures of an atlas, as its user would measure them. */
#include "model/review.h"

#include "atlas/element.h"
#include "model/measures.h"
#include "model/parameterize/flattening.h"

/* Of the flat area. Less is rounding. */
static const double least_overlap = 1e-12;

/* The energy at the best uniform scale, so that packing does not change it. */
static Status find_distortion(const Model *model, double *distortion) {
    SCRATCH(scratch);
    const Flattening *flattening = model->data;
    const Triangles *triangles = &flattening->triangles;
    Vec3 *points = NULL;
    double forward = 0, inverse = 0;
    TRY(model_gather_points(&scratch, model, model_solution(model), &points));
    for (LocalIndex i = 0; i < triangles->count; i++) {
        const LocalIndex *at = triangles->corners[i];
        if (triangles->cells[i] < 0)
            continue;
        Element element = element_of(model->domain.points, at, flattening->mean_edge_length);
        Vec2 corners[3];
        for (int k = 0; k < 3; k++)
            corners[k] = (Vec2){points[at[k]].x, points[at[k]].y}, element.vertices[k] = k;
        Jacobian j = jacobian_of(&element, corners);
        forward += element.area * j.squares / flattening->area;
        inverse += element.area * j.squares / (j.determinant * j.determinant * flattening->area);
    }
    *distortion = 2 * sqrt(reduce_real(model->domain.comm, forward, MPI_SUM) *
                           reduce_real(model->domain.comm, inverse, MPI_SUM));
    return ANDIAMO_OK;
}

Status review_charts(Review *review) {
    const Model *model = review->model;
    const Flattening *flattening = model->data;
    const Outline *outline = &flattening->boundary.outline;
    const Vec2 *x = flattening->boundary.x;
    double distortion = 0, overlap = 0, area = 0;
    double bound = model->definition.options.parameterize.distortion;
    Rectangle bounds = rectangle_empty();
    TRY(find_distortion(model, &distortion));
    TRY(place_charts(model, model_solution(model)));
    TRY_COLLECTIVE(model->domain.comm, outline_overlap(outline, x, &overlap));
    for (LocalIndex group = 0; group < outline->group_count; group++) {
        area += outline_area(outline, group, x);
        for (int64_t i = outline->group_start[group]; i < outline->group_start[group + 1]; i++)
            rectangle_include(&bounds,
                              placed(flattening->placements[group], x[outline->edges[i][0]]));
    }
    double scale = vec2_length(flattening->placements->turn);
    review_add_figure(review, "charts", flattening->parts.count);
    review_add_figure(review, "seam_length",
                      model->definition.seam_length / sqrt(flattening->area / M_PI));
    review_add_figure(review, "mean_distortion", distortion);
    review_add_figure(review, "overlap", overlap > least_overlap * area ? overlap / area : 0);
    review_add_figure(review, "packing", (area - overlap) * scale * scale / rectangle_area(bounds));
    if (flattening->is_packed)
        review_add_figure(review, "coverage", (area - overlap) * scale * scale);
    if (overlap > least_overlap * area)
        review_add_fault(review, "%.2g%% of the flat area overlaps other flat area",
                         100 * overlap / area);
    if (bound > 0 && distortion > bound)
        review_add_fault(review, "the distortion is %.6g, over the bound of %g", distortion, bound);
    return ANDIAMO_OK;
}

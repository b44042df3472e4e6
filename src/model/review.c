#include "model/review.h"

#include "base/tally.h"
#include "mesh/face.h"
#include "model/measures.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

/* Of the area or volume that is expected: of one cell, and of the whole mesh. */
static const double collapsed_cell_share = 0.01, collapsed_mesh_share = 0.1;

/* A face's normal times the mean normal at one of its corners: 1 on a plane, 0.5 on a crease at a
 * right angle, and 0 where the surface is folded flat. */
static const double folded_alignment = 0.1, unfolded_alignment = 0.4;

void review_add_figure(Review *review, const char *name, double value) {
    review->model->figures[review->model->figure_count++] = (AndiamoFigure){name, value};
}

void review_add_fault(Review *review, const char *format, ...) {
    char fault[256];
    size_t used = strlen(review->faults);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fault, sizeof fault, format, arguments);
    va_end(arguments);
    snprintf(review->faults + used, sizeof review->faults - used, "%s%s", used ? "; " : "", fault);
}

/* A polygon's area vector, a tetrahedron's signed volume as the first coordinate, or a line from
 * end to end. Only the cells of the highest dimension are reviewed, and the others have no size. */
static Vec3 oriented_size(const Domain *domain, const Vec3 *points, LocalIndex cell) {
    const LocalIndex *corners = domain_cell(domain, cell);
    if (domain_cell_kind(domain, cell) != domain->kind)
        return vec3(0, 0, 0);
    if (domain->kind == LINES)
        return vec3_sub(points[corners[1]], points[corners[0]]);
    if (domain->kind == POLYGONS)
        return face_area_vector(points, corners, domain_cell_size(domain, cell));
    Vec3 apex = vec3_sub(points[corners[3]], points[corners[0]]);
    return vec3(vec3_dot(face_area_vector(points, corners, 3), apex) / 3, 0, 0);
}

static Vec3 unit_normal(const Domain *domain, const Vec3 *points, LocalIndex cell) {
    Vec3 area = oriented_size(domain, points, cell);
    return vec3_length(area) > 0 ? vec3_scale(area, 1 / vec3_length(area)) : area;
}

/* For each cell, the least alignment at its corners. */
static Status find_alignments(const Model *model, const Vec3 *points, float *alignments) {
    SCRATCH(scratch);
    SCOPED(halo_release) Halo halo = {0};
    const Domain *domain = &model->domain;
    Double4 *sums = NEW_ZEROED(&scratch, Double4, domain_vertex_count(domain));
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        Vec3 normal = unit_normal(domain, points, cell);
        for (int k = 0; model_is_sound(model, cell) && k < domain_cell_size(domain, cell); k++)
            sums[domain_cell(domain, cell)[k]] +=
                (Double4){normal.x, normal.y, normal.z, domain_cell_kind(domain, cell) == POLYGONS};
    }
    TRY(domain_halo(domain, 4, &halo));
    TRY(halo_update(&halo, sums, sums + domain->owned_count));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        Vec3 normal = unit_normal(domain, points, cell);
        double least = 1;
        for (int k = 0; k < domain_cell_size(domain, cell); k++) {
            Double4 sum = sums[domain_cell(domain, cell)[k]];
            least = fmin(least, vec3_dot(normal, vec3(sum[0], sum[1], sum[2])) / fmax(sum[3], 1));
        }
        alignments[cell] = (float)least;
    }
    return ANDIAMO_OK;
}

/* A surface in space may turn as a whole, so its faces are judged against their neighbours. */
static Status count_folded(const Review *review, Tally *folded) {
    SCRATCH(scratch);
    const Model *model = review->model;
    const Domain *domain = &model->domain;
    float *before = NEW(&scratch, float, domain->cell_count);
    float *after = NEW(&scratch, float, domain->cell_count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    TRY(find_alignments(model, domain->points, before));
    TRY(find_alignments(model, review->points, after));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        if (model_counts_cell(model, cell) && before[cell] > unfolded_alignment &&
            after[cell] < folded_alignment)
            tally_add(folded, domain->cell_file_indices[cell]);
    return ANDIAMO_OK;
}

static void count_inverted(const Review *review, Tally *inverted) {
    const Domain *domain = &review->model->domain;
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        Vec3 rest = oriented_size(domain, domain->points, cell);
        if (model_counts_cell(review->model, cell) && vec3_dot(rest, rest) > 0 &&
            vec3_dot(rest, oriented_size(domain, review->points, cell)) <= 0)
            tally_add(inverted, domain->cell_file_indices[cell]);
    }
}

static void report_cells(Review *review, const char *figure, Tally cells, const char *fault) {
    const Domain *domain = &review->model->domain;
    cells = tally_over_ranks(domain->comm, cells);
    review_add_figure(review, figure, (double)cells.count);
    if (cells.count > 0)
        review_add_fault(review, "%" PRId64 " of %" PRId64 " cells %s %s, from cell %" PRId64,
                         cells.count, domain->file_cells.total, cells.count == 1 ? "has" : "have",
                         fault, cells.first);
}

/* Moving cloth is. Collective. */
static bool is_meant_to_fold(const Model *model) {
    bool folds = model->dynamics != NULL;
    for (int term = 0; term < model->energy.term_count; term++)
        folds |= model->energy.terms[term].kind->folds;
    return total_count(model->domain.comm, folds) > 0;
}

static Status review_orientation(Review *review) {
    const Model *model = review->model;
    Tally inverted = tally_none();
    bool against_rest =
        model->domain.kind == TETRAHEDRA || model->dimension == 2 || model->keeps_normals;
    if (against_rest)
        count_inverted(review, &inverted);
    else if (model->domain.kind == LINES || is_meant_to_fold(model))
        return ANDIAMO_OK;
    else
        TRY(count_folded(review, &inverted));
    report_cells(review, "inverted_cells", inverted,
                 against_rest ? "turned over" : "folded back on a neighbour");
    return ANDIAMO_OK;
}

static void review_sizes(Review *review) {
    const Model *model = review->model;
    const Domain *domain = &model->domain;
    double rest_sum = 0, sum = 0, expected = model->expected_size_ratio;
    Tally collapsed = tally_none();
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        if (!model_counts_cell(model, cell))
            continue;
        double rest = vec3_length(oriented_size(domain, domain->points, cell));
        double size = vec3_length(oriented_size(domain, review->points, cell));
        rest_sum += rest, sum += size;
        if (size < collapsed_cell_share * expected * rest)
            tally_add(&collapsed, domain->cell_file_indices[cell]);
    }
    rest_sum = reduce_real(domain->comm, rest_sum, MPI_SUM);
    sum = reduce_real(domain->comm, sum, MPI_SUM);
    review->size_ratio = rest_sum > 0 ? sum / rest_sum : 1;
    static const char *const sizes[] = {
        [LINES] = "length", [POLYGONS] = "area", [TETRAHEDRA] = "volume"};
    static const char *const ratios[] = {
        [LINES] = "length_ratio", [POLYGONS] = "area_ratio", [TETRAHEDRA] = "volume_ratio"};
    review_add_figure(review, ratios[domain->kind], review->size_ratio);
    if (review->size_ratio < collapsed_mesh_share * expected)
        review_add_fault(review, "it has collapsed to %.2g%% of its %s", 100 * review->size_ratio,
                         sizes[domain->kind]);
    report_cells(review, "collapsed_cells", collapsed, "collapsed");
}

Status review_solution(Model *model, Review *review) {
    SCRATCH(scratch);
    Vec3 *points = NULL;
    *review = (Review){.model = model, .size_ratio = 1};
    model->figure_count = 0;
    /* A flattening has no shape at rest to compare with, and admits no flipped triangle. */
    if (model->domain.file_cells.total > 0 && !model_is_flattening(model)) {
        TRY(model_gather_points(&scratch, model, model_solution(model), &points));
        review->points = points;
        review_sizes(review);
        TRY(review_orientation(review));
    }
    return model->hooks.review ? model->hooks.review(review) : ANDIAMO_OK;
}

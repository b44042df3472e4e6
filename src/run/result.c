/* Brings a solution and its quality back into file order. */
#include "andiamo/parameterize.h"
#include "andiamo/report.h"
#include "base/ranks.h"
#include "io/formats.h"
#include "io/vtkhdf.h"
#include "mesh/texture.h"
#include "model/dynamics.h"
#include "model/measures.h"
#include "model/parameterize/flattening.h"
#include "model/review.h"
#include "model/scene/outputs.h"
#include "run/obstacle_output.h"
#include "run/problem.h"

#include <string.h>

Status store_points(const Model *model, const double *x, Mesh *mesh) {
    const Domain *domain = &model->domain;
    if (model->dimension == 3 && !model->hooks.arrange)
        return domain_store(domain, mesh->points, sizeof(Vec3), x);
    SCRATCH(scratch);
    Vec3 *points = NEW(&scratch, Vec3, domain->owned_count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        points[vertex] = model_point(model, x, vertex);
    if (model->hooks.arrange)
        TRY(model->hooks.arrange(model, x, points));
    return domain_store(domain, mesh->points, sizeof(Vec3), points);
}

static AndiamoStatistics in_unit(AndiamoStatistics statistics, double unit) {
    return (AndiamoStatistics){statistics.max / unit, statistics.mean / unit};
}

/* Measures x, and fills a field of the mesh unless that is NULL. */
static Status store_measure(Model *model, const double *x, int index, AndiamoStatistics *statistics,
                            Mesh *mesh) {
    SCRATCH(scratch);
    const Domain *domain = &model->domain;
    const AndiamoMeasure *measure = &model->measures[index];
    Location location = model->measure_locations[index];
    LocalIndex count = location == ON_CELLS ? domain->cell_count : domain_vertex_count(domain);
    double *values = mesh ? NEW_ZEROED(&scratch, double, count) : NULL, *piece = NULL;
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    TRY(model_measure(model, x, index, statistics, values));
    *statistics = in_unit(*statistics, measure->unit);
    if (!values)
        return ANDIAMO_OK;
    for (LocalIndex i = 0; i < count; i++)
        values[i] /= measure->unit;
    TRY(mesh_field(mesh, measure->name, location, &piece));
    return location == ON_CELLS ? domain_store_cells(domain, piece, sizeof(double), values)
                                : domain_store(domain, piece, sizeof(double), values);
}

static Status store_scene_result(const Model *model, Mesh *mesh) {
    double *velocities = NULL;
    TRY(store_body_fields(model, mesh));
    if (!model->dynamics)
        return ANDIAMO_OK;
    TRY(mesh_wide_field(mesh, "velocity", ON_VERTICES, 3, &velocities));
    return domain_store(&model->domain, velocities, sizeof(Vec3), model->dynamics->velocities);
}

Status store_result(Model *model, Mesh *mesh) {
    if (mesh)
        TRY(store_points(model, model_solution(model), mesh));
    if (mesh && model->bodies)
        TRY(store_scene_result(model, mesh));
    for (int index = 0; index < model->measure_count; index++) {
        AndiamoMeasure *measure = &model->measures[index];
        TRY(store_measure(model, model_solution(model), index, &measure->after, mesh));
        TRY(store_measure(model, model->start, index, &measure->before, NULL));
    }
    return ANDIAMO_OK;
}

static Status make_result(Model *model, Mesh **mesh) {
    TRY(domain_to_mesh(&model->domain, mesh));
    TRY(mesh_deliver(store_result(model, *mesh), mesh));
    (*mesh)->plane_unit = model_is_flattening(model) ? flattening_unit(model) : 0;
    return ANDIAMO_OK;
}

static Status set_texture_fields(Mesh *mesh, const Vec3 *places) {
    double *u = NULL, *v = NULL;
    TRY(mesh_field(mesh, TEXTURE_U, ON_VERTICES, &u));
    TRY(mesh_field(mesh, TEXTURE_V, ON_VERTICES, &v));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        u[vertex] = places[vertex].x, v[vertex] = places[vertex].y;
    return ANDIAMO_OK;
}

/* Puts a flat result back on its surface. */
static Status wrap(const Domain *domain, Mesh *mesh) {
    TRY(set_texture_fields(mesh, mesh->points));
    return domain_store(domain, mesh->points, sizeof(Vec3), domain->points);
}

/* A surface that was only welded still has one place for each vertex. */
static Status add_fields_unless_split(Mesh *mesh) {
    SCRATCH(scratch);
    Vec3 *of_corners = NULL, *places = NEW_ZEROED(&scratch, Vec3, mesh->vertices.count);
    bool is_whole = false;
    TRY(mesh_corner_points(&scratch, mesh->texture, &of_corners));
    TRY(store_corner_values(mesh, of_corners, places, &is_whole));
    return is_whole ? set_texture_fields(mesh, places) : ANDIAMO_OK;
}

/* The same for one that was cut. It becomes the texture of the mesh that takes its place. */
static Status wrap_cut(const Mesh *surface, Mesh **mesh) {
    Mesh *flat = *mesh, *result = NULL;
    TRY(mesh_twin(surface, &result));
    *mesh = result;
    result->texture = flat;
    result->plane_unit = flat->plane_unit;
    obj_attributes_release(result->obj_attributes); /* A checkpoint keeps only the domain's. */
    result->obj_attributes = obj_attributes_retain(flat->obj_attributes);
    for (const Field *field = flat->fields; field < flat->fields + flat->field_count; field++) {
        double *values = NULL;
        TRY(mesh_field(result, field->name, ON_CELLS, &values));
        memcpy(values, field->values, (size_t)flat->cells.count * sizeof *values);
    }
    return add_fields_unless_split(result);
}

/* Warns of all faults in one line, once for each solve. */
static Status review_result(Problem *problem) {
    RunState *run = &problem->run;
    Review review;
    TRY(review_solution(&problem->model, &review));
    if (run->unmet_by > 0)
        review_add_fault(&review,
                         "the run ended before the hard constraints were met, with one off by %.2g",
                         run->unmet_by);
    if (run->is_unbalanced)
        review_add_fault(&review, "the solve ended before the forces were in balance");
    if (run->frames_cut_short > 0)
        review_add_fault(
            &review, "%" PRId64 " of %" PRId64 " frames %s cut short before %s converged",
            run->frames_cut_short, run->frames, run->frames_cut_short == 1 ? "was" : "were",
            run->frames_cut_short == 1 ? "it" : "they");
    if (*review.faults && run->awaits_review)
        warn("%s: in the result, %s", problem->model.domain.name, review.faults);
    run->awaits_review = false;
    memcpy(run->faults, review.faults, sizeof run->faults);
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_get_result(AndiamoProblem *problem, AndiamoMesh **mesh,
                                 AndiamoQuality *quality) {
    TRY(mesh ? make_result(&problem->model, mesh) : store_result(&problem->model, NULL));
    Status status = review_result(problem);
    *quality =
        (AndiamoQuality){problem->model.measure_count, problem->model.measures,
                         problem->model.figure_count, problem->model.figures, problem->run.faults};
    if (!mesh)
        return status;
    TRY(mesh_deliver(status, mesh));
    if (!model_is_flattening(&problem->model))
        return ANDIAMO_OK;
    const Mesh *surface = problem->model.definition.surface;
    status = surface ? wrap_cut(surface, mesh) : wrap(&problem->model.domain, *mesh);
    return mesh_deliver(status, mesh);
}

AndiamoStatus andiamo_get_flat_mesh(AndiamoProblem *problem, AndiamoMesh **mesh) {
    *mesh = NULL;
    if (problem->model.definition.kind != ANDIAMO_PROBLEM_PARAMETERIZE)
        return BAD_INPUT("%s: only a parameterization has a flat mesh", problem->model.domain.name);
    return make_result(&problem->model, mesh);
}

/* One field at a time, to stay under the solve's peak of memory. */
static Status write_start(Archive *archive, Model *model, const Mesh *result) {
    SCOPED(release_mesh) Mesh *start = NULL;
    TRY(mesh_twin(result, &start));
    TRY(store_points(model, model->start, start));
    TRY(archive_write_table(
        archive,
        (Rows){START_GROUP "/Points", REALS, 3, start->vertices.first, start->vertices.count},
        start->vertices.total, start->points));
    pool_free(&start->memory, start->points);
    for (int index = 0; index < model->measure_count; index++) {
        TRY(store_measure(model, model->start, index, &model->measures[index].before, start));
        TRY(vtkhdf_write_field(archive, START_GROUP, start, &start->fields[index]));
        pool_free(&start->memory, start->fields[index].values);
    }
    return ANDIAMO_OK;
}

static Status write_native_result(Problem *problem, const Mesh *result, const char *path,
                                  const AndiamoWriteOptions *options, const char *summary) {
    SCOPED(archive_release) Archive archive = {0};
    Rows text = {SUMMARY_TABLE, BYTES, 0, 0,
                 rank_of(result->comm) == 0 ? (int64_t)strlen(summary) : 0};
    const Mesh *solved = result->texture ? result->texture : result;
    if (solved->vertices.total != problem->model.domain.file_vertices.total ||
        result->cells.total != problem->model.domain.file_cells.total)
        return BAD_INPUT("%s: the mesh is not the problem's result", path);
    TRY(archive_create(&archive, result->comm, path));
    TRY(vtkhdf_write_visible(&archive, result, options));
    TRY(write_start(&archive, &problem->model, solved));
    if (problem->model.definition.kind == ANDIAMO_PROBLEM_CVT)
        TRY(vtkhdf_write_mesh(&archive, DOMAIN_GROUP, problem->model.definition.surface));
    TRY(convergence_log_save(&problem->run.convergence_log, &archive, HISTORY_TABLE));
    TRY(archive_write_table(&archive, text, total_count(result->comm, text.count), summary));
    return archive_commit(&archive);
}

static Status write_obstacles(const Problem *problem, const char *path,
                              const AndiamoWriteOptions *options) {
    SCOPED(obstacle_output_release) ObstacleOutput output = {0};
    const Model *model = &problem->model;
    double step = model->dynamics ? model->definition.options.simulate.time_step : 0;
    TRY(obstacle_output_open(&output, model, path));
    return obstacle_output_write(&output, (double)problem->run.frames * step, path, options);
}

AndiamoStatus andiamo_write_result(AndiamoProblem *problem, const AndiamoMesh *result,
                                   const char *path, const AndiamoWriteOptions *options,
                                   const char *summary) {
    RunState *run = &problem->run;
    summary = summary ? summary : "";
    if (run->series_path && strcmp(run->series_path, path) == 0)
        return series_add_record(problem->model.domain.comm, path, &run->convergence_log, summary);
    if (!result)
        return ANDIAMO_OK;
    TRY(is_native_path(path) ? write_native_result(problem, result, path, options, summary)
                             : andiamo_mesh_write(result, path, options));
    return write_obstacles(problem, path, options);
}

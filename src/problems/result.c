/* Brings a solution and its quality back into file order. */
#include "andiamo/parameterize.h"
#include "constraints/violations.h"
#include "problems/problem.h"

Status problem_store_points(const Problem *problem, const double *x, Mesh *mesh) {
    const Domain *domain = &problem->domain;
    if (problem->dimension == 3 && !problem->behaviour.arrange)
        return domain_store(domain, mesh->points, sizeof(Vec3), x);
    SCRATCH(scratch);
    Vec3 *points = NEW(&scratch, Vec3, domain->owned_count);
    TRY_ALL(domain->comm, pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        points[vertex] = problem_point(problem, x, vertex);
    if (problem->behaviour.arrange)
        TRY(problem->behaviour.arrange(problem, points));
    return domain_store(domain, mesh->points, sizeof(Vec3), points);
}

/* Packs the values of the home cells at the front. */
static Status store_on_cells(const Domain *domain, double *values, double *piece) {
    SCRATCH(scratch);
    GlobalIndex *indices = NEW(&scratch, GlobalIndex, domain->cell_count);
    TRY_ALL(domain->comm, pool_status(&scratch));
    LocalIndex count = 0;
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        if (domain_is_home(domain, cell)) {
            indices[count] = domain->cell_file_indices[cell];
            values[count++] = values[cell];
        }
    return slab_store(&domain->file_cells, piece, sizeof(double), indices, count, values);
}

static AndiamoStatistics in_unit(AndiamoStatistics statistics, double unit) {
    return (AndiamoStatistics){statistics.max / unit, statistics.mean / unit};
}

static Status take_measure(Problem *problem, const double *x, int index,
                           AndiamoStatistics *statistics, double *field) {
    if (problem->behaviour.measure)
        return problem->behaviour.measure(problem, x, statistics, field);
    return measure_violations(&problem->energy, x, index + 1, problem->measure_locations[index],
                              statistics, field);
}

static Status store_measure(Problem *problem, int index, Mesh *mesh) {
    SCRATCH(scratch);
    const Domain *domain = &problem->domain;
    AndiamoMeasure *measure = &problem->measures[index];
    Location location = problem->measure_locations[index];
    LocalIndex count = location == ON_CELLS ? domain->cell_count : domain_vertex_count(domain);
    double *values = NEW_ZEROED(&scratch, double, count), *piece = NULL;
    TRY_ALL(domain->comm, pool_status(&scratch));
    TRY(take_measure(problem, problem_solution(problem), index, &measure->after, values));
    TRY(take_measure(problem, problem->start, index, &measure->before, NULL));
    measure->before = in_unit(measure->before, measure->unit);
    measure->after = in_unit(measure->after, measure->unit);
    if (!mesh)
        return ANDIAMO_OK;
    for (LocalIndex i = 0; i < count; i++)
        values[i] /= measure->unit;
    TRY(mesh_field(mesh, measure->name, location, &piece));
    return location == ON_CELLS ? store_on_cells(domain, values, piece)
                                : domain_store(domain, piece, sizeof(double), values);
}

Status problem_store_result(Problem *problem, Mesh *mesh) {
    if (mesh)
        TRY(problem_store_points(problem, problem_solution(problem), mesh));
    for (int index = 0; index < problem->measure_count; index++)
        TRY(store_measure(problem, index, mesh));
    return ANDIAMO_OK;
}

static Status make_result(Problem *problem, Mesh **mesh) {
    TRY(domain_to_mesh(&problem->domain, mesh));
    return mesh_deliver(problem_store_result(problem, *mesh), mesh);
}

/* Puts a flat result back on its surface. */
static Status wrap(const Domain *domain, Mesh *mesh) {
    double *u = NULL, *v = NULL;
    TRY(mesh_field(mesh, TEXTURE_U, ON_VERTICES, &u));
    TRY(mesh_field(mesh, TEXTURE_V, ON_VERTICES, &v));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        u[vertex] = mesh->points[vertex].x, v[vertex] = mesh->points[vertex].y;
    return domain_store(domain, mesh->points, sizeof(Vec3), domain->points);
}

AndiamoStatus andiamo_get_result(AndiamoProblem *problem, AndiamoMesh **mesh,
                                 AndiamoQuality *quality) {
    *quality = (AndiamoQuality){problem->measure_count, problem->measures};
    if (!mesh)
        return problem_store_result(problem, NULL);
    TRY(make_result(problem, mesh));
    return problem->recipe.kind == ANDIAMO_PROBLEM_PARAMETERIZE
               ? mesh_deliver(wrap(&problem->domain, *mesh), mesh)
               : ANDIAMO_OK;
}

AndiamoStatus andiamo_get_flat_mesh(AndiamoProblem *problem, AndiamoMesh **mesh) {
    *mesh = NULL;
    if (problem->recipe.kind != ANDIAMO_PROBLEM_PARAMETERIZE)
        return BAD_INPUT("%s: only a parameterization has a flat mesh", problem->domain.name);
    return make_result(problem, mesh);
}

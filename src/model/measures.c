#include "model/measures.h"

#include "base/ranks.h"
#include "energy/violations.h"
#include "mesh/face.h"
#include "model/stencils.h"

Status model_gather_points(Pool *pool, const Model *model, const double *x, Vec3 **points) {
    SCOPED(halo_release) Halo halo = {0};
    const Domain *domain = &model->domain;
    *points = NEW(pool, Vec3, domain_vertex_count(domain));
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        (*points)[vertex] = model_point(model, x, vertex);
    TRY(domain_halo(domain, 3, &halo));
    return halo_update(&halo, *points, *points + domain->owned_count);
}

static void record(MeasureTotals *totals, LocalIndex item, double value) {
    totals->max = fmax(totals->max, value);
    totals->sum += value;
    totals->count++;
    if (totals->field)
        totals->field[item] = fmax(totals->field[item], value);
}

Status measure_flatness(const Model *model, const Vec3 *points, MeasureTotals *totals) {
    const Domain *domain = &model->domain;
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        if (model_counts_cell(model, cell) && domain_cell_size(domain, cell) > 3)
            record(
                totals, cell,
                face_flatness(points, domain_cell(domain, cell), domain_cell_size(domain, cell)));
    return ANDIAMO_OK;
}

Status measure_wire_bend(const Model *model, const Vec3 *points, MeasureTotals *totals) {
    SCRATCH(scratch);
    Stars stars;
    TRY(stars_create(&scratch, &model->domain, model->sound_cells, &stars));
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++) {
        LocalIndex wires[2][2];
        for (int k = 0, count = find_wires(&stars, vertex, wires); k < count; k++) {
            Vec3 in = vec3_sub(points[vertex], points[wires[k][0]]),
                 out = vec3_sub(points[wires[k][1]], points[vertex]);
            record(totals, vertex,
                   atan2(vec3_length(vec3_cross(in, out)), vec3_dot(in, out)) * 180 / M_PI);
        }
    }
    return ANDIAMO_OK;
}

Status model_measure(Model *model, const double *x, int index, AndiamoStatistics *statistics,
                     double *field) {
    SCRATCH(scratch);
    MPI_Comm comm = model->domain.comm;
    MeasureFunction *function = model->measure_rules[index].function;
    MeasureTotals totals = {.field = field};
    Vec3 *points = NULL;
    if (model->hooks.measure)
        return model->hooks.measure(model, x, statistics, field);
    if (!function)
        return measure_violations(&model->energy, x, index + 1, model->measure_locations[index],
                                  statistics, field);
    TRY(model_gather_points(&scratch, model, x, &points));
    TRY_COLLECTIVE(comm, function(model, points, &totals));
    statistics->max = reduce_real(comm, totals.max, MPI_MAX);
    statistics->mean =
        reduce_real(comm, totals.sum, MPI_SUM) / (double)LARGER(total_count(comm, totals.count), 1);
    return ANDIAMO_OK;
}

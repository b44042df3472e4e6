/* Lloyd's iteration as a map x - B g: the gradient is 2 m (x - c), for a cell's mass m and centroid
 * c, and B is 1 / 2m. A centroid outside the domain gives way to the nearest point inside, which is
 * the best place there for a site of that cell. */
#include "base/tally.h"
#include "model/builder.h"
#include "model/constructors.h"
#include "voronoi/tessellation.h"

#include <string.h>

typedef struct Lloyd {
    Region region;
    double height;
    Moments *moments; /* Of the last evaluation. */
    SurfaceMemo *memos;
} Lloyd;

/* From the site's target to the site. */
static Vec2 find_offset(const Lloyd *lloyd, const Vec2 *sites, LocalIndex site) {
    const Moments *moments = &lloyd->moments[site];
    Vec2 move = moments->mass > 0 ? moments->first / moments->mass : (Vec2){0, 0};
    if (!moments->at_boundary)
        return -move;
    Vec2 target = sites[site] + move;
    region_confine(&lloyd->region, 1, &lloyd->memos[site], &target);
    return sites[site] - target;
}

static Status evaluate(Model *model, const double *x, double *energy, double *gradient) {
    const Lloyd *lloyd = model->data;
    TRY(tessellate(&model->domain, &lloyd->region, (const Vec2 *)x, lloyd->moments, NULL));
    *energy = 0;
    for (LocalIndex site = 0; site < model->domain.owned_count; site++) {
        *energy += lloyd->moments[site].second;
        ((Vec2 *)gradient)[site] =
            2 * lloyd->moments[site].mass * find_offset(lloyd, (const Vec2 *)x, site);
    }
    return ANDIAMO_OK;
}

static Status correct(Model *model, const double *gradient, double *correction) {
    const Moments *moments = ((const Lloyd *)model->data)->moments;
    for (int64_t i = 0; i < model_size(model); i++)
        correction[i] = moments[i / 2].mass > 0 ? gradient[i] / (2 * moments[i / 2].mass) : 0;
    return ANDIAMO_OK;
}

/* Among many sites one nearly always strays; refusing the step for it would end all acceleration.
 */
static void project(Model *model, double *trial) {
    const Lloyd *lloyd = model->data;
    LocalIndex owned = model->domain.owned_count;
#pragma omp parallel for schedule(static)
    for (LocalIndex first = 0; first < owned; first += MAX_QUERIES)
        region_confine(&lloyd->region, SMALLER(MAX_QUERIES, owned - first), &lloyd->memos[first],
                       (Vec2 *)trial + first);
}

static Status measure(Model *model, const double *x, AndiamoStatistics *statistics, double *field) {
    const Domain *domain = &model->domain;
    const Lloyd *lloyd = model->data;
    double worst = 0, sum = 0;
    TRY(tessellate(domain, &lloyd->region, (const Vec2 *)x, lloyd->moments, NULL));
    for (LocalIndex site = 0; site < domain->owned_count; site++) {
        Vec2 offset = find_offset(lloyd, (const Vec2 *)x, site);
        double distance = sqrt(vec2_dot(offset, offset));
        worst = fmax(worst, distance), sum += distance;
        if (field)
            field[site] = distance;
    }
    statistics->max = reduce_real(domain->comm, worst, MPI_MAX);
    statistics->mean =
        reduce_real(domain->comm, sum, MPI_SUM) / (double)domain->file_vertices.total;
    return ANDIAMO_OK;
}

/* A site that is outside by no more than an exporter's rounding stays as it is. */
static Status take_sites(const Lloyd *lloyd, const Mesh *domain, const Mesh *initial, Mesh *sites) {
    Tally outside = tally_none();
    SurfaceMemo memo = {0};
    for (LocalIndex site = 0; site < sites->vertices.count; site++) {
        Vec2 given = {initial->points[site].x, initial->points[site].y}, inside = given;
        region_confine(&lloyd->region, 1, &memo, &inside);
        if (sqrt(vec2_dot(given - inside, given - inside)) * lloyd->region.surface.shrink >
            FLATNESS_TOLERANCE)
            tally_add(&outside, sites->vertices.first + site);
        sites->points[site] = initial->points[site];
    }
    outside = tally_over_ranks(sites->comm, outside);
    if (outside.count > 0)
        return BAD_INPUT("%s: %" PRId64 " sites lie outside %s; the first is vertex %" PRId64,
                         initial->name, outside.count, domain->name, outside.first);
    return ANDIAMO_OK;
}

static Status create_sites(const Lloyd *lloyd, const Mesh *domain, const AndiamoCvtOptions *options,
                           Mesh *sites) {
    const Slab *slab = &sites->vertices;
    TRY(mesh_allocate(sites, POLYGONS,
                      options->initial ? options->initial->vertices.total : options->site_count,
                      0));
    TRY(mesh_set_cells(sites, (CellList){0}));
    if (options->initial)
        TRY(take_sites(lloyd, domain, options->initial, sites));
    else
        TRY_COLLECTIVE(sites->comm, region_sample(&lloyd->region, options->seed, slab->first,
                                                  slab->count, sites->points));
    for (LocalIndex site = 0; site < slab->count; site++)
        sites->points[site].z = lloyd->height;
    return ANDIAMO_OK;
}

static Status keep_domain(Builder *builder, const Mesh *domain, const double *densities) {
    double *kept = NULL;
    TRY(builder_keep_surface(builder, domain));
    if (!densities)
        return ANDIAMO_OK;
    TRY(mesh_field(builder->model->definition.surface, DENSITY_FIELD, ON_VERTICES, &kept));
    memcpy(kept, densities, (size_t)domain->vertices.count * sizeof *kept);
    return ANDIAMO_OK;
}

Status cvt_model(const Mesh *domain, const AndiamoCvtOptions *options, Model *model) {
    SCRATCH(memory);
    SCOPED(release_mesh) Mesh *sites = NULL;
    SCOPED(builder_release) Builder builder = {.model = model};
    const double *densities =
        options->density ? mesh_find_field(domain, options->density, ON_VERTICES) : NULL;
    TRY(require_polygons(domain, "cvt"));
    TRY(require_flat(domain, "cvt"));
    if (options->density && !densities)
        return BAD_INPUT("%s: has no vertex field '%s'", domain->name, options->density);
    if (!options->initial && options->site_count < 1)
        return BAD_INPUT("a tessellation needs at least one site");

    Lloyd *lloyd = NEW(&memory, Lloyd, 1);
    TRY_COLLECTIVE(domain->comm, pool_status(&memory));
    lloyd->height = mesh_bounds(domain).low.z;
    TRY(region_create(&memory, domain, densities, &lloyd->region));
    TRY(mesh_create(domain->comm, domain->name, &sites));
    TRY(create_sites(lloyd, domain, options, sites));
    TRY(builder_begin(&builder, sites, (Definition){.kind = ANDIAMO_PROBLEM_CVT}, 2,
                      SURFACE_FIT_COST));
    TRY(keep_domain(&builder, domain, densities));

    lloyd->moments = NEW(&memory, Moments, model->domain.owned_count);
    lloyd->memos = NEW_ZEROED(&memory, SurfaceMemo, model->domain.owned_count);
    pool_adopt(&model->memory, &memory);
    model->scale = 1 / lloyd->region.surface.shrink;
    model->data = lloyd;
    model->hooks = (ModelHooks){
        .evaluate = evaluate, .correct = correct, .project = project, .measure = measure};
    builder_add_measure(&builder, "centroid_distance", ON_VERTICES,
                        sqrt(lloyd->region.area / (double)sites->vertices.total));
    return builder_finish(&builder);
}

Status cvt_draw_cells(const Model *model, Mesh **mesh) {
    const Lloyd *lloyd = model->data;
    *mesh = NULL;
    if (model->definition.kind != ANDIAMO_PROBLEM_CVT)
        return BAD_INPUT("%s: only a tessellation has Voronoi cells", model->domain.name);
    TRY(mesh_create(model->domain.comm, model->domain.name, mesh));
    return mesh_deliver(draw_cells(&model->domain, &lloyd->region,
                                   (const Vec2 *)model_solution(model), lloyd->height, *mesh),
                        mesh);
}

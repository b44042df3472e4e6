/* States a parameterization. */
#include "andiamo/parameterize.h"

#include "base/tally.h"
#include "mesh/simplex.h"
#include "model/constructors.h"
#include "model/handles.h"
#include "model/parameterize/flattening.h"
#include "settings/settings.h"

static Status find_triangles(Builder *builder, Flattening *flattening) {
    const Domain *domain = builder->domain;
    Pool *pool = &builder->model->memory;
    const Triangles *triangles = &flattening->triangles;
    /* Degenerate triangles often seal a crack, and so they stay, unless they may be extra ones that
     * no cut has parted. */
    bool crowded = !builder->model->definition.has_own_start &&
                   builder->defects.tallies[ANDIAMO_DEFECT_NONMANIFOLD_EDGES].count > 0;
    TRY_COLLECTIVE(domain->comm,
                   triangles_create(pool, domain, crowded ? builder->defects.sound_cells : NULL,
                                    &flattening->triangles));
    TRY(parts_create(
        pool, domain,
        &(RowList){triangles->count, 3, NULL, (const LocalIndex *)triangles->corners, NULL},
        &flattening->parts));
    flattening->mean_edge_length = builder->edges.mean_length;
    if (flattening->parts.count == 0 || flattening->mean_edge_length == 0)
        return BAD_INPUT("%s: has no area to flatten", domain->name);
    double area = 0;
    for (LocalIndex i = 0; i < triangles->count; i++)
        if (triangles->cells[i] >= 0)
            area += surface_simplex_of(domain->points, triangles->corners[i],
                                       flattening->mean_edge_length)
                        .measure;
    flattening->area = reduce_real(domain->comm, area, MPI_SUM);
    return ANDIAMO_OK;
}

/* Fixes the anchors, the first vertex of each part that has none, and the unused vertices. */
static Status hold_parts(Builder *builder, const AndiamoHandles *anchors, Flattening *flattening) {
    const Domain *domain = builder->domain;
    Model *model = builder->model;
    const Parts *parts = &flattening->parts;
    double *counts = NEW_ZEROED(&builder->scratch, double, parts->count);
    flattening->groups = NEW(&model->memory, LocalIndex, parts->count);
    flattening->placements = NEW(&model->memory, Placement, parts->count);
    flattening->is_anchored = total_count(domain->comm, anchors->count) > 0;
    TRY_COLLECTIVE(domain->comm, pools_status(&builder->scratch, &model->memory));
    if (flattening->is_anchored)
        TRY(builder_fix(builder, anchors, NULL));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (model->fixed[vertex] && parts->of_vertex[vertex] >= 0) {
            counts[parts->of_vertex[vertex]]++;
            APPEND(&model->memory, &model->definition.anchored, LocalIndex, vertex);
        }
    sum_over_parts(domain, parts, 1, counts);
    for (LocalIndex part = 0, next = flattening->is_anchored; part < parts->count; part++)
        flattening->groups[part] = counts[part] > 0 ? 0 : next++;
    for (LocalIndex vertex = 0; vertex < domain_vertex_count(domain); vertex++) {
        LocalIndex part = parts->of_vertex[vertex];
        model->fixed[vertex] |= part < 0 || (counts[part] == 0 && parts->first_vertices[part] ==
                                                                      domain->file_indices[vertex]);
    }
    return agree(domain->comm, pool_status(&model->memory));
}

/* No triangle may be flat, and the two at an edge must lie on either side of it. That holds however
 * the file has turned them. */
static Status check_folds(const Domain *domain, const List *list, const Vec2 *x, const char *name) {
    const Wing *wings = list->items;
    Tally folds = tally_none();
    for (int64_t first = 0, count = 0; first < list->count; first += count) {
        int64_t left = 0, right = 0;
        count = wing_count(list, first);
        for (const Wing *wing = &wings[first]; wing < &wings[first + count]; wing++) {
            left += doubled_area(x[wing->low], x[wing->high], x[wing->tip]) > 0;
            right += doubled_area(x[wing->low], x[wing->high], x[wing->tip]) < 0;
        }
        if (left > 1 || right > 1 || left + right < count)
            tally_add(&folds, SMALLER(domain->file_indices[wings[first].low],
                                      domain->file_indices[wings[first].high]));
    }
    folds = tally_over_ranks(domain->comm, folds);
    return folds.count == 0
               ? ANDIAMO_OK
               : BAD_INPUT("%s: triangles are flipped or flat at %" PRId64
                           " edges, the first at vertex %" PRId64 "; a start must have no such",
                           name, folds.count, folds.first);
}

/* A given start may show a part from behind, which a packed atlas must not. */
static Status unmirror(Model *model, Vec2 *start) {
    SCRATCH(scratch);
    const Flattening *flattening = model->data;
    const Triangles *triangles = &flattening->triangles;
    const LocalIndex *parts = flattening->parts.of_vertex;
    double *areas = NEW_ZEROED(&scratch, double, flattening->parts.count);
    TRY_COLLECTIVE(model->domain.comm, pool_status(&scratch));
    for (LocalIndex i = 0; i < triangles->count; i++) {
        const LocalIndex *at = triangles->corners[i];
        if (triangles->cells[i] >= 0)
            areas[parts[at[0]]] += doubled_area(start[at[0]], start[at[1]], start[at[2]]);
    }
    sum_over_parts(&model->domain, &flattening->parts, 1, areas);
    for (LocalIndex vertex = 0; vertex < domain_vertex_count(&model->domain); vertex++)
        if (parts[vertex] >= 0 && areas[parts[vertex]] < 0)
            start[vertex][0] = -start[vertex][0];
    memcpy(model->start, start, (size_t)model->domain.owned_count * sizeof *start);
    return ANDIAMO_OK;
}

/* The start decides which way each triangle turns. */
static Status examine_start(Model *model, const char *name, Flattening *flattening) {
    SCRATCH(scratch);
    SCOPED(halo_release) Halo halo = {0};
    const Domain *domain = &model->domain;
    Triangles *triangles = &flattening->triangles;
    Vec2 *start = NEW(&scratch, Vec2, domain_vertex_count(domain));
    List wings;
    TRY_COLLECTIVE(domain->comm, wings_create(&scratch, domain, triangles, &wings));
    TRY(domain_halo(domain, 2, &halo));
    memcpy(start, model->start, (size_t)domain->owned_count * sizeof *start);
    TRY(halo_update(&halo, start, start + domain->owned_count));
    TRY(check_folds(domain, &wings, start, name));
    if (model->definition.options.parameterize.pack)
        TRY(unmirror(model, start));
    for (LocalIndex(*at)[3] = triangles->corners; at < triangles->corners + triangles->count; at++)
        if (doubled_area(start[(*at)[0]], start[(*at)[1]], start[(*at)[2]]) < 0)
            SWAP((*at)[1], (*at)[2]);
    TRY(boundary_create(model, &wings, start));
    flattening->packed_x = NEW(&model->memory, Vec2, flattening->boundary.vertex_count);
    boundary_gather(model, model->start);

    bool *is_free = &model->definition.options.parameterize.free;
    if (!*is_free && outline_crosses(&flattening->boundary.outline, flattening->boundary.x)) {
        warn("%s: the start overlaps or touches itself, so the map is left free to", name);
        *is_free = true;
    }
    return ANDIAMO_OK;
}

static void add_distortion(Builder *builder, const Flattening *flattening) {
    const Triangles *triangles = &flattening->triangles;
    Term term = {.kind = TERM(dirichlet),
                 .weight = 1 / flattening->area,
                 .arity = 3,
                 .parameters = {flattening->mean_edge_length},
                 .measure = builder_add_measure(builder, "distortion", ON_CELLS, 1)};
    builder_add_rows(builder, term,
                     &(RowList){triangles->count, 3, NULL, (const LocalIndex *)triangles->corners,
                                triangles->cells});
}

/* A target is a value of the free energy, so a solve that has one makes the problem free. */
static Status adapt_to_target(Model *model, const AndiamoSolveOptions *solve) {
    bool *is_free = &model->definition.options.parameterize.free;
    if (*is_free || solve->target_energy == -INFINITY)
        return ANDIAMO_OK;
    *is_free = true;
    model->revision++;
    return drop_barrier(model);
}

Status flattening_model(const Mesh *mesh, const AndiamoParameterizeOptions *options,
                        FlatStart start, Model *model) {
    SCOPED(builder_release) Builder builder = {.model = model, .is_quiet = start.is_derived};
    Definition definition = {.kind = ANDIAMO_PROBLEM_PARAMETERIZE,
                             .seam_length = start.seam_length,
                             .has_own_start = start.is_own,
                             .options.parameterize = *options};
    TRY(builder_begin(&builder, mesh, definition, 2, ELASTIC_COST));
    if (start.surface)
        TRY(builder_keep_surface(&builder, start.surface));
    Flattening *flattening = model->data = NEW_ZEROED(&model->memory, Flattening, 1);
    model->hooks =
        (ModelHooks){.adapt = adapt_to_target, .review = review_charts, .arrange = lay_out_charts};
    model->has_varying_proxy = true;
    model->has_close_start = start.is_own && is_large_flattening((double)mesh->vertices.total);
    TRY_COLLECTIVE(mesh->comm, pool_status(&model->memory));
    TRY(builder_find_edges(&builder));
    TRY(find_triangles(&builder, flattening));
    TRY(builder_set_start(&builder, start.points));
    TRY(hold_parts(&builder, &options->anchors, flattening));
    TRY(examine_start(model, start.name, flattening));
    add_distortion(&builder, flattening);
    if (model->definition.options.parameterize.free)
        return builder_finish(&builder);
    add_barrier(&builder);
    TRY(builder_finish(&builder));
    return model->hooks.update_sets(model, model->start);
}

static Status check_anchors(const Mesh *mesh, const AndiamoHandles *anchors) {
    Domain directory = {.name = mesh->name, .file_vertices = mesh->vertices};
    for (int64_t i = 0; i < anchors->count; i++)
        TRY(require_vertex(&directory, anchors->vertices[i], &anchors->targets[3 * i]));
    return ANDIAMO_OK;
}

static Status check_options(const Mesh *mesh, const AndiamoParameterizeOptions *options) {
    bool has_seams = total_count(mesh->comm, options->seam_edges.count) > 0 ||
                     options->seams == ANDIAMO_SEAMS_UV || options->distortion > 0;
    TRY(check_parameters(parameterize_settings, options));
    TRY_COLLECTIVE(mesh->comm, check_anchors(mesh, &options->anchors));
    if ((unsigned)options->seams > ANDIAMO_SEAMS_UV)
        return BAD_INPUT("there is no choice of seams %d", (int)options->seams);
    if (options->distortion == 4)
        return BAD_INPUT("the distortion is 4 only at an isometry; give a bound above it");
    if (has_seams && options->seams == ANDIAMO_SEAMS_NONE)
        return BAD_INPUT("seams of 'none' rule out a list of seams, and a bound on the distortion");
    if (has_seams && options->initial)
        return BAD_INPUT("%s: a given start is not cut, so it rules out seams, and a bound on the "
                         "distortion",
                         options->initial->name);
    if (total_count(mesh->comm, options->anchors.count) > 0 && options->pack)
        return BAD_INPUT("packing would move the anchors; ask for only one of the two");
    return ANDIAMO_OK;
}

Status parameterize_model(const Mesh *mesh, const AndiamoParameterizeOptions *options,
                          Model *model) {
    SCOPED(cut_surface_release) CutSurface cut = {0};
    const Mesh *initial = options->initial;
    TRY(require_polygons(mesh, "parameterize"));
    TRY(check_options(mesh, options));
    if (initial) {
        TRY(require_same_vertices(mesh, initial));
        TRY(require_flat(initial, "the start"));
        return flattening_model(mesh, options,
                                (FlatStart){initial->name, .points = initial->points}, model);
    }
    AndiamoParameterizeOptions of_cut = *options;
    TRY(cut_surface(mesh, options, &cut));
    of_cut.anchors = cut.anchors;
    FlatStart start = {mesh->name, cut.start, cut.surface, cut.seam_length, true, cut.mesh != NULL};
    return flattening_model(cut.mesh ? cut.mesh : mesh, &of_cut, start, model);
}

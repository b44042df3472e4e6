#include "base/ranks.h"
#include "base/tally.h"
#include "model/buckling.h"
#include "model/constructors.h"
#include "model/elastic.h"
#include "model/stencils.h"
#include "settings/settings.h"

static bool stays_in_plane(const Mesh *mesh, const AndiamoDeformOptions *options) {
    Box bounds = mesh_bounds(mesh);
    int64_t leaving = 0;
    for (int64_t i = 0; i < options->handles.count; i++)
        leaving += fabs(options->handles.targets[3 * i + 2] - bounds.low.z) >
                   FLATNESS_TOLERANCE * box_scale(bounds);
    return !options->spatial && mesh->kind == POLYGONS && is_flat(bounds) &&
           total_count(mesh->comm, leaving) == 0 &&
           mesh_count_cells(mesh, POLYGONS, 4, MAX_CELL_SIZE) == 0 &&
           (!options->initial || is_flat(mesh_bounds(options->initial)));
}

static Status add_surface_rigidity(Builder *builder, double weight) {
    Term term = {.kind = TERM(arap),
                 .weight = weight,
                 .arity = 3,
                 .measure = builder_add_measure(builder, "distortion", ON_VERTICES, 1)};
    return agree(builder->domain->comm, add_stencil_term(builder, term, list_fans));
}

/* A part without a handle would make the matrix singular. */
static Status hold_loose_parts(Builder *builder) {
    const Domain *domain = builder->domain;
    bool *fixed = builder->model->fixed;
    RowList rows = rows_of_cells(domain, builder->defects.sound_cells);
    Parts parts;
    TRY(parts_create(&builder->scratch, domain, &rows, &parts));
    double *handles = NEW_ZEROED(&builder->scratch, double, parts.count);
    TRY_COLLECTIVE(domain->comm, pool_status(&builder->scratch));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (parts.of_vertex[vertex] >= 0)
            handles[parts.of_vertex[vertex]] += fixed[vertex];
    sum_over_parts(domain, &parts, 1, handles);
    for (LocalIndex vertex = 0; vertex < domain_vertex_count(domain); vertex++)
        fixed[vertex] |= parts.of_vertex[vertex] < 0 || handles[parts.of_vertex[vertex]] == 0;

    Tally loose = tally_none();
    for (LocalIndex part = 0; part < parts.count; part++)
        if (handles[part] == 0)
            tally_add(&loose, parts.first_vertices[part]);
    if (loose.count > 0)
        warn("%s: %" PRId64
             " of %d parts have no handle and stay where they are; the first has vertex %" PRId64,
             domain->name, loose.count, parts.count, loose.first);
    return ANDIAMO_OK;
}

Status deform_model(const Mesh *mesh, const AndiamoDeformOptions *options, Model *model) {
    if (mesh->cells.total == 0 || mesh->kind == LINES)
        return BAD_INPUT("%s: holds %s, but deform needs polygons or tetrahedra", mesh->name,
                         mesh->cells.total > 0 ? "only lines" : "no cells");
    TRY(require_same_vertices(mesh, options->initial));
    TRY(check_parameters(deform_settings, options));

    SCOPED(builder_release) Builder builder = {.model = model};
    Definition definition = {ANDIAMO_PROBLEM_DEFORM, .options.deform = *options};
    bool spatial = definition.options.deform.spatial = !stays_in_plane(mesh, options);
    TRY(builder_begin(&builder, mesh, definition, spatial ? 3 : 2, ELASTIC_COST));
    if (options->initial)
        TRY(builder_set_start(&builder, options->initial->points));
    TRY(builder_fix(&builder, &options->handles, NULL));
    if (spatial && mesh->kind == POLYGONS)
        TRY(add_surface_rigidity(&builder, options->rigid_weight));
    else
        add_rigidity(&builder, options->rigid_weight);
    if (options->spatial && mesh->kind == POLYGONS)
        model->hooks.begin = bow_out_of_plane;
    TRY(hold_loose_parts(&builder));
    return builder_finish(&builder);
}

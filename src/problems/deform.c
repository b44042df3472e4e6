#include "base/tally.h"
#include "problems/elastic.h"

AndiamoDeformOptions andiamo_default_deform_options(void) {
    return (AndiamoDeformOptions){.rigid_weight = 1};
}

static Status require_triangles(const Mesh *mesh) {
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++)
        if (mesh_cell_size(mesh, cell) != 3)
            return BAD_INPUT("%s: face %" PRId64 " has %d vertices, but deform needs triangles or "
                             "tetrahedra",
                             mesh->name, mesh->cells.first + cell, mesh_cell_size(mesh, cell));
    return ANDIAMO_OK;
}

static Status require_targets_in_plane(const Mesh *mesh, const AndiamoHandles *handles) {
    Box bounds = mesh_bounds(mesh);
    for (int64_t i = 0; i < handles->count; i++)
        if (fabs(handles->targets[3 * i + 2] - bounds.low.z) >
            FLATNESS_TOLERANCE * box_scale(bounds))
            return BAD_INPUT(
                "%s: lies in the plane z = %g, but the target of vertex %" PRId64 " has z = %g",
                mesh->name, bounds.low.z, handles->vertices[i], handles->targets[3 * i + 2]);
    return ANDIAMO_OK;
}

static Status check_options(const Mesh *mesh, const AndiamoDeformOptions *options) {
    const Mesh *initial = options->initial;
    if (mesh->cells.total == 0)
        return BAD_INPUT("%s: holds no cells, but deform needs triangles or tetrahedra",
                         mesh->name);
    TRY(require_same_vertices(mesh, initial));
    if (mesh->kind == POLYGONS) {
        TRY_ALL(mesh->comm, require_triangles(mesh));
        TRY(require_flat(mesh, "deform"));
        TRY(require_flat(initial ? initial : mesh, "deform"));
        TRY_ALL(mesh->comm, require_targets_in_plane(mesh, &options->handles));
    }
    return check_weight("rigid", options->rigid_weight);
}

/* A part without a handle would make the matrix singular. */
static Status hold_loose_parts(Builder *builder) {
    const Domain *domain = builder->domain;
    bool *fixed = builder->problem->fixed;
    RowList rows = rows_of_cells(domain, builder->defects.sound_cells);
    Parts parts;
    TRY(parts_create(&builder->scratch, domain, &rows, &parts));
    double *handles = NEW_ZEROED(&builder->scratch, double, parts.count);
    TRY_ALL(domain->comm, pool_status(&builder->scratch));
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

AndiamoStatus andiamo_deform_problem(const AndiamoMesh *mesh, const AndiamoDeformOptions *options,
                                     AndiamoProblem **problem) {
    *problem = NULL;
    TRY(check_options(mesh, options));
    SCOPED(builder_release) Builder builder = {0};
    TRY(builder_begin(&builder, mesh, (Recipe){ANDIAMO_PROBLEM_DEFORM, .options.deform = *options},
                      mesh->kind == TETRAHEDRA ? 3 : 2, ELASTIC_COST));
    if (options->initial)
        TRY(builder_set_start(&builder, options->initial->points));
    TRY(builder_fix(&builder, &options->handles));
    add_rigidity(&builder, options->rigid_weight);
    TRY(hold_loose_parts(&builder));
    return builder_finish(&builder, problem);
}

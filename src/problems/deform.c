#include "problems/elastic.h"

/* Of the mesh's size: what a single-precision exporter may leave of a constant z. */
static const double flatness_tolerance = 1e-6;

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

static Status require_flat(const Mesh *mesh) {
    Box bounds = mesh_bounds(mesh);
    if (bounds.high.z - bounds.low.z <= flatness_tolerance * box_scale(bounds))
        return ANDIAMO_OK;
    return BAD_INPUT(
        "%s: z runs from %g to %g, but deform needs triangles in a plane of constant z", mesh->name,
        bounds.low.z, bounds.high.z);
}

static Status require_targets_in_plane(const Mesh *mesh, const AndiamoHandles *handles) {
    Box bounds = mesh_bounds(mesh);
    for (int64_t i = 0; i < handles->count; i++)
        if (fabs(handles->targets[3 * i + 2] - bounds.low.z) >
            flatness_tolerance * box_scale(bounds))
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
        TRY(require_flat(mesh));
        TRY(require_flat(initial ? initial : mesh));
        TRY_ALL(mesh->comm, require_targets_in_plane(mesh, &options->handles));
    }
    return check_weight("rigid", options->rigid_weight);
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
    return builder_finish(&builder, problem);
}

/* Counts the large arrays of each kind of model. */
#include "model/estimate.h"

#include "base/ranks.h"
#include "model/custom/custom.h"
#include "model/custom/footprint.h"
#include "model/parameterize/flattening.h"

/* Counts are over all ranks. */
typedef struct Size {
    AndiamoProblemKind kind;
    bool solid, keeps_design;
    int dimension;
    double vertices, cells, corners, surface_triangles;
    bool is_static;        /* Known to be a custom problem without dynamics. */
    Footprint constraints; /* Of a custom problem, if they are known. */
} Size;

static double edge_count(Size size) {
    return size.solid ? size.vertices + 1.1 * size.cells : size.corners / 2;
}

static double matrix_entries(Size size) {
    double neighbours = 2 * edge_count(size);
    double own = size.vertices + (size.kind == ANDIAMO_PROBLEM_PLANARIZE ? 3 : 1) * neighbours;
    return fmax(size.is_static ? 0 : own, size.constraints.entries);
}

static double mesh_bytes(Size size) {
    return 24 * size.vertices + 8 * size.cells + 8 * size.corners;
}

/* The domain and the terms. */
static double model_bytes(Size size) {
    double bytes = 37 * size.vertices + 8 * size.cells + 4 * size.corners,
           on_cells = 4 * (size.corners + size.cells);
    double elastic = size.solid ? on_cells + 80 * size.cells + 30 * size.vertices : 0;
    double design =
        68 * size.vertices + 104 * edge_count(size) + 96 * size.corners + 56 * size.cells;
    bytes += size.constraints.bytes;
    if (size.is_static) /* With the start, the loads and the parts. */
        return bytes + 80 * size.vertices;
    switch (size.kind) {
    case ANDIAMO_PROBLEM_PLANARIZE:
        return bytes + on_cells + (64 + 92) * size.vertices + size.keeps_design * design;
    case ANDIAMO_PROBLEM_WIREMESH:
        return bytes + on_cells + 64 * size.vertices + 8 * edge_count(size);
    case ANDIAMO_PROBLEM_DEFORM:
        return bytes + 24 * size.vertices +
               (size.solid            ? elastic
                : size.dimension == 2 ? on_cells + 40 * size.cells
                                      : 264 * (size.corners - 2 * size.cells));
    case ANDIAMO_PROBLEM_PARAMETERIZE:
        return bytes + 52 * size.vertices + 72 * (size.corners - 2 * size.cells);
    case ANDIAMO_PROBLEM_CVT:
        return bytes + 170 * size.vertices;
    default: /* With the frame in file order. */
        return bytes + mesh_bytes(size) + 165 * size.vertices +
               (size.solid ? elastic : 16 * edge_count(size));
    }
}

static Estimate estimate_of(Size size) {
    /* Whether a custom problem is elastic is known only when its model is built. */
    bool elastic = size.kind == ANDIAMO_PROBLEM_SIMULATE || size.kind == ANDIAMO_PROBLEM_CUSTOM;
    return (Estimate){
        .vertices = size.vertices,
        .cells = size.cells,
        .matrix_entries = matrix_entries(size),
        .surface_triangles = size.surface_triangles,
        .mesh_bytes = mesh_bytes(size),
        .model_bytes = model_bytes(size),
        .building_bytes = mesh_bytes(size) + 10 * size.corners + 8 * edge_count(size) +
                          size.constraints.stating_bytes + 200 * size.surface_triangles,
        .dimension = size.dimension,
        .solid = size.solid,
        .has_own_step = size.kind == ANDIAMO_PROBLEM_CVT,
        .has_varying_proxy = size.kind == ANDIAMO_PROBLEM_PARAMETERIZE,
        .has_close_start =
            size.kind == ANDIAMO_PROBLEM_PARAMETERIZE && is_large_flattening(size.vertices),
        .has_hessian =
            size.kind == ANDIAMO_PROBLEM_PARAMETERIZE || elastic ||
            (size.kind == ANDIAMO_PROBLEM_DEFORM && (size.solid || size.dimension == 2))};
}

/* The census lacks only the size's own counts. */
static void add_constraints(Size *size, Census census, const AndiamoCustomOptions *options,
                            bool dynamic) {
    census.vertices = size->vertices;
    census.edges = edge_count(*size);
    census.cells = size->cells;
    census.corners = size->corners;
    census.solid = size->solid;
    size->constraints = custom_footprint(&census, options);
    size->is_static = !dynamic;
}

Estimate estimate_model(const Model *model) {
    const Domain *domain = &model->domain;
    int64_t corners = 0;
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        corners += domain_is_home(domain, cell) ? domain_cell_size(domain, cell) : 0;
    Size size = {.kind = model->definition.kind,
                 .solid = domain->kind == TETRAHEDRA,
                 .keeps_design = model->keeps_design,
                 .dimension = model->dimension,
                 .vertices = (double)domain->file_vertices.total,
                 .cells = (double)domain->file_cells.total,
                 .corners = (double)total_count(domain->comm, corners),
                 .surface_triangles = (double)model->reference.child_counts[0] * simd_lanes()};
    Census census = {domain->comm, domain->points, domain->owned_count,
                     .given_vertices = size.vertices, .given_cells = size.cells};
    if (size.kind == ANDIAMO_PROBLEM_CUSTOM)
        add_constraints(&size, census, &model->definition.custom, model->dynamics);
    Estimate estimate = estimate_of(size);
    estimate.has_close_start = model->has_close_start;
    estimate.has_hessian &= model->energy.has_hessian && model->hard_families == 0 &&
                            (model->is_elastic || size.kind != ANDIAMO_PROBLEM_CUSTOM);
    return estimate;
}

/* Edges are estimated, and so the new vertices are. */
static Size subdivided(Size size) {
    double quads = size.solid ? 0 : fmin(size.corners - 3 * size.cells, size.cells);
    size.vertices += edge_count(size) + quads;
    size.cells = size.solid ? 8 * size.cells : fmax(4 * size.cells, size.corners);
    size.corners *= size.solid ? 8 : 4;
    return size;
}

Status estimate_from_mesh(const Mesh *mesh, AndiamoProblemKind kind,
                          const AndiamoPlanOptions *options, Estimate *estimate) {
    MPI_Comm comm = mesh->comm;
    const Mesh *reference = options->reference;
    bool planar = kind == ANDIAMO_PROBLEM_PARAMETERIZE || kind == ANDIAMO_PROBLEM_CVT ||
                  (kind == ANDIAMO_PROBLEM_DEFORM && is_flat(mesh_bounds(mesh)));
    Size size = {.kind = kind,
                 .solid = mesh->kind == TETRAHEDRA,
                 .keeps_design = options->keeps_design,
                 .dimension = 3 - planar,
                 .vertices = (double)mesh->vertices.total,
                 .cells = (double)mesh->cells.total,
                 .corners = (double)total_count(comm, mesh_corner_count(mesh))};
    Census census = {comm, mesh->points, mesh->vertices.count, .given_vertices = size.vertices,
                     .given_cells = size.cells};
    for (int level = 0; level < options->subdivisions && size.cells < 0x1p62; level++)
        size = subdivided(size);
    if (kind == ANDIAMO_PROBLEM_CUSTOM && options->custom) {
        TRY(check_custom_options(mesh, options->custom));
        add_constraints(&size, census, options->custom, options->custom->dynamics);
        reference = reference ? reference : options->custom->reference;
    }
    if (reference)
        size.surface_triangles =
            (double)(total_count(comm, mesh_corner_count(reference)) - 2 * reference->cells.total);
    else if (size.constraints.refers)
        size.surface_triangles = size.corners - 2 * size.cells;
    if (kind == ANDIAMO_PROBLEM_CVT)
        size.vertices = (double)options->sites, size.cells = size.corners = 0;
    *estimate = estimate_of(size);
    return ANDIAMO_OK;
}

/* The model counts the large arrays of each stage. The figures for the factor and for GAMG are
 * fitted to measurements; bench/scale.py compares the model with real peaks. */
#include "solver/plan.h"

#include "andiamo/plan.h"
#include "base/machine.h"
#include "base/ranks.h"
#include "model/custom/custom.h"
#include "model/custom/footprint.h"

#include <string.h>

/* A factor grows faster than the mesh, in a solid much faster, and the interface that every rank
 * solves grows with the ranks. */
enum {
    MOST_DIRECT_SURFACE_VERTICES = 2000000,
    MOST_DIRECT_SOLID_VERTICES = 60000,
    MOST_DIRECT_RANKS = 8
};

static const double bytes_of_libraries = 42e6;

/* Counts are over all ranks. */
typedef struct Size {
    AndiamoProblemKind kind;
    bool solid;
    int dimension;
    bool coupled; /* Whether the matrix has a row for each coordinate. */
    double vertices, cells, corners, surface_triangles;
    int ranks, ranks_on_a_node;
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
static double problem_bytes(Size size) {
    double bytes = 37 * size.vertices + 8 * size.cells + 4 * size.corners,
           on_cells = 4 * (size.corners + size.cells);
    double elastic = size.solid ? on_cells + 80 * size.cells + 30 * size.vertices : 0;
    bytes += size.constraints.bytes;
    if (size.is_static) /* With the start, the loads and the parts. */
        return bytes + 80 * size.vertices;
    switch (size.kind) {
    case ANDIAMO_PROBLEM_PLANARIZE:
        return bytes + on_cells + (44 + 92) * size.vertices;
    case ANDIAMO_PROBLEM_WIREMESH:
        return bytes + on_cells + 44 * size.vertices + 8 * edge_count(size);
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

typedef struct StepBytes {
    double kept, at_peak;
} StepBytes;

static StepBytes step_bytes(Size size, AndiamoGlobalStep step) {
    double entries = matrix_entries(size),
           assembly = 70 * size.vertices + (size.solid ? 40 : 28) * entries;
    if (step == ANDIAMO_GLOBAL_JACOBI)
        return (StepBytes){8 * size.vertices, 105 * size.vertices};
    if (step == ANDIAMO_GLOBAL_MULTIGRID)
        return (StepBytes){95 * size.vertices + 14 * entries, 240 * size.vertices + 62 * entries};
    double fill = size.solid ? 1.35 * cbrt(size.vertices)
                             : (size.dimension == 3 ? 3.2 : 2.2) * log2(size.vertices + 1);
    double factor = 40 * size.vertices + fill * entries;
    return (StepBytes){factor, fmax(assembly, 1.7 * factor + 14 * entries)};
}

static StepBytes coupled_step_bytes(Size size, AndiamoGlobalStep step) {
    StepBytes scalar = step_bytes(size, step);
    double blocks = size.dimension * size.dimension, matrix = 21 * blocks * matrix_entries(size);
    double factor = step == ANDIAMO_GLOBAL_JACOBI ? 1 : 0.8 * blocks;
    return (StepBytes){matrix + factor * scalar.at_peak, 0}; /* It is made anew while solving. */
}

static double peak_bytes_per_rank(Size size, const AndiamoSolveOptions *options,
                                  AndiamoGlobalStep choice) {
    StepBytes step = size.kind == ANDIAMO_PROBLEM_CVT
                         ? (StepBytes){0}
                         : (size.coupled ? coupled_step_bytes : step_bytes)(size, choice);
    double iteration = size.dimension * (32 + 8 * options->window) * size.vertices;
    double reordering = 2.4 * mesh_bytes(size); /* The mesh, and its cells on their way. */
    double stating = mesh_bytes(size) + 10 * size.corners + 8 * edge_count(size) +
                     size.constraints.stating_bytes;
    double solving =
        step.kept + (options->checkpoint.path ? iteration + reordering
                                              : fmax(iteration, reordering + 24 * size.vertices));
    double shared = 150 * size.surface_triangles / size.ranks_on_a_node;
    double beside_problem =
        fmax(fmax(stating + 200 * size.surface_triangles, step.at_peak), solving);
    return bytes_of_libraries + shared + (problem_bytes(size) + beside_problem) / size.ranks;
}

/* The fastest that fits. */
static AndiamoGlobalStep choose(Size size, const AndiamoSolveOptions *options, double available) {
    if (size.kind == ANDIAMO_PROBLEM_CVT) /* Lloyd's matrix is diagonal. */
        return ANDIAMO_GLOBAL_JACOBI;
    if (options->global_step != ANDIAMO_GLOBAL_AUTO)
        return options->global_step;
    /* Multigrid copes badly with the weights of a parameterization. */
    if ((size.kind == ANDIAMO_PROBLEM_PARAMETERIZE ||
         size.vertices <=
             (size.solid ? MOST_DIRECT_SOLID_VERTICES : MOST_DIRECT_SURFACE_VERTICES)) &&
        size.ranks <= MOST_DIRECT_RANKS &&
        peak_bytes_per_rank(size, options, ANDIAMO_GLOBAL_DIRECT) <= available)
        return ANDIAMO_GLOBAL_DIRECT;
    return peak_bytes_per_rank(size, options, ANDIAMO_GLOBAL_MULTIGRID) <= available
               ? ANDIAMO_GLOBAL_MULTIGRID
               : ANDIAMO_GLOBAL_JACOBI;
}

AndiamoGlobalStep plan_surface_solve(const Domain *domain) {
    return domain->file_vertices.total <= MOST_DIRECT_SURFACE_VERTICES &&
                   size_of(domain->comm) <= MOST_DIRECT_RANKS
               ? ANDIAMO_GLOBAL_DIRECT
               : ANDIAMO_GLOBAL_MULTIGRID;
}

static bool is_coupled(AndiamoProblemKind kind, AndiamoMethod method) {
    return kind == ANDIAMO_PROBLEM_PARAMETERIZE ||
           method_of(method)->curvature == PROJECTED_CURVATURE;
}

static bool applies(AndiamoProblemKind kind, bool solid, int dimension, AndiamoMethod method) {
    bool planar = dimension == 2 && kind != ANDIAMO_PROBLEM_CVT;
    if (method == ANDIAMO_METHOD_NEWTON)
        return planar ||
               (solid && (kind == ANDIAMO_PROBLEM_DEFORM || kind == ANDIAMO_PROBLEM_SIMULATE));
    return planar || method != ANDIAMO_METHOD_CM;
}

Status check_method(AndiamoProblemKind kind, bool solid, int dimension, AndiamoMethod method) {
    char others[256] = "", *end = others;
    if (applies(kind, solid, dimension, method))
        return ANDIAMO_OK;
    for (AndiamoMethod other = 0; method_of(other); other++)
        if (applies(kind, solid, dimension, other))
            end = stpcpy(stpcpy(end, end > others ? ", " : ""), method_of(other)->name);
    return BAD_INPUT("the method %s does not apply to this problem; these do: %s",
                     method_of(method)->name, others);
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

AndiamoGlobalStep plan_global_step(const Problem *problem, const AndiamoSolveOptions *options) {
    const Domain *domain = &problem->domain;
    int64_t corners = 0;
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        corners += domain_is_home(domain, cell) ? domain_cell_size(domain, cell) : 0;
    Size size = {.kind = problem->recipe.kind,
                 .solid = domain->kind == TETRAHEDRA,
                 .dimension = problem->dimension,
                 .coupled = is_coupled(problem->recipe.kind, options->method),
                 .vertices = (double)domain->file_vertices.total,
                 .cells = (double)domain->file_cells.total,
                 .corners = (double)total_count(domain->comm, corners),
                 .surface_triangles = (double)problem->reference.child_counts[0] * simd_lanes(),
                 .ranks = size_of(domain->comm),
                 .ranks_on_a_node = fewest_ranks_on_a_node(domain->comm)};
    Census census = {domain->comm, domain->points, domain->owned_count,
                     .given_vertices = size.vertices, .given_cells = size.cells};
    if (size.kind == ANDIAMO_PROBLEM_CUSTOM)
        add_constraints(&size, census, &problem->recipe.custom, problem->dynamics);
    return choose(size, options, (double)available_bytes_per_rank(domain->comm));
}

/* Edges are estimated, and so the new vertices are. */
static Size subdivided(Size size) {
    double quads = size.solid ? 0 : fmin(size.corners - 3 * size.cells, size.cells);
    size.vertices += edge_count(size) + quads;
    size.cells = size.solid ? 8 * size.cells : fmax(4 * size.cells, size.corners);
    size.corners *= size.solid ? 8 : 4;
    return size;
}

static int64_t rounded(double value) {
    return (int64_t)fmin(value, 0x1p62);
}

AndiamoPlanOptions andiamo_default_plan_options(void) {
    return (AndiamoPlanOptions){0};
}

AndiamoStatus andiamo_plan(const AndiamoMesh *mesh, AndiamoProblemKind kind,
                           const AndiamoPlanOptions *options, const AndiamoSolveOptions *solve,
                           AndiamoPlan *plan) {
    MPI_Comm comm = mesh->comm;
    const Mesh *reference = options->reference;
    AndiamoSolveOptions resolved = *solve;
    TRY(resolve_method_options(&resolved));
    TRY(check_global_step(resolved.global_step));
    bool planar = kind == ANDIAMO_PROBLEM_PARAMETERIZE || kind == ANDIAMO_PROBLEM_CVT ||
                  (kind == ANDIAMO_PROBLEM_DEFORM && is_flat(mesh_bounds(mesh)));
    TRY(check_method(kind, mesh->kind == TETRAHEDRA, 3 - planar, solve->method));
    Size size = {.kind = kind,
                 .solid = mesh->kind == TETRAHEDRA,
                 .dimension = 3 - planar,
                 .coupled = is_coupled(kind, solve->method),
                 .vertices = (double)mesh->vertices.total,
                 .cells = (double)mesh->cells.total,
                 .corners = (double)total_count(comm, mesh_corner_count(mesh)),
                 .ranks = options->ranks > 0 ? options->ranks : size_of(comm),
                 .ranks_on_a_node = fewest_ranks_on_a_node(comm)};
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

    int64_t available = size.ranks == size_of(comm) ? available_bytes_per_rank(comm) : 0;
    AndiamoGlobalStep step = choose(size, &resolved, available > 0 ? (double)available : INFINITY);
    *plan = (AndiamoPlan){rounded(size.vertices),
                          rounded(size.cells),
                          size.ranks,
                          step,
                          rounded(peak_bytes_per_rank(size, &resolved, step)),
                          available};
    return ANDIAMO_OK;
}

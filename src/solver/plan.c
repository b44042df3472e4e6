/* The figures for the factor and for GAMG are fitted to measurements; bench/scale.py compares them
 * with real peaks. */
#include "solver/plan.h"

#include "base/machine.h"
#include "base/ranks.h"
#include "linear/global_step.h"
#include "methods/iteration.h"
#include "model/estimate.h"
#include "model/parameterize/flattening.h"

#include <string.h>

static const double bytes_of_libraries = 42e6;

typedef struct Resources {
    int ranks, ranks_on_a_node;
    double bytes; /* Available to each rank. */
} Resources;

typedef struct StepBytes {
    double kept, at_peak;
} StepBytes;

static StepBytes step_bytes(Estimate size, AndiamoGlobalStep step) {
    double entries = size.matrix_entries,
           assembly = 70 * size.vertices + (size.solid ? 40 : 28) * entries;
    if (step == ANDIAMO_GLOBAL_JACOBI)
        return (StepBytes){8 * size.vertices, 105 * size.vertices};
    if (step == ANDIAMO_GLOBAL_MULTIGRID)
        return (StepBytes){95 * size.vertices + 14 * entries, 160 * size.vertices + 40 * entries};
    double fill = size.solid ? 1.35 * cbrt(size.vertices)
                             : (size.dimension == 3 ? 3.2 : 2.2) * log2(size.vertices + 1);
    double factor = 40 * size.vertices + fill * entries;
    return (StepBytes){factor, fmax(assembly, 1.7 * factor + 14 * entries)};
}

static StepBytes coupled_step_bytes(Estimate size, AndiamoGlobalStep step) {
    StepBytes scalar = step_bytes(size, step);
    double blocks = size.dimension * size.dimension, matrix = 21 * blocks * size.matrix_entries;
    double factor = step == ANDIAMO_GLOBAL_JACOBI ? 1 : 0.8 * blocks;
    if (step == ANDIAMO_GLOBAL_MULTIGRID) /* GAMG makes all levels of a matrix of blocks. */
        factor *= 1.5;
    return (StepBytes){matrix + factor * scalar.at_peak, 0}; /* It is made anew while solving. */
}

/* From a close start, a method that picks its matrix begins with K instead. */
static bool uses_varying_proxy(Estimate size, const AndiamoSolveOptions *options) {
    return size.has_varying_proxy &&
           !(size.has_close_start && method_of(options->method)->picks_matrix);
}

/* Whether the method's own matrix has a row for each coordinate. */
static bool is_coupled(Estimate size, const AndiamoSolveOptions *options) {
    return uses_varying_proxy(size, options) ||
           method_of(options->method)->curvature == PROJECTED_CURVATURE;
}

static double peak_bytes_per_rank(Estimate size, const AndiamoSolveOptions *options,
                                  AndiamoGlobalStep choice, Resources resources) {
    bool coupled = is_coupled(size, options);
    StepBytes step = size.has_own_step ? (StepBytes){0}
                                       : (coupled ? coupled_step_bytes : step_bytes)(size, choice);
    double iteration = size.dimension * (32 + 8 * options->window) * size.vertices;
    double reordering = 2.4 * size.mesh_bytes; /* The mesh, and its cells on their way. */
    double solving =
        step.kept + (options->checkpoint.path ? iteration + reordering
                                              : fmax(iteration, reordering + 24 * size.vertices));
    double shared = 150 * size.surface_triangles / resources.ranks_on_a_node;
    double beside_model = fmax(fmax(size.building_bytes, step.at_peak), solving);
    return bytes_of_libraries + shared + (size.model_bytes + beside_model) / resources.ranks;
}

/* The fastest that fits. */
static AndiamoGlobalStep choose(Estimate size, const AndiamoSolveOptions *options,
                                Resources resources) {
    if (size.has_own_step) /* Lloyd's matrix is diagonal. */
        return ANDIAMO_GLOBAL_JACOBI;
    if (options->global_step != ANDIAMO_GLOBAL_AUTO)
        return options->global_step;
    /* Multigrid copes badly with the weights of a varying proxy, whatever the size. */
    bool prefers_direct =
        uses_varying_proxy(size, options)
            ? !is_large_flattening(size.vertices) || direct_scales_to(resources.ranks)
            : is_direct_fastest(size.vertices, size.solid, resources.ranks);
    if (prefers_direct &&
        peak_bytes_per_rank(size, options, ANDIAMO_GLOBAL_DIRECT, resources) <= resources.bytes)
        return ANDIAMO_GLOBAL_DIRECT;
    return peak_bytes_per_rank(size, options, ANDIAMO_GLOBAL_MULTIGRID, resources) <=
                   resources.bytes
               ? ANDIAMO_GLOBAL_MULTIGRID
               : ANDIAMO_GLOBAL_JACOBI;
}

/* For a Hessian beside the constant matrix, in the memory that is left. */
static AndiamoGlobalStep choose_for_hessian(Estimate size, const AndiamoSolveOptions *options,
                                            AndiamoGlobalStep step, Resources resources) {
    double room =
        resources.ranks * (resources.bytes - peak_bytes_per_rank(size, options, step, resources));
    bool prefers_factor = size.has_varying_proxy && options->global_step == ANDIAMO_GLOBAL_AUTO;
    if ((step == ANDIAMO_GLOBAL_DIRECT || prefers_factor) &&
        coupled_step_bytes(size, ANDIAMO_GLOBAL_DIRECT).kept <= room)
        return ANDIAMO_GLOBAL_DIRECT;
    return step != ANDIAMO_GLOBAL_JACOBI &&
                   coupled_step_bytes(size, ANDIAMO_GLOBAL_MULTIGRID).kept <= room
               ? ANDIAMO_GLOBAL_MULTIGRID
               : ANDIAMO_GLOBAL_AUTO;
}

static bool applies(const Estimate *size, const Method *method) {
    return method->curvature != PROJECTED_CURVATURE ||
           (size->has_hessian && (!method->only_planar || size->dimension == 2));
}

/* Refuses a method that does not apply, and names those that do. */
static Status check_options(const Estimate *size, const AndiamoSolveOptions *options) {
    char others[256] = "", *end = others;
    if (applies(size, method_of(options->method)))
        return ANDIAMO_OK;
    for (AndiamoMethod other = 0; method_of(other); other++)
        if (applies(size, method_of(other)))
            end = stpcpy(stpcpy(end, end > others ? ", " : ""), method_of(other)->name);
    return BAD_INPUT("the method %s does not apply to this problem; these do: %s",
                     method_of(options->method)->name, others);
}

Status plan_global_step(const Model *model, const AndiamoSolveOptions *options, Plan *plan) {
    MPI_Comm comm = model->domain.comm;
    Estimate size = estimate_model(model);
    Resources resources = {size_of(comm), fewest_ranks_on_a_node(comm),
                           (double)available_bytes_per_rank(comm)};
    TRY(check_options(&size, options));
    plan->step = choose(size, options, resources);
    plan->hessian_step = is_coupled(size, options)
                             ? plan->step
                             : choose_for_hessian(size, options, plan->step, resources);
    return ANDIAMO_OK;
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
    AndiamoSolveOptions resolved = *solve;
    Estimate size;
    TRY(resolve_method_options(&resolved));
    TRY(estimate_from_mesh(mesh, kind, options, &size));
    TRY(check_options(&size, &resolved));
    int ranks = options->ranks > 0 ? options->ranks : size_of(comm);
    int64_t available = ranks == size_of(comm) ? available_bytes_per_rank(comm) : 0;
    Resources resources = {ranks, fewest_ranks_on_a_node(comm),
                           available > 0 ? (double)available : INFINITY};
    AndiamoGlobalStep step = choose(size, &resolved, resources);
    *plan = (AndiamoPlan){rounded(size.vertices),
                          rounded(size.cells),
                          ranks,
                          step,
                          rounded(peak_bytes_per_rank(size, &resolved, step, resources)),
                          available};
    return ANDIAMO_OK;
}

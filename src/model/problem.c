/* A problem as a fixed-point map: its local step and its global step. */
#include "model/problem.h"

#include "base/traffic.h"
#include "energy/assembly.h"

#include <string.h>

static Status create_constant_step(Problem *problem, AndiamoGlobalStep choice) {
    SCOPED(release_matrix) Mat matrix = NULL;
    TRY((global_step_needs_only_diagonal(choice) ? assemble_lumped_stiffness : assemble_stiffness)(
        &problem->energy, problem->fixed, &matrix));
    trim_heap();
    return global_step_create(&matrix, (Usage){.dimension = problem->dimension}, choice,
                              &problem->global_step);
}

Status problem_prepare_global_step(Problem *problem, AndiamoGlobalStep choice) {
    problem->by_hessian = false;
    if (problem->prepared_step == choice)
        return ANDIAMO_OK;
    global_step_release(&problem->global_step);
    global_step_release(&problem->hessian_step);
    problem->prepared_step = ANDIAMO_GLOBAL_AUTO;
    if (!problem->behaviour.correct && !problem_varies(problem))
        TRY(create_constant_step(problem, choice));
    problem->prepared_step = choice;
    return ANDIAMO_OK;
}

/* Newton's method has no history to make up for a rough inverse. */
static bool needs_refined_step(const Problem *problem) {
    return problem->course.iteration.method->curvature == PROJECTED_CURVATURE &&
           problem->prepared_step != ANDIAMO_GLOBAL_DIRECT;
}

static Status reshape(void *context, const double *x, Curvature curvature) {
    Problem *problem = context;
    Hessian *hessian = &problem->hessian;
    problem->by_hessian = curvature != OWN_CURVATURE || problem_varies(problem);
    if (!problem->by_hessian)
        return ANDIAMO_OK;
    if (!hessian->matrix)
        TRY(hessian_create(&problem->energy, problem->hessian_source, problem->fixed, hessian));
    TRY(hessian_assemble(hessian, x, curvature));
    Usage usage = {.dimension = 1, .changing = true, .refined = needs_refined_step(problem)};
    GlobalStep *step = &problem->hessian_step;
    if (step->solver && step->usage.refined == usage.refined)
        return global_step_update(step, hessian->matrix);
    global_step_release(step);
    TRY_PETSC(PetscObjectReference((PetscObject)hessian->matrix));
    SCOPED(release_matrix) Mat reference = hessian->matrix;
    return global_step_create(&reference, usage, problem->prepared_step, step);
}

static void clear_fixed(const Problem *problem, double *vector) {
    const LocalIndex *fixed = problem->fixed_owned.items;
    for (int64_t i = 0; i < problem->fixed_owned.count; i++)
        memset(&vector[(int64_t)fixed[i] * problem->dimension], 0,
               (size_t)problem->dimension * sizeof *vector);
}

static Status local_step(void *context, const double *x, double *energy, double *gradient) {
    Problem *problem = context;
    TRY(energy_evaluate(&problem->energy, x, energy, gradient));
    clear_fixed(problem, gradient);
    return ANDIAMO_OK;
}

/* Of all solutions of the singular system, the shortest. */
static Status keep_centres(const Problem *problem, Vec3 *correction) {
    SCRATCH(scratch);
    const Domain *domain = &problem->domain;
    const LocalIndex *parts = problem->floating.of_vertex;
    Double4 *sums = NEW_ZEROED(&scratch, Double4, problem->floating.count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (parts[vertex] >= 0)
            sums[parts[vertex]] +=
                (Double4){correction[vertex].x, correction[vertex].y, correction[vertex].z, 1};
    sum_over_ranks(domain->comm, sums, 4 * problem->floating.count, MPI_DOUBLE);
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        for (int axis = 0; parts[vertex] >= 0 && axis < 3; axis++)
            correction[vertex].at[axis] -= sums[parts[vertex]][axis] / sums[parts[vertex]][3];
    return ANDIAMO_OK;
}

static Status global_step(void *context, const double *gradient, double *correction) {
    Problem *problem = context;
    TRY(global_step_apply(problem->by_hessian ? &problem->hessian_step : &problem->global_step,
                          gradient, correction));
    clear_fixed(problem, correction); /* A user's preconditioner may blur into them. */
    return problem->floating.count > 0 ? keep_centres(problem, (Vec3 *)correction) : ANDIAMO_OK;
}

Status problem_detach_start(Problem *problem) {
    const Domain *domain = &problem->domain;
    if (problem->start != (double *)domain->points)
        return ANDIAMO_OK;
    double *start = NEW(&problem->memory, double, problem_size(problem));
    TRY_COLLECTIVE(domain->comm, pool_status(&problem->memory));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        problem_set_point(problem, start, vertex, domain->points[vertex]);
    problem->start = start;
    return ANDIAMO_OK;
}

Status problem_set_solution(Problem *problem, const double *x) {
    if (!problem->x)
        problem->x = NEW(&problem->memory, double, problem_size(problem));
    TRY_COLLECTIVE(problem->domain.comm, pool_status(&problem->memory));
    memcpy(problem->x, x, (size_t)problem_size(problem) * sizeof *x);
    return ANDIAMO_OK;
}

Status problem_create_iteration(Problem *problem, const AndiamoSolveOptions *options) {
    const Domain *domain = &problem->domain;
    Iteration *iteration = &problem->course.iteration;
    const Behaviour *behaviour = &problem->behaviour;
    AndiamoProgress totals = iteration->progress;
    FixedPointProblem map = {.comm = domain->comm,
                             .size = problem_size(problem),
                             .residual_unit =
                                 sqrt((double)domain->file_vertices.total) * problem->scale,
                             .context = problem,
                             .evaluate = behaviour->evaluate ? behaviour->evaluate : local_step,
                             .correct = behaviour->correct ? behaviour->correct : global_step,
                             .varies = problem_varies(problem),
                             .reshape = problem->hessian_source.material.dimension ? reshape : NULL,
                             .admit = behaviour->admit};
    iteration_release(iteration);
    TRY(iteration_create(map, options, iteration));
    iteration->progress = totals;
    return ANDIAMO_OK;
}

void andiamo_problem_free(AndiamoProblem *problem) {
    if (!problem)
        return;
    iteration_release(&problem->course.iteration);
    convergence_log_release(&problem->course.convergence_log);
    if (problem->behaviour.release)
        problem->behaviour.release(problem);
    global_step_release(&problem->global_step);
    global_step_release(&problem->hessian_step);
    hessian_release(&problem->hessian);
    energy_release(&problem->energy);
    domain_release(&problem->domain);
    surface_release(&problem->reference);
    andiamo_mesh_free(problem->recipe.surface);
    andiamo_mesh_free(problem->recipe.obstacle);
    pool_release(&problem->memory);
}

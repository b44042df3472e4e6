/* A problem as a fixed-point map: its local step and its global step. */
#include "problems/problem.h"

#include "constraints/assembly.h"

#include <string.h>

Status problem_prepare_global_step(Problem *problem, AndiamoGlobalStep choice) {
    if (problem->prepared_step == choice)
        return ANDIAMO_OK;
    SCOPED(release_matrix) Mat matrix = NULL;
    global_step_release(&problem->global_step);
    problem->prepared_step = ANDIAMO_GLOBAL_AUTO;
    TRY((global_step_needs_only_diagonal(choice) ? assemble_lumped_stiffness : assemble_stiffness)(
        &problem->energy, problem->fixed, &matrix));
    trim_heap();
    TRY(global_step_create(&matrix, problem->dimension, choice, &problem->global_step));
    problem->prepared_step = choice;
    return ANDIAMO_OK;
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

static Status global_step(void *context, const double *gradient, double *correction) {
    Problem *problem = context;
    TRY(global_step_apply(&problem->global_step, gradient, correction));
    clear_fixed(problem, correction); /* A user's preconditioner may blur into them. */
    return ANDIAMO_OK;
}

Status problem_set_solution(Problem *problem, const double *x) {
    if (!problem->x)
        problem->x = NEW(&problem->memory, double, problem_size(problem));
    TRY_ALL(problem->domain.comm, pool_status(&problem->memory));
    memcpy(problem->x, x, (size_t)problem_size(problem) * sizeof *x);
    return ANDIAMO_OK;
}

Status problem_create_iteration(Problem *problem, const AndiamoSolveOptions *options) {
    const Domain *domain = &problem->domain;
    Iteration *iteration = &problem->course.iteration;
    AndiamoProgress totals = iteration->progress;
    FixedPointProblem map = {.comm = domain->comm,
                             .size = problem_size(problem),
                             .residual_unit =
                                 sqrt((double)domain->file_vertices.total) * problem->scale,
                             .context = problem,
                             .evaluate = local_step,
                             .correct = global_step};
    iteration_release(iteration);
    TRY(iteration_create(map, options, iteration));
    iteration->progress = totals;
    return ANDIAMO_OK;
}

void andiamo_problem_free(AndiamoProblem *problem) {
    if (!problem)
        return;
    iteration_release(&problem->course.iteration);
    journal_release(&problem->course.journal);
    global_step_release(&problem->global_step);
    energy_release(&problem->energy);
    domain_release(&problem->domain);
    surface_release(&problem->reference);
    andiamo_mesh_free(problem->recipe.surface);
    pool_release(&problem->memory);
}

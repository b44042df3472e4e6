/* Joins a problem's local and global steps into a fixed-point map, and iterates it. */
#include "base/ranks.h"
#include "constraints/assembly.h"
#include "methods/iteration.h"
#include "problems/problem.h"

#include <string.h>

/* A factor grows faster than the mesh, in a solid much faster, and the interface that every rank
 * solves grows with the ranks. */
enum {
    MOST_DIRECT_SURFACE_VERTICES = 2000000,
    MOST_DIRECT_SOLID_VERTICES = 60000,
    MOST_DIRECT_RANKS = 8
};

static AndiamoGlobalStep choose_global_step(const Domain *domain) {
    GlobalIndex limit =
        domain->kind == TETRAHEDRA ? MOST_DIRECT_SOLID_VERTICES : MOST_DIRECT_SURFACE_VERTICES;
    return domain->file_vertices.total <= limit && size_of(domain->comm) <= MOST_DIRECT_RANKS
               ? ANDIAMO_GLOBAL_DIRECT
               : ANDIAMO_GLOBAL_MULTIGRID;
}

static Status prepare_global_step(Problem *problem, AndiamoGlobalStep choice) {
    if (problem->prepared_step == choice)
        return ANDIAMO_OK;
    SCOPED(release_matrix) Mat matrix = NULL;
    global_step_release(&problem->global_step);
    problem->prepared_step = ANDIAMO_GLOBAL_AUTO;
    TRY(assemble_stiffness(&problem->energy, problem->fixed, &matrix));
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

static Status keep_solution(Problem *problem, const double *x) {
    if (!problem->x)
        problem->x = NEW(&problem->memory, double, problem_size(problem));
    TRY_ALL(problem->domain.comm, pool_status(&problem->memory));
    memcpy(problem->x, x, (size_t)problem_size(problem) * sizeof *x);
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_solve(AndiamoProblem *problem, const AndiamoSolveOptions *options,
                            AndiamoSolveReport *report) {
    const Domain *domain = &problem->domain;
    double started = seconds_now();
    *report = (AndiamoSolveReport){.used = *options};
    AndiamoSolveOptions *used = &report->used;
    TRY(resolve_method_options(used));
    if (!andiamo_global_step_name(used->global_step))
        return BAD_INPUT("there is no global step %d", (int)used->global_step);
    if (used->global_step == ANDIAMO_GLOBAL_AUTO)
        used->global_step = choose_global_step(domain);
    TRY(prepare_global_step(problem, used->global_step));

    SCOPED(iteration_release) Iteration iteration = {0};
    FixedPointProblem map = {domain->comm,
                             problem_size(problem),
                             sqrt((double)domain->file_vertices.total) * problem->scale,
                             problem,
                             local_step,
                             global_step};
    TRY(iteration_create(map, used, &iteration));
    memcpy(iteration.x, problem_solution(problem), (size_t)map.size * sizeof(double));
    report->setup_seconds = problem->setup_seconds + seconds_now() - started;
    problem->setup_seconds = 0;

    TRY(iteration_start(&iteration));
    warn_of_unused_petsc_options();
    report->initial_energy = iteration.progress.energy;
    TRY(iteration_run(&iteration, &report->stop_reason));
    report->last = iteration.progress;
    report->last.seconds = seconds_now() - iteration.started;
    report->local_seconds = iteration.local_seconds;
    report->global_seconds = iteration.global_seconds;
    pool_free(&iteration.memory, iteration.trial); /* Room for the solution. */
    return keep_solution(problem, iteration.x);
}

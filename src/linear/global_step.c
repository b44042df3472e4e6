#include "linear/global_step.h"

#include "base/ranks.h"

static const PetscInt most_refinements = 1000;

/* A factor grows faster than the mesh, in a solid much faster, and the interface that every rank
 * solves grows with the ranks. On a small surface it still costs less than multigrid's messages. */
enum {
    MOST_DIRECT_SURFACE_VERTICES = 2000000,
    MOST_DIRECT_SOLID_VERTICES = 60000,
    MOST_DIRECT_RANKS = 8,
    SMALL_SURFACE_VERTICES = 20000
};

static const struct {
    const char *name;
    const InverseKind *kind;
} choices[] = {[ANDIAMO_GLOBAL_AUTO] = {"auto", NULL},
               [ANDIAMO_GLOBAL_DIRECT] = {"direct", &direct_inverse},
               [ANDIAMO_GLOBAL_MULTIGRID] = {"multigrid", &multigrid_inverse},
               [ANDIAMO_GLOBAL_JACOBI] = {"jacobi", &jacobi_inverse}};

const char *andiamo_global_step_name(AndiamoGlobalStep step) {
    return (unsigned)step < (unsigned)COUNT_OF(choices) ? choices[step].name : NULL;
}

bool direct_scales_to(int ranks) {
    return ranks <= MOST_DIRECT_RANKS;
}

bool is_direct_fastest(double vertices, bool solid, int ranks) {
    if (!direct_scales_to(ranks))
        return !solid && vertices <= SMALL_SURFACE_VERTICES;
    return vertices <= (solid ? MOST_DIRECT_SOLID_VERTICES : MOST_DIRECT_SURFACE_VERTICES);
}

bool global_step_needs_only_diagonal(AndiamoGlobalStep choice) {
    return choice == ANDIAMO_GLOBAL_JACOBI && !has_petsc_options("ksp") && !has_petsc_options("pc");
}

static PetscErrorCode apply_shell(PC shell, Vec input, Vec output) {
    GlobalStep *step = NULL;
    const double *gradient = NULL;
    double *correction = NULL;
    PetscFunctionBeginUser;
    PetscCall(PCShellGetContext(shell, &step));
    PetscCall(VecGetArrayRead(input, &gradient));
    PetscCall(VecGetArrayWrite(output, &correction));
    Status status = step->kind->apply(step->inverse, gradient, correction);
    PetscCall(VecRestoreArrayWrite(output, &correction));
    PetscCall(VecRestoreArrayRead(input, &gradient));
    PetscCheck(status == ANDIAMO_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", andiamo_last_error());
    PetscFunctionReturn(0);
}

static PetscErrorCode view_shell(PC shell, PetscViewer viewer) {
    GlobalStep *step = NULL;
    PetscFunctionBeginUser;
    PetscCall(PCShellGetContext(shell, &step));
    int64_t bytes =
        total_count(PetscObjectComm((PetscObject)shell), step->kind->stored_bytes(step->inverse));
    PetscCall(PetscViewerASCIIPrintf(viewer, "holds %" PRId64 " bytes\n", bytes));
    PetscFunctionReturn(0);
}

static Status read_options(GlobalStep *step, MPI_Comm comm, PC *preconditioner) {
    TRY_PETSC(KSPCreate(comm, &step->solver));
    TRY_PETSC(KSPSetOptionsPrefix(step->solver, petsc_prefix()));
    TRY_PETSC(KSPSetType(step->solver, step->usage.tolerance > 0 ? KSPCG : KSPPREONLY));
    if (step->usage.tolerance > 0)
        TRY_PETSC(KSPSetTolerances(step->solver, step->usage.tolerance, 0, PETSC_DEFAULT,
                                   most_refinements));
    TRY_PETSC(KSPGetPC(step->solver, preconditioner));
    TRY_PETSC(PCSetType(*preconditioner, PCSHELL));
    return petsc_status(KSPSetFromOptions(step->solver));
}

static Status use_foreign(GlobalStep *step, Mat matrix) {
    TRY_PETSC(KSPSetOperators(step->solver, matrix, matrix));
    TRY_PETSC(KSPSetFromOptions(step->solver));
    TRY_PETSC(KSPSetUp(step->solver));
    return petsc_status(MatCreateVecs(matrix, &step->column, &step->solved_column));
}

static Status use_shell(GlobalStep *step, Mat *matrix, PC shell, const char *name) {
    MPI_Comm comm = PetscObjectComm((PetscObject)shell);
    PetscInt rows = 0;
    SCOPED(release_matrix) Mat blocked = NULL;
    TRY_PETSC(VecGetLocalSize(step->input, &rows));
    step->bare = step->usage.tolerance == 0 && !has_petsc_options("ksp");
    if (step->bare)
        TRY_PETSC(
            MatCreateShell(comm, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, NULL, &blocked));
    else
        TRY_PETSC(MatCreateMAIJ(*matrix, step->usage.dimension, &blocked));
    TRY_PETSC(PCShellSetName(shell, name));
    TRY_PETSC(PCShellSetContext(shell, step));
    TRY_PETSC(PCShellSetApply(shell, apply_shell));
    TRY_PETSC(PCShellSetView(shell, view_shell));
    TRY_PETSC(KSPSetOperators(step->solver, blocked, blocked));

    step->inverse = NEW_ZEROED(&step->memory, char, (int64_t)step->kind->size);
    TRY_COLLECTIVE(comm, pool_status(&step->memory));
    return step->kind->create(step->inverse, matrix, step->usage);
}

/* What PETSc refuses of the options is the user's mistake. */
static Status blame_options(MPI_Comm comm, Status status) {
    return agree(comm, status) == ANDIAMO_OK ? ANDIAMO_OK : ANDIAMO_BAD_INPUT;
}

Status global_step_create(Mat *matrix, Usage usage, AndiamoGlobalStep choice, GlobalStep *step) {
    int dimension = usage.dimension;
    MPI_Comm comm = comm_of(*matrix);
    PC preconditioner = NULL;
    PetscBool ours = PETSC_FALSE;
    PetscInt rows = 0;
    *step = (GlobalStep){.usage = usage, .kind = choices[choice].kind};
    TRY_PETSC(MatGetLocalSize(*matrix, &rows, NULL));
    TRY_PETSC(
        VecCreateMPIWithArray(comm, dimension, rows * dimension, PETSC_DECIDE, NULL, &step->input));
    TRY_PETSC(VecCreateMPIWithArray(comm, dimension, rows * dimension, PETSC_DECIDE, NULL,
                                    &step->output));
    TRY(blame_options(comm, read_options(step, comm, &preconditioner)));
    TRY_PETSC(PetscObjectTypeCompare((PetscObject)preconditioner, PCSHELL, &ours));
    TRY(ours ? use_shell(step, matrix, preconditioner, choices[choice].name)
             : blame_options(comm, use_foreign(step, *matrix)));
    release_matrix(matrix);
    trim_heap();
    return ANDIAMO_OK;
}

Status global_step_share(Mat matrix, Usage usage, AndiamoGlobalStep choice, GlobalStep *step) {
    TRY_PETSC(PetscObjectReference((PetscObject)matrix));
    SCOPED(release_matrix) Mat reference = matrix;
    return global_step_create(&reference, usage, choice, step);
}

/* A foreign preconditioner notices by itself. */
Status global_step_update(GlobalStep *step, Mat matrix) {
    if (!step->inverse)
        return ANDIAMO_OK;
    if (step->kind->update)
        return step->kind->update(step->inverse, matrix);
    step->kind->release(step->inverse);
    memset(step->inverse, 0, step->kind->size);
    TRY_PETSC(PetscObjectReference((PetscObject)matrix));
    SCOPED(release_matrix) Mat reference = matrix;
    return step->kind->create(step->inverse, &reference, step->usage);
}

bool global_step_is_definite(const GlobalStep *step) {
    return step->inverse && step->kind->is_definite && step->kind->is_definite(step->inverse);
}

/* Running out of iterations is no failure: an approximate inverse is enough. */
static Status solve(KSP solver, Vec input, Vec output) {
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    TRY_PETSC(KSPSolve(solver, input, output));
    TRY_PETSC(KSPGetConvergedReason(solver, &reason));
    if (reason == KSP_DIVERGED_PC_FAILED || reason == KSP_DIVERGED_NANORINF)
        return FAILURE("PETSc's solver failed: %s", KSPConvergedReasons[reason]);
    return ANDIAMO_OK;
}

static Status solve_placed(GlobalStep *step) {
    if (step->bare) { /* KSPSolve would first clear the output, on one thread. */
        PC shell = NULL;
        TRY_PETSC(KSPGetPC(step->solver, &shell));
        return petsc_status(PCApply(shell, step->input, step->output));
    }
    if (step->inverse)
        return solve(step->solver, step->input, step->output);
    for (int axis = 0; axis < step->usage.dimension; axis++) {
        TRY_PETSC(VecStrideGather(step->input, axis, step->column, INSERT_VALUES));
        TRY(solve(step->solver, step->column, step->solved_column));
        TRY_PETSC(VecStrideScatter(step->solved_column, axis, step->output, INSERT_VALUES));
    }
    return ANDIAMO_OK;
}

Status global_step_apply(GlobalStep *step, const double *gradient, double *correction) {
    TRY_PETSC(VecPlaceArray(step->input, gradient));
    TRY_PETSC(VecPlaceArray(step->output, correction));
    Status status = solve_placed(step);
    TRY_PETSC(VecResetArray(step->input));
    TRY_PETSC(VecResetArray(step->output));
    return status;
}

void global_step_release(GlobalStep *step) {
    VecDestroy(&step->input);
    VecDestroy(&step->output);
    VecDestroy(&step->column);
    VecDestroy(&step->solved_column);
    KSPDestroy(&step->solver);
    if (step->inverse)
        step->kind->release(step->inverse);
    pool_release(&step->memory);
    *step = (GlobalStep){0};
}

#include "linear/accurate_solve.h"

enum {
    MOST_ITERATIONS = 300
};

static Status apply_step(void *step, const double *residual, double *correction) {
    return global_step_apply(step, residual, correction);
}

static PetscErrorCode precondition(PC shell, Vec input, Vec output) {
    GlobalStep *step = NULL;
    PetscErrorCode code = PCShellGetContext(shell, &step);
    return code ? code : apply_to_vectors(apply_step, step, input, output);
}

static void release_solver(KSP *solver) {
    KSPDestroy(solver);
}

Status solve_accurately(Mat matrix, int dimension, AndiamoGlobalStep choice, double *values) {
    SCOPED(global_step_release) GlobalStep step = {0};
    SCOPED(release_solver) KSP solver = NULL;
    SCOPED(release_matrix) Mat blocked = NULL;
    SCOPED(release_vector) Vec vector = NULL;
    PC shell = NULL;
    TRY_PETSC(PetscObjectReference((PetscObject)matrix));
    SCOPED(release_matrix) Mat reference = matrix;
    TRY(global_step_create(&reference, (Usage){.dimension = dimension}, choice, &step));

    TRY_PETSC(MatCreateMAIJ(matrix, dimension, &blocked));
    TRY_PETSC(MatCreateVecs(blocked, &vector, NULL));
    TRY_PETSC(KSPCreate(comm_of(matrix), &solver));
    TRY_PETSC(KSPSetOperators(solver, blocked, blocked));
    TRY_PETSC(KSPSetType(solver, KSPCG));
    TRY_PETSC(KSPSetTolerances(solver, 1e-15, 0, PETSC_DEFAULT, MOST_ITERATIONS));
    TRY_PETSC(KSPGetPC(solver, &shell));
    TRY_PETSC(PCSetType(shell, PCSHELL));
    TRY_PETSC(PCShellSetContext(shell, &step));
    TRY_PETSC(PCShellSetApply(shell, precondition));
    TRY_PETSC(VecPlaceArray(vector, values));
    Status status = petsc_status(KSPSolve(solver, vector, vector));
    TRY_PETSC(VecResetArray(vector));
    return status;
}

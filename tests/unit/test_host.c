/* The library beside a host program that has started PETSc for itself. */
#include "andiamo/andiamo.h"

#include <petscksp.h>

#define REQUIRE(condition)                                                                         \
    PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s: %s", #condition,                   \
               andiamo_last_error())

static PetscErrorCode planarize_a_roof(void) {
    AndiamoMesh *mesh = NULL;
    AndiamoProblem *problem = NULL;
    AndiamoPlanarizeOptions planarize = andiamo_default_planarize_options();
    AndiamoSolveOptions options = andiamo_default_solve_options();
    AndiamoSolveReport report;
    options.global_step = ANDIAMO_GLOBAL_MULTIGRID;
    options.max_iterations = 5;
    REQUIRE(andiamo_initialize(PETSC_COMM_WORLD, 2, (char *[]){"-pc_type", "sor"}) == ANDIAMO_OK);
    REQUIRE(andiamo_mesh_generate(PETSC_COMM_WORLD, "roof", 8, &mesh) == ANDIAMO_OK);
    REQUIRE(andiamo_planarize_problem(mesh, &planarize, &problem) == ANDIAMO_OK);
    REQUIRE(andiamo_solve(problem, &options, &report) == ANDIAMO_OK);
    REQUIRE(report.last.energy < report.initial_energy);
    andiamo_problem_free(problem);
    andiamo_mesh_free(mesh);
    andiamo_finalize();
    return 0;
}

int main(int argc, char **argv) {
    char kind[32] = "";
    PetscBool used = PETSC_FALSE;
    Vec ones = NULL;
    PetscScalar sum = 0;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(PetscOptionsSetValue(NULL, "-pc_type", "the_hosts_own"));
    PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 7, &ones));
    PetscCall(planarize_a_roof());

    PetscCall(PetscOptionsUsed(NULL, "andiamo_pc_type", &used));
    PetscCall(PetscOptionsGetString(NULL, NULL, "-pc_type", kind, sizeof kind, NULL));
    PetscCall(VecSet(ones, 1));
    PetscCall(VecSum(ones, &sum));
    REQUIRE(used && strcmp(kind, "the_hosts_own") == 0 && sum == 7);
    PetscCall(VecDestroy(&ones));
    return PetscFinalize();
}

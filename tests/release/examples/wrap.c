/* Wraps a sheet around a cylinder without stretching it, by a projection of the caller's own. */
#include <andiamo/andiamo.h>
#include <math.h>
#include <stdio.h>

/* The cylinder lies along z, and touches the sheet from below. */
static void onto_cylinder(int count, const int64_t *vertices, double *points, void *context) {
    double radius = *(const double *)context;
    (void)vertices;
    for (double *point = points; point < points + 3 * count; point += 3) {
        double factor = radius / hypot(point[0], point[1] + radius);
        point[0] *= factor;
        point[1] = (point[1] + radius) * factor - radius;
    }
}

int main(int argc, char **argv) {
    double radius = 0.25;
    AndiamoConstraint constraints[] = {andiamo_default_constraint(ANDIAMO_CONSTRAINT_EDGE_STRAIN),
                                       andiamo_default_constraint(ANDIAMO_CONSTRAINT_PROJECTION)};
    constraints[1].selection.each = ANDIAMO_EACH_VERTEX;
    constraints[1].weight = 0.1;
    constraints[1].projection = onto_cylinder;
    constraints[1].projection_context = &radius;
    AndiamoCustomOptions custom = andiamo_default_custom_options();
    custom.constraint_count = 2;
    custom.constraints = constraints;
    AndiamoSolveOptions options = andiamo_default_solve_options();
    AndiamoWriteOptions write = andiamo_default_write_options();

    AndiamoMesh *sheet = NULL, *result = NULL;
    AndiamoProblem *problem = NULL;
    AndiamoSolveReport report;
    AndiamoQuality quality;
    int provided = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    bool failed = andiamo_initialize(MPI_COMM_WORLD, 0, NULL) ||
                  andiamo_mesh_generate(MPI_COMM_WORLD, "sheet", 16, &sheet) ||
                  andiamo_custom_problem(sheet, &custom, &problem) ||
                  andiamo_solve(problem, &options, &report) ||
                  andiamo_get_result(problem, &result, &quality) ||
                  andiamo_mesh_write(result, "wrapped.obj", &write);
    if (failed)
        fprintf(stderr, "%s\n", andiamo_last_error());

    andiamo_mesh_free(result);
    andiamo_mesh_free(sheet);
    andiamo_problem_free(problem);
    andiamo_finalize();
    MPI_Finalize();
    return failed;
}

#include "model/buckling.h"

#include "base/eigen.h"
#include "base/ranks.h"

/* Of the mesh's size. */
static const double bow_height = 0.01;

/* False unless the points lie in one plane. The normal's largest coordinate is positive. */
static bool find_common_plane(const Problem *problem, const Vec3 *points, Vec3 *normal) {
    const Domain *domain = &problem->domain;
    double count = (double)domain->file_vertices.total, moments[9] = {0}, values[3], axes[9];
    Vec3 centre = vec3(0, 0, 0);
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        centre = vec3_add(centre, vec3_scale(points[vertex], 1 / count));
    MPI_Allreduce(MPI_IN_PLACE, centre.at, 3, MPI_DOUBLE, MPI_SUM, domain->comm);
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        Vec3 offset = vec3_sub(points[vertex], centre);
        for (int i = 0; i < 9; i++)
            moments[i] += offset.at[i / 3] * offset.at[i % 3] / count;
    }
    MPI_Allreduce(MPI_IN_PLACE, moments, 9, MPI_DOUBLE, MPI_SUM, domain->comm);
    symmetric_eigen(3, moments, values, axes);
    int largest = 0;
    for (int axis = 1; axis < 3; axis++)
        largest = fabs(axes[axis]) > fabs(axes[largest]) + FLATNESS_TOLERANCE ? axis : largest;
    *normal = vec3_scale(vec3_of(axes), copysign(1, axes[largest]));
    return sqrt(fabs(values[0])) <= FLATNESS_TOLERANCE * problem->scale;
}

/* The bow is the global step's answer to an even load, which is close to the first buckling mode.
 */
Status bow_out_of_plane(Problem *problem, double *x) {
    Iteration *iteration = &problem->course.iteration;
    LocalIndex owned = problem->domain.owned_count;
    Vec3 *points = (Vec3 *)x, *load = (Vec3 *)iteration->gradient;
    Vec3 *bow = (Vec3 *)iteration->correction, normal;
    if (!problem->course.has_new_targets || iteration->options.max_iterations == 0 ||
        !find_common_plane(problem, points, &normal))
        return ANDIAMO_OK;
    for (LocalIndex vertex = 0; vertex < owned; vertex++)
        load[vertex] = vec3_scale(normal, !problem->fixed[vertex]);
    TRY(iteration->problem.correct(problem, iteration->gradient, iteration->correction));
    double height = 0;
    for (LocalIndex vertex = 0; vertex < owned; vertex++)
        height = fmax(height, vec3_length(bow[vertex]));
    height = reduce_real(problem->domain.comm, height, MPI_MAX);
    for (LocalIndex vertex = 0; vertex < owned && height > 0; vertex++)
        points[vertex] =
            vec3_add(points[vertex], vec3_scale(bow[vertex], bow_height * problem->scale / height));
    problem->course.has_new_targets = false;
    return ANDIAMO_OK;
}

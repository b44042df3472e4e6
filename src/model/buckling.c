#include "model/buckling.h"

#include "base/eigen.h"
#include "base/ranks.h"

/* Of the mesh's size. */
static const double bow_height = 0.01;

/* False unless the points lie in one plane. The normal's largest coordinate is positive. */
static bool find_common_plane(const Model *model, const Vec3 *points, Vec3 *normal) {
    const Domain *domain = &model->domain;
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
    return sqrt(fabs(values[0])) <= FLATNESS_TOLERANCE * model->scale;
}

/* The bow is the global step's answer to an even load, which is close to the first buckling mode.
 */
Status bow_out_of_plane(Model *model, const FixedPointProblem *map, double *x) {
    SCRATCH(scratch);
    LocalIndex owned = model->domain.owned_count;
    Vec3 *points = (Vec3 *)x, normal;
    if (!model->has_new_targets || !find_common_plane(model, points, &normal))
        return ANDIAMO_OK;
    Vec3 *load = NEW(&scratch, Vec3, owned), *bow = NEW(&scratch, Vec3, owned);
    TRY_COLLECTIVE(model->domain.comm, pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < owned; vertex++)
        load[vertex] = vec3_scale(normal, !model->fixed[vertex]);
    TRY(map->correct(map->context, (double *)load, (double *)bow));
    double height = 0;
    for (LocalIndex vertex = 0; vertex < owned; vertex++)
        height = fmax(height, vec3_length(bow[vertex]));
    height = reduce_real(model->domain.comm, height, MPI_MAX);
    for (LocalIndex vertex = 0; vertex < owned && height > 0; vertex++)
        points[vertex] =
            vec3_add(points[vertex], vec3_scale(bow[vertex], bow_height * model->scale / height));
    model->has_new_targets = false;
    return ANDIAMO_OK;
}

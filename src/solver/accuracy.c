#include "solver/accuracy.h"

#include "base/traffic.h"
#include "model/dynamics.h"

#include <float.h>

/* Of the coordinates: a correction this small is rounding. A Hessian's soft modes amplify it. */
static const double constant_rounding = 16 * DBL_EPSILON, hessian_rounding = 1e-12;

/* Squared norms. Those of forces are weighted by the inverse masses. */
typedef struct Norms {
    double position, motion, unbalanced, load;
} Norms;

static Norms find_norms(const Model *model, const Iteration *iteration) {
    const Dynamics *dynamics = model->dynamics;
    const Vec3 *x = (const Vec3 *)iteration->x, *start = (const Vec3 *)model->start;
    const Vec3 *gradient = (const Vec3 *)iteration->gradient;
    Norms norms = {0};
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++) {
        Vec3 motion = vec3_sub(x[vertex], start[vertex]);
        norms.position += vec3_dot(x[vertex], x[vertex]);
        norms.motion += vec3_dot(motion, motion);
        if (!dynamics || model->fixed[vertex] || !(dynamics->inertias[vertex] > 0))
            continue;
        Vec3 lag = vec3_sub(x[vertex], dynamics->predictions[vertex]);
        norms.unbalanced +=
            vec3_dot(gradient[vertex], gradient[vertex]) / dynamics->inertias[vertex];
        norms.load += vec3_dot(lag, lag) * dynamics->inertias[vertex];
    }
    sum_over_ranks(model->domain.comm, &norms, sizeof norms / sizeof(double), MPI_DOUBLE);
    return norms;
}

/* Under the Hessian the correction is the error itself. Under any matrix, the forces that are out
 * of balance can be compared with those of weight and inertia. Without either, the correction must
 * be far smaller than the accuracy that it is to vouch for. */
double relative_error(const Preconditioner *preconditioner, const Iteration *iteration) {
    const Model *model = preconditioner->model;
    const Products *products = &iteration->history.products;
    Norms norms = find_norms(model, iteration);
    bool is_sharp = preconditioner_is_sharp(preconditioner);
    double rounding = is_sharp ? hessian_rounding : constant_rounding;
    if (products->zz <= rounding * rounding * norms.position)
        return 0;
    double share = sqrt(products->zz / norms.motion), balance = sqrt(norms.unbalanced / norms.load);
    if (is_sharp)
        return fmin(share * fmax(fitted_mixing(products), 1), balance);
    return model->dynamics ? balance : cbrt(share);
}

#include "methods/method.h"

#include "base/eigen.h"

#include <math.h>

static const Method plain_method = {.name = "plain", .metric = EUCLIDEAN, .mixing = 1};

/* For our planar energies, composite majorization (Shtengel et al. 2017) yields the projected
 * Hessian: both drop the negative curvature of a cell's rotation, and keep all else. */
static const Method newton_method = {.name = "newton",
                                     .guesses = true,
                                     .metric = EUCLIDEAN,
                                     .mixing = 1,
                                     .curvature = PROJECTED_CURVATURE,
                                     .varying_curvature = PROJECTED_CURVATURE,
                                     .plain_steps = 5};
static const Method cm_method = {.name = "cm",
                                 .only_planar = true,
                                 .metric = EUCLIDEAN,
                                 .mixing = 1,
                                 .curvature = PROJECTED_CURVATURE,
                                 .varying_curvature = PROJECTED_CURVATURE};

static const Method *const methods[] = {[ANDIAMO_METHOD_AUTO] = &symmetric_anderson_method,
                                        [ANDIAMO_METHOD_ANDERSON] = &anderson_method,
                                        [ANDIAMO_METHOD_PLAIN] = &plain_method,
                                        [ANDIAMO_METHOD_LBFGS] = &lbfgs_method,
                                        [ANDIAMO_METHOD_CHEBYSHEV] = &chebyshev_method,
                                        [ANDIAMO_METHOD_AQP] = &aqp_method,
                                        [ANDIAMO_METHOD_NEWTON] = &newton_method,
                                        [ANDIAMO_METHOD_CM] = &cm_method};

const Method *method_of(AndiamoMethod method) {
    return (unsigned)method < (unsigned)COUNT_OF(methods) ? methods[method] : NULL;
}

const char *andiamo_method_name(AndiamoMethod method) {
    return method_of(method) ? method_of(method)->name : NULL;
}

void drop_if_concave(History *history) {
    int newest = history->products.count - 1;
    if (!(history->products.sy[newest][newest] > 0))
        history_drop(history, newest);
}

double fitted_mixing(const Products *products) {
    int newest = products->count - 1;
    double fit = newest >= 0 ? products->sy[newest][newest] / products->uy[newest][newest] : 1;
    return fit > 0 && isfinite(fit) ? fit : 1;
}

void solve_minimum_norm(int count, Gram matrix, const double *right_side, double cutoff,
                        double *solution) {
    double scales[MAX_WINDOW], values[MAX_WINDOW];
    double scaled[MAX_WINDOW * MAX_WINDOW], vectors[MAX_WINDOW * MAX_WINDOW];
    for (int i = 0; i < count; i++)
        scales[i] = matrix[i][i] > 0 ? 1 / sqrt(matrix[i][i]) : 0;
    for (int i = 0; i < count; i++) {
        solution[i] = 0;
        for (int j = 0; j < count; j++)
            scaled[i * count + j] = matrix[i][j] * (scales[i] * scales[j]);
    }
    symmetric_eigen(count, scaled, values, vectors);
    for (int k = count - 1; k >= 0 && values[k] > cutoff * values[count - 1]; k--) {
        double along = 0;
        for (int i = 0; i < count; i++)
            along += vectors[k * count + i] * scales[i] * right_side[i];
        for (int i = 0; i < count; i++)
            solution[i] += along / values[k] * vectors[k * count + i] * scales[i];
    }
}

/* The accelerated quadratic proxy (Kovalsky, Galun and Lipman 2016): Nesterov's momentum around a
 * step with the Laplacian. The iterates here are its extrapolated points, which halves the
 * evaluations. A refused step restarts the momentum. */
#include "methods/method.h"

#include <math.h>

static const double assumed_condition_number = 1000;

static void choose_step(History *history, double mixing, Combination *step) {
    int last = history->products.count - 1;
    double momentum = (sqrt(assumed_condition_number) - 1) / (sqrt(assumed_condition_number) + 1);
    double length = mixing > 0 ? mixing : fmin(1, fitted_mixing(&history->products));
    step->z = -length;
    step->s[last] = momentum;
    step->u[last] = -momentum * length;
}

const Method aqp_method = {.name = "aqp",
                           .metric = ENERGY,
                           .window = 1,
                           .mixing = ANDIAMO_ADAPTIVE_MIXING,
                           .varying_curvature = LAPLACIAN_CURVATURE,
                           .choose_step = choose_step};

/* Algorithm 1 of Peng et al. 2018. In its terms the residual F is -z, ΔF is -u, and ΔG is s - u. */
#include "methods/method.h"

#include <float.h>

static void choose_step(History *history, double mixing, Combination *step) {
    Products *products = &history->products;
    double theta[MAX_WINDOW];
    solve_minimum_norm(products->count, products->uu, products->uz, products->count * DBL_EPSILON,
                       theta);
    step->z = -mixing;
    for (int i = 0; i < products->count; i++) {
        step->s[i] = -theta[i];
        step->u[i] = mixing * theta[i];
    }
}

const Method anderson_method = {
    .name = "anderson", .metric = EUCLIDEAN, .window = 5, .mixing = 1, .choose_step = choose_step};

/* L-BFGS whose initial inverse Hessian is the mixing parameter times B. With 1 that is the method
 * of Liu, Bouaziz and Kavan 2017. The two loops run on the inner products, not on vectors. */
#include "methods/method.h"

static void choose_step(History *history, double mixing, Combination *step) {
    const Products *products = &history->products;
    drop_if_concave(history);
    int count = products->count;
    double beta = mixing > 0 ? mixing : fitted_mixing(products), alpha[MAX_WINDOW];
    for (int i = count - 1; i >= 0; i--) {
        double along = products->sg[i];
        for (int j = i + 1; j < count; j++)
            along -= alpha[j] * products->sy[i][j];
        alpha[i] = along / products->sy[i][i];
        step->u[i] = beta * alpha[i];
    }
    step->z = -beta;
    for (int i = 0; i < count; i++) {
        double with_y = step->z * products->ug[i];
        for (int j = 0; j < count; j++)
            with_y +=
                step->u[j] * products->uy[j][i] + (j < i ? step->s[j] * products->sy[j][i] : 0);
        step->s[i] = -alpha[i] - with_y / products->sy[i][i];
    }
}

const Method lbfgs_method = {.name = "lbfgs",
                             .guesses = true,
                             .metric = ENERGY,
                             .window = 5,
                             .mixing = ANDIAMO_ADAPTIVE_MIXING,
                             .backtracks = 8,
                             .choose_step = choose_step};

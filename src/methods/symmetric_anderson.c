/* Anderson acceleration of type I in the energy inner product, in its symmetric form.
 *
 * With C = sym(SᵀY), the point x - Sθ with θ = C⁻¹Sᵀg is the lowest that the pairs know of. From
 * there goes a mixed plain step, β(z - Uθ), less its part along the old steps. On a quadratic this
 * is conjugate gradients without a line search. Elsewhere it holds only as far as the pairs agree
 * on one quadratic, so those that do not are dropped. The constants were chosen on bench/suite.py.
 */
#include "methods/method.h"

#include <math.h>

/* A pair's novelty is the curvature that it adds to the newer ones. The asymmetry is relative to
 * that, and the novelty to the pair's whole curvature. */
static const double most_asymmetry = 0.05, least_novelty = 1e-3;

/* The fit of B to the newest pair is biased to the stiff directions, which the pairs remove. */
static const double mixing_boost = 1.5;

/* Grows the Cholesky factor of C from the newest pair backwards, for as long as the pairs agree.
 * Returns how many do. Row k of the factor is the k-th newest pair. */
static int factor_curvature(const Products *products, Gram factor) {
    int newest = products->count - 1;
    for (int k = 0; k <= newest; k++) {
        int i = newest - k;
        double skew[MAX_WINDOW], novelty = products->sy[i][i], asymmetry2 = 0;
        for (int l = 0; l < k; l++) {
            int j = newest - l;
            factor[k][l] = (products->sy[i][j] + products->sy[j][i]) / 2;
            skew[l] = (products->sy[i][j] - products->sy[j][i]) / 2;
            for (int m = 0; m < l; m++) {
                factor[k][l] -= factor[k][m] * factor[l][m];
                skew[l] -= skew[m] * factor[l][m];
            }
            factor[k][l] /= factor[l][l];
            skew[l] /= factor[l][l];
            novelty -= factor[k][l] * factor[k][l];
            asymmetry2 += skew[l] * skew[l];
        }
        if (!(novelty > least_novelty * products->sy[i][i] &&
              asymmetry2 <= most_asymmetry * most_asymmetry * novelty))
            return k;
        factor[k][k] = sqrt(novelty);
    }
    return products->count;
}

/* values = C⁻¹ values, which run from the oldest pair. */
static void solve_curvature(Gram factor, int count, double *values) {
    double *newest = values + count - 1;
    for (int k = 0; k < count; k++) {
        for (int l = 0; l < k; l++)
            newest[-k] -= factor[k][l] * newest[-l];
        newest[-k] /= factor[k][k];
    }
    for (int k = count - 1; k >= 0; k--) {
        for (int l = k + 1; l < count; l++)
            newest[-k] -= factor[l][k] * newest[-l];
        newest[-k] /= factor[k][k];
    }
}

static void choose_step(History *history, double mixing, Combination *step) {
    const Products *products = &history->products;
    Gram factor;
    drop_if_concave(history);
    int count = factor_curvature(products, factor);
    while (products->count > count)
        history_drop(history, 0);

    double beta = mixing > 0 ? mixing : mixing_boost * fitted_mixing(products);
    double theta[MAX_WINDOW], along[MAX_WINDOW];
    for (int i = 0; i < count; i++)
        theta[i] = products->sg[i];
    solve_curvature(factor, count, theta);
    step->z = -beta;
    for (int i = 0; i < count; i++) {
        step->u[i] = beta * theta[i];
        along[i] = step->z * products->ug[i];
        for (int j = 0; j < count; j++)
            along[i] += beta * theta[j] * products->uy[j][i];
    }
    solve_curvature(factor, count, along);
    for (int i = 0; i < count; i++)
        step->s[i] = -theta[i] - along[i];
}

const Method symmetric_anderson_method = {.name = "auto",
                                          .guesses = true,
                                          .picks_matrix = true,
                                          .metric = ENERGY,
                                          .window = 4,
                                          .mixing = ANDIAMO_ADAPTIVE_MIXING,
                                          .backtracks = 8,
                                          .varying_curvature = PROJECTED_CURVATURE,
                                          .choose_step = choose_step};

/* The Chebyshev semi-iterative method (Wang 2015), for eigenvalues of B times the Hessian between
 * an estimate and the spectral bound. The estimate is the Rayleigh quotient of the last step, which
 * the slowest mode comes to dominate. A refused step restarts the recurrence. */
#include "methods/method.h"

#include <math.h>

enum {
    OMEGA,
    STEP_NORM2 /* sᵀB⁻¹s */
};

static void choose_step(History *history, double mixing, Combination *step) {
    Products *products = &history->products;
    double *notes = products->notes;
    int last = products->count - 1;
    double sy = products->sy[last][last], sg = products->sg[last];
    double norm2 = products->as_proposed ? notes[STEP_NORM2] : sy - sg; /* Of a plain step. */
    double highest = history->spectral_bound / mixing;
    double lowest = fmin(fmax(sy / norm2, 0), highest);
    double radius = (highest - lowest) / (highest + lowest);
    double omega = 1 / (1 - radius * radius * (products->as_proposed ? notes[OMEGA] : 1) / 4);

    double of_z = step->z = -omega * 2 / (highest + lowest), of_s = step->s[last] = omega - 1;
    notes[OMEGA] = omega;
    notes[STEP_NORM2] = of_z * of_z * products->zg + 2 * of_z * of_s * sg + of_s * of_s * norm2;
}

const Method chebyshev_method = {
    .name = "chebyshev", .metric = ENERGY, .window = 1, .mixing = 1, .choose_step = choose_step};

#include "methods/method.h"

static void choose_step(History *history, double mixing, Combination *step) {
    lbfgs_method.choose_step(history, mixing, step);
}

const Method symmetric_anderson_method = {.name = "auto",
                             .metric = ENERGY,
                             .window = 5,
                             .mixing = ANDIAMO_ADAPTIVE_MIXING,
                             .backtracks = 8,
                             .choose_step = choose_step};

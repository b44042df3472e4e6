/* The caller's loop drives the history here, as an Iteration does elsewhere. */
#include "andiamo/accelerator.h"

#include "base/traffic.h"
#include "methods/iteration.h"

#include <math.h>

struct AndiamoAccelerator {
    Pool memory;
    History history;
    double *x, *correction, *spare; /* Of the last point that was kept. */
    double energy;
    bool accelerated; /* Whether the caller's x is more than a plain step. */
};

AndiamoStatus andiamo_accelerator_create(MPI_Comm comm, int64_t size, int window,
                                         AndiamoAccelerator **accelerator) {
    SCRATCH(memory);
    AndiamoSolveOptions options = {.method = ANDIAMO_METHOD_ANDERSON, .window = window};
    *accelerator = NULL;
    TRY_COLLECTIVE(comm, size < 0 ? BAD_INPUT("an accelerator's size is negative")
                                  : resolve_method_options(&options));
    AndiamoAccelerator *created = NEW_ZEROED(&memory, AndiamoAccelerator, 1);
    TRY_COLLECTIVE(comm, pool_status(&memory));
    created->x = NEW(&memory, double, size);
    created->correction = NEW(&memory, double, size);
    created->spare = NEW(&memory, double, size);
    TRY_COLLECTIVE(
        comm, history_create(&memory, comm, size, options.window, EUCLIDEAN, &created->history));
    pool_adopt(&created->memory, &memory);
    *accelerator = created;
    return ANDIAMO_OK;
}

static Status keep_point(AndiamoAccelerator *self, const double *x, const double *mapped,
                         double energy) {
    SWAP(self->correction, self->spare);
    for (int64_t i = 0; i < self->history.size; i++) {
        self->x[i] = x[i];
        self->correction[i] = x[i] - mapped[i];
    }
    history_observe(&self->history, (Sample){self->correction, self->correction}, self->spare,
                    (double[VOTES]){0});
    self->energy = energy;
    if (isfinite(self->history.products.zz))
        return ANDIAMO_OK;
    history_clear(&self->history);
    return BAD_INPUT("the map gave a value that is not finite");
}

AndiamoStatus andiamo_accelerate(AndiamoAccelerator *accelerator, double *x, const double *mapped,
                                 const double *energy, double *residual) {
    History *history = &accelerator->history;
    Combination step = {.z = -1};
    double total = energy ? *energy : 0;
    if (energy)
        sum_over_ranks(history->comm, &total, 1, MPI_DOUBLE);
    bool kept = !energy || !accelerator->accelerated || total < accelerator->energy;
    accelerator->accelerated = false;
    if (kept)
        TRY(keep_point(accelerator, x, mapped, total));
    accelerator->accelerated = kept && history->products.count > 0;
    if (accelerator->accelerated)
        anderson_method.choose_step(history, anderson_method.mixing, &step);
    history_propose(history, &step, accelerator->x,
                    (Sample){accelerator->correction, accelerator->correction}, x);
    if (residual)
        *residual = sqrt(history->products.zz);
    return ANDIAMO_OK;
}

void andiamo_accelerator_free(AndiamoAccelerator *accelerator) {
    if (accelerator)
        pool_release(&accelerator->memory);
}

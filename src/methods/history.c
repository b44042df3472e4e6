#include "methods/history.h"

#include "base/traffic.h"
#include "methods/history_kernels.h"

#include <string.h>

/* The parts do not depend on the threads, so neither do the sums. */
enum {
    MOST_PARTS = 256
};

static int64_t chunk_count(const History *history) {
    return divide_up(history->size, HISTORY_CHUNK);
}

static int64_t first_chunk(const History *history, int part) {
    return chunk_count(history) * part / history->parts;
}

Status history_create(Pool *pool, MPI_Comm comm, int64_t size, int window, Metric metric,
                      History *history) {
    assert(window >= 0 && window <= MAX_WINDOW);
    *history = (History){.comm = comm, .size = size, .window = window, .metric = metric};
    history->parts = (int)LARGER(SMALLER(chunk_count(history), MOST_PARTS), 1);
    for (int pair = 0; pair < window; pair++) {
        history->steps[pair] = NEW_ZEROED(pool, float, chunk_count(history) * HISTORY_CHUNK);
        history->changes[pair] = NEW_ZEROED(pool, float, chunk_count(history) * HISTORY_CHUNK);
    }
    history->partial_sums = NEW(pool, Sums, history->parts);
    return pool_status(pool);
}

/* Removes an item, and moves the later ones up. */
static void close_gap(void *items, size_t item_size, int index, int count) {
    char *gap = (char *)items + (size_t)index * item_size;
    memmove(gap, gap + item_size, (size_t)(count - index - 1) * item_size);
}

void history_drop(History *history, int pair) {
    Products *products = &history->products;
    assert(pair >= 0 && pair < products->count);
    int count = products->count--;
    for (int later = pair + 1; later < count; later++) {
        SWAP(history->steps[later - 1], history->steps[later]);
        SWAP(history->changes[later - 1], history->changes[later]);
    }
    double *vectors[] = {products->uz, products->sg, products->ug};
    Gram *matrices[] = {&products->uu, &products->sy, &products->uy};
    for (int k = 0; k < COUNT_OF(vectors); k++)
        close_gap(vectors[k], sizeof(double), pair, count);
    for (int k = 0; k < COUNT_OF(matrices); k++) {
        close_gap(*matrices[k], sizeof **matrices[k], pair, count);
        for (int row = 0; row < products->count; row++)
            close_gap((*matrices[k])[row], sizeof(double), pair, count);
    }
}

void history_clear(History *history) {
    history->products.count = 0;
    history->proposed = false;
}

double history_propose(History *history, const Combination *step, const double *x, Sample at_x,
                       double *trial) {
    Products *products = &history->products;
    int count = products->count;
    bool full = count == history->window;
    int slot = full ? 0 : count;
    float *stored = history->window > 0 ? history->steps[slot] : NULL;
    /* After a refusal the gradient is no longer that of x, and has been kept already. */
    Proposal proposal = {x, at_x, trial, stored,
                         history->metric == ENERGY && !history->proposed ? history->changes[slot]
                                                                         : NULL};
#pragma omp parallel for schedule(static)
    for (int part = 0; part < history->parts; part++)
        SIMD_PICK(history_kernels)
            ->combine(history, step, first_chunk(history, part), first_chunk(history, part + 1),
                      proposal);

    /* The step's products follow from those of its parts, as z · y = g · u for a symmetric B. That
     * is why no y is stored. */
    double slope = step->z * products->zg, with_y[MAX_WINDOW];
    for (int i = 0; i < count; i++) {
        slope += step->s[i] * products->sg[i] + step->u[i] * products->ug[i];
        with_y[i] = step->z * products->ug[i];
        for (int j = 0; j < count; j++)
            with_y[i] += step->s[j] * products->sy[j][i] + step->u[j] * products->uy[j][i];
    }
    history->proposed = stored != NULL;
    if (stored && full)
        history_drop(history, 0);
    if (stored)
        memcpy(products->sy[products->count], with_y + full,
               (size_t)products->count * sizeof *with_y);
    return slope;
}

void history_shorten(History *history, double factor, const double *x, double *trial) {
    Products *products = &history->products;
    float *stored = history->proposed ? history->steps[products->count] : NULL;
#pragma omp parallel for schedule(static)
    for (int64_t i = 0; i < history->size; i++) {
        double step = factor * (trial[i] - x[i]);
        trial[i] = x[i] + step;
        if (stored)
            stored[i] = (float)step;
    }
    for (int i = 0; stored && i < products->count; i++)
        products->sy[products->count][i] *= factor;
}

void history_observe(History *history, Sample now, const double *last_correction,
                     double votes[VOTES]) {
    Products *products = &history->products;
    int pairs = products->count = history->proposed ? products->count + 1 : 0, newest = pairs - 1;
    int length = (int)(offsetof(Sums, pairs) / sizeof(double)) + 4 * pairs;
    Sums *sums = history->partial_sums;
    history->proposed = false;
#pragma omp parallel for schedule(static)
    for (int part = 0; part < history->parts; part++) {
        memset(&sums[part], 0, (size_t)length * sizeof(double));
        SIMD_PICK(history_kernels)
            ->observe(history, pairs, first_chunk(history, part), first_chunk(history, part + 1),
                      now, last_correction, &sums[part]);
    }
    for (int part = 1; part < history->parts; part++)
        for (int k = 0; k < length; k++)
            ((double *)sums)[k] += ((const double *)&sums[part])[k];
    memcpy(sums->votes, votes, sizeof sums->votes);
    sum_over_ranks(history->comm, sums, length, MPI_DOUBLE);

    memcpy(votes, sums->votes, sizeof sums->votes);
    products->zz = sums->zz;
    products->zg = sums->zg;
    for (int i = 0; i < pairs; i++) {
        const double *s = sums->pairs[i].s, *u = sums->pairs[i].u;
        if (history->metric == EUCLIDEAN) {
            products->uz[i] = u[0];
            products->uu[i][newest] = products->uu[newest][i] = u[1];
        } else {
            products->sg[i] = s[0];
            products->ug[i] = u[0];
            products->sy[i][newest] = s[1];
            products->uy[i][newest] = products->uy[newest][i] = u[1];
        }
    }
}

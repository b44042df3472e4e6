#include "energy/sums.h"

#include "base/traffic.h"

#include <string.h>

/* Each slice has sums of its own, so that the result does not depend on the threads. */
typedef struct PartialSums {
    const Tile *tile;
    const Slice *slice;
    double *values;
} PartialSums;

Status plan_sums(Energy *energy) {
    Pool *pool = &energy->memory;
    for (int term = 0; term < energy->term_count; term++)
        energy->sum_count += energy->terms[term].sum_count;
    double *next = energy->sums = NEW(pool, double, energy->sum_count);
    TRY(pool_status(pool));
    for (Term *term = energy->terms; term < energy->terms + energy->term_count; term++) {
        term->sums = next;
        next += term->sum_count;
    }
    for (const Tile *tile = energy->tiles; tile < energy->tiles + energy->tile_count; tile++)
        FOR_EACH_SLICE(slice, tile)
            if (slice->term->sum_count > 0)
                APPEND(pool, &energy->partial_sums, PartialSums,
                       ((PartialSums){tile, slice, NEW(pool, double, slice->term->sum_count)}));
    return pool_status(pool);
}

Status update_sums(Energy *energy, const double *x) {
    const PartialSums *parts = energy->partial_sums.items;
    if (energy->sum_count == 0)
        return ANDIAMO_OK;
    TRY(halo_update(&energy->halo, x, energy->ghost_points));
#pragma omp parallel for schedule(dynamic) num_threads(energy->threads)
    for (int64_t i = 0; i < energy->partial_sums.count; i++) {
        const Term *term = parts[i].slice->term;
        memset(parts[i].values, 0, (size_t)term->sum_count * sizeof(double));
        term->kind->add_sums(parts[i].slice, energy_load_tile(energy, parts[i].tile, x),
                             parts[i].values);
    }
    memset(energy->sums, 0, (size_t)energy->sum_count * sizeof(double));
    for (int64_t i = 0; i < energy->partial_sums.count; i++)
        for (int k = 0; k < parts[i].slice->term->sum_count; k++)
            parts[i].slice->term->sums[k] += parts[i].values[k];
    sum_over_ranks(energy->domain->comm, energy->sums, energy->sum_count, MPI_DOUBLE);
    return ANDIAMO_OK;
}

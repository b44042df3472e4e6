#include "energy/violations.h"

#include "base/ranks.h"
#include "energy/moves.h"
#include "energy/sums.h"

typedef struct Totals {
    Location location;
    double *field;
    double worst, sum, count;
} Totals;

static void record(const Tile *tile, const Slice *slice, const Violation *violations,
                   Totals *totals) {
    double *field = totals->field;
    for (int i = 0; violations && i < slice->count; i++) {
        double worst = violations[i].worst;
        totals->worst = LARGER(totals->worst, worst);
        totals->sum += violations[i].mean;
        totals->count++;
        if (field && totals->location == ON_CELLS)
            field[slice->cells[i]] = LARGER(field[slice->cells[i]], worst);
        for (int k = 0; field && totals->location == ON_VERTICES && k < slice->term->arity; k++) {
            double *value = &field[tile_vertex(tile, slice->indices[vertex_slot(slice, i, k)])];
            *value = LARGER(*value, worst);
        }
    }
}

/* NULL if the pool has failed. */
static Violation *measure_slice(Pool *pool, Slice slice, const Double4 *points) {
    Violation *violations = NEW_ZEROED(pool, Violation, round_up(slice.count, simd_lanes()));
    if (violations && slice.term->kind->measure && !slice.term->measured_by_moves) {
        slice.term->kind->measure(&slice, points, violations);
        return violations;
    }
    slice.shifts = NULL;
    const Double4 *moves = violations ? find_moves(pool, &slice, points) : NULL;
    for (int i = 0; moves && i < slice.count; i++)
        for (int k = 0; k < slice.term->arity; k++)
            violations[i].mean = violations[i].worst =
                fmax(violations[i].worst, vec3_length(VEC3_OF(moves[vertex_slot(&slice, i, k)])));
    return violations;
}

/* Threads measure the tiles at once, and record them in order. */
static Status measure_tiles(const Energy *energy, const double *x, int measure, Totals *totals) {
    size_t refused = 0;
#pragma omp parallel for ordered schedule(dynamic) num_threads(energy->threads)                    \
    reduction(max                                                                                  \
              : refused)
    for (int index = 0; index < energy->tile_count; index++) {
        SCRATCH(scratch);
        const Tile *tile = &energy->tiles[index];
        const Double4 *points = energy_load_tile(energy, tile, x);
        Violation **found = NEW_ZEROED(&scratch, Violation *, tile->slice_count);
        for (int k = 0; found && k < tile->slice_count; k++)
            if (tile->slices[k].term->measure == measure)
                found[k] = measure_slice(&scratch, tile->slices[k], points);
#pragma omp ordered
        for (int k = 0; found && k < tile->slice_count; k++)
            record(tile, &tile->slices[k], found[k], totals);
        refused |= scratch.refused_bytes;
    }
    return pool_status(&(Pool){.refused_bytes = refused});
}

Status measure_violations(Energy *energy, const double *x, int measure, Location location,
                          AndiamoStatistics *statistics, double *field) {
    const Domain *domain = energy->domain;
    Totals totals = {location, .field = field};
    TRY(update_sums(energy, x));
    TRY(halo_update(&energy->halo, x, energy->ghost_points));
    TRY_COLLECTIVE(domain->comm, measure_tiles(energy, x, measure, &totals));
    statistics->max = reduce_real(domain->comm, totals.worst, MPI_MAX);
    statistics->mean = reduce_real(domain->comm, totals.sum, MPI_SUM) /
                       fmax(reduce_real(domain->comm, totals.count, MPI_SUM), 1);
    if (!field || location == ON_CELLS)
        return ANDIAMO_OK;
    SCOPED(halo_release) Halo halo = {0};
    TRY(domain_halo(domain, 1, &halo));
    return halo_reduce(&halo, field + domain->owned_count, field, MPI_MAX);
}

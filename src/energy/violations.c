#include "energy/violations.h"

#include "base/ranks.h"
#include "energy/moves.h"

typedef struct Totals {
    double worst, sum, count;
} Totals;

static void record(const Tile *tile, Slice slice, const Violation *violations, Location location,
                   Totals *totals, double *field) {
    int arity = slice.term->arity, lanes = simd_lanes();
    for (int i = 0; i < slice.count; i++) {
        double worst = violations[i].worst;
        totals->worst = LARGER(totals->worst, worst);
        totals->sum += violations[i].mean;
        if (field && location == ON_CELLS)
            field[slice.cells[i]] = LARGER(field[slice.cells[i]], worst);
        for (int k = 0; field && location == ON_VERTICES && k < arity; k++) {
            double *value =
                &field[tile_vertex(tile, slice.indices[slice_slot(lanes, i, k, arity)])];
            *value = LARGER(*value, worst);
        }
    }
    totals->count += slice.count;
}

/* Returns the bytes that it was refused. */
static size_t measure_slice(Slice slice, const Double4 *points, Violation *violations) {
    SCRATCH(scratch);
    const Term *term = slice.term;
    if (!term->measured_by_moves) {
        term->kind->measure(&slice, points, violations);
        return 0;
    }
    slice.shifts = NULL;
    const Double4 *moves = find_moves(&scratch, &slice, points);
    for (int i = 0; moves && i < slice.count; i++) {
        double longest = 0;
        for (int k = 0; k < term->arity; k++)
            longest = fmax(
                longest, vec3_length(vec3_of(
                             (const double *)&moves[slice_slot(simd_lanes(), i, k, term->arity)])));
        violations[i] = (Violation){longest, longest};
    }
    return scratch.refused_bytes;
}

static Status measure_term(const Energy *energy, const double *x, int term, Location location,
                           Totals *totals, double *field) {
    SCRATCH(scratch);
    int64_t *start = NEW_ZEROED(&scratch, int64_t, energy->tile_count + 1);
    TRY(pool_status(&scratch));
    for (int tile = 0; tile < energy->tile_count; tile++)
        start[tile + 1] = round_up(tile_slice(energy, tile, term).count, simd_lanes());
    Violation *violations = NEW(&scratch, Violation, accumulate_offsets(start, energy->tile_count));
    TRY(pool_status(&scratch));
    size_t refused = 0;
#pragma omp parallel for schedule(dynamic) num_threads(energy->threads) reduction(max : refused)
    for (int index = 0; index < energy->tile_count; index++) {
        const Tile *tile = &energy->tiles[index];
        if (start[index + 1] > start[index])
            refused |= measure_slice(tile_slice(energy, index, term),
                                     energy_load_tile(energy, tile, x), &violations[start[index]]);
    }
    TRY(pool_status(&(Pool){.refused_bytes = refused}));
    for (int tile = 0; tile < energy->tile_count; tile++)
        record(&energy->tiles[tile], tile_slice(energy, tile, term), &violations[start[tile]],
               location, totals, field);
    return ANDIAMO_OK;
}

static Status measure_terms(const Energy *energy, const double *x, int measure, Location location,
                            Totals *totals, double *field) {
    for (int term = 0; term < energy->term_count; term++)
        if (energy->terms[term].measure == measure)
            TRY(measure_term(energy, x, term, location, totals, field));
    return ANDIAMO_OK;
}

Status measure_violations(Energy *energy, const double *x, int measure, Location location,
                          AndiamoStatistics *statistics, double *field) {
    const Domain *domain = energy->domain;
    Totals totals = {0};
    TRY(halo_update(&energy->halo, x, energy->ghost_points));
    TRY_COLLECTIVE(domain->comm, measure_terms(energy, x, measure, location, &totals, field));
    statistics->max = reduce_real(domain->comm, totals.worst, MPI_MAX);
    statistics->mean = reduce_real(domain->comm, totals.sum, MPI_SUM) /
                       fmax(reduce_real(domain->comm, totals.count, MPI_SUM), 1);
    if (!field || location == ON_CELLS)
        return ANDIAMO_OK;
    SCOPED(halo_release) Halo halo = {0};
    TRY(domain_halo(domain, 1, &halo));
    return halo_reduce(&halo, field + domain->owned_count, field, MPI_MAX);
}

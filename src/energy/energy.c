#include "energy/energy.h"

#include "base/ranks.h"
#include "energy/moves.h"
#include "energy/sums.h"
#include <omp.h>
#include <string.h>

enum {
    PREFETCHED_VALUES = 256
};

static inline void load_point(Double4 *point, const double *values, int dimension) {
    *point = (Double4){values[0], values[1], dimension == 3 ? values[2] : 0, 0};
}

static Double4 *load_points(const Energy *energy, const Tile *tile, const double *x,
                            const double *ghosts, Double4 *points) {
    int dimension = energy->dimension;
    LocalIndex owned = energy->domain->owned_count;
    const double *own = &x[(int64_t)tile->first * dimension];
    for (LocalIndex i = 0, count = tile->count; i < count; i++, own += dimension) {
        __builtin_prefetch(own + PREFETCHED_VALUES);
        load_point(&points[i], own, dimension);
    }
    for (LocalIndex i = 0; i < tile->fringe_count; i++) {
        int64_t vertex = tile->fringe[i];
        load_point(&points[tile->count + i],
                   vertex < owned ? &x[vertex * dimension] : &ghosts[(vertex - owned) * dimension],
                   dimension);
    }
    return points;
}

Double4 *energy_load_tile(const Energy *energy, const Tile *tile, const double *x) {
    return load_points(energy, tile, x, energy->ghost_points,
                       energy->buffers + 2 * (int64_t)omp_get_thread_num() * energy->buffer_size);
}

static void evaluate_tile(const Energy *energy, Tile *tile, const double *x, double *gradient) {
    const Double4 *points = energy_load_tile(energy, tile, x);
    Double4 *forces = (Double4 *)points + tile->count + tile->fringe_count;
    memset(forces, 0, (size_t)tile_size(tile) * sizeof *forces);
    double sum = -tile->offset;
    FOR_EACH_SLICE(slice, tile)
        if (slice->count > 0 && slice->term->weight > 0)
            sum += (shifts_vertices(slice) ? evaluate_shifted
                                           : slice->term->kind->evaluate)(slice, points, forces);
    tile->energy = sum;

    double *own = &gradient[(int64_t)tile->first * energy->dimension];
    if (energy->dimension == 3)
        for (LocalIndex i = 0, count = tile->count; i < count; i++) {
            __builtin_prefetch(&own[3 * i + PREFETCHED_VALUES], 1);
            memcpy(&own[3 * i], &forces[i], 3 * sizeof *own);
        }
    else
        for (LocalIndex i = 0; i < tile->count; i++)
            memcpy(&own[2 * i], &forces[i], 2 * sizeof *own);
    memcpy(&energy->fringe_gradient[tile->first_fringe_slot], &forces[tile->count],
           (size_t)tile->fringe_count * sizeof *forces);
}

/* False if another thread has the tile. */
static bool take_tile(const Energy *energy, Tile *tile, const double *x, double *gradient) {
    if (__atomic_exchange_n(&tile->taken, true, __ATOMIC_RELAXED))
        return false;
    if (!tile->needs_ghosts)
        evaluate_tile(energy, tile, x, gradient);
    return true;
}

/* A thread begins with its own run of tiles, whose data and vectors its cache may still hold. It
 * then helps the others, from the far ends of theirs. */
static void evaluate_interior(const Energy *energy, const double *x, double *gradient) {
    int64_t threads = omp_get_num_threads();
    for (int turn = 0; turn < threads; turn++) {
        int64_t owner = (omp_get_thread_num() + turn) % threads;
        Tile *first = &energy->tiles[energy->tile_count * owner / threads];
        Tile *end = &energy->tiles[energy->tile_count * (owner + 1) / threads];
        while (first < end && take_tile(energy, turn == 0 ? first++ : --end, x, gradient))
            ;
    }
}

/* first_vertex is the domain's index of target's first vertex. */
static void add_spills(const Energy *energy, int tile, double *target, LocalIndex first_vertex) {
    int dimension = energy->dimension;
    for (int64_t k = energy->spill_start[tile]; k < energy->spill_start[tile + 1]; k++) {
        const double *force = (const double *)&energy->fringe_gradient[energy->spills[k].slot];
        double *sum = &target[(int64_t)(energy->spills[k].vertex - first_vertex) * dimension];
        sum[0] += force[0];
        sum[1] += force[1];
        if (dimension == 3)
            sum[2] += force[2];
    }
}

static Status evaluate_group(Energy *energy, const double *x, double *value, double *gradient) {
    const Domain *domain = energy->domain;
    Status status = ANDIAMO_OK;
    TRY(halo_begin_update(&energy->halo, x, energy->ghost_points));
#pragma omp parallel num_threads(energy->threads)
    {
        evaluate_interior(energy, x, gradient);
#pragma omp master
        status = halo_end_update(&energy->halo, x, energy->ghost_points);
#pragma omp barrier
        if (domain->ghost_count > 0) {
#pragma omp for schedule(dynamic)
            for (int tile = 0; tile < energy->tile_count; tile++)
                if (energy->tiles[tile].needs_ghosts)
                    evaluate_tile(energy, &energy->tiles[tile], x, gradient);
        }
#pragma omp for schedule(static) nowait
        for (int tile = 0; tile < energy->tile_count; tile++) {
            add_spills(energy, tile, gradient, 0);
            energy->tiles[tile].taken = false;
        }
    }
    TRY(status);
    memset(energy->ghost_gradient, 0,
           (size_t)domain->ghost_count * (size_t)energy->dimension * sizeof(double));
    add_spills(energy, energy->tile_count, energy->ghost_gradient, domain->owned_count);
    *value = 0;
    for (int tile = 0; tile < energy->tile_count; tile++)
        *value += energy->tiles[tile].energy;
    return halo_reduce(&energy->halo, energy->ghost_gradient, gradient, MPI_SUM);
}

Status energy_evaluate(Energy *energy, const double *x, double *value, double *gradient) {
    Energy *changing = energy->changing;
    double share = 0;
    TRY(update_sums(energy, x));
    TRY(evaluate_group(energy, x, value, gradient));
    if (!changing)
        return ANDIAMO_OK;
    TRY(evaluate_group(changing, x, &share, changing->own_gradient));
    *value += share;
    for (int64_t i = 0; i < (int64_t)energy->domain->owned_count * energy->dimension; i++)
        gradient[i] += changing->own_gradient[i];
    return ANDIAMO_OK;
}

Status energy_max_step(Energy *energy, const double *x, const double *trial, double *share) {
    double least = 1;
    MPI_Comm comm = energy->domain->comm;
    for (const Energy *group = energy; group; group = group->changing) {
        TRY(halo_update(&group->halo, x, group->ghost_points));
        TRY(halo_update(&group->halo, trial, group->ghost_gradient));
#pragma omp parallel for schedule(guided) num_threads(group->threads) reduction(min : least)
        for (int index = 0; index < group->tile_count; index++) {
            const Tile *tile = &group->tiles[index];
            Double4 *from = energy_load_tile(group, tile, x);
            Double4 *to =
                load_points(group, tile, trial, group->ghost_gradient, from + tile_size(tile));
            FOR_EACH_SLICE(slice, tile)
                if (slice->term->kind->max_step)
                    least = fmin(least, slice->term->kind->max_step(slice, from, to));
        }
    }
    *share = reduce_real(comm, least, MPI_MIN);
    return ANDIAMO_OK;
}

/* Sorts constraints into tiles and lays them out in batches. */
#include "constraints/energy.h"

#include <omp.h>
#include <string.h>

/* Small tiles share out evenly; large ones have less fringe. */
enum {
    FEWEST_TILES = 24,
    SMALLEST_TILE_SHIFT = 8,
    LARGEST_TILE_SHIFT = 11
};

/* A term's constraints, in the order of their lowest vertices. */
typedef struct Sorted {
    LocalIndex *order;
    int64_t *tile_start;
} Sorted;

/* A corner of a cell may consist of ghosts alone. It goes with the last owned vertex. */
static LocalIndex lowest_vertex(const Energy *energy, const TermSource *source,
                                int64_t constraint) {
    const LocalIndex *vertices = &source->vertices[constraint * source->term.arity];
    LocalIndex lowest = energy->domain->owned_count - 1;
    for (int k = 0; k < source->term.arity; k++)
        lowest = SMALLER(lowest, vertices[k]);
    return lowest;
}

static void sort_constraints(const Energy *energy, const TermSource *source, int64_t *start,
                             Sorted *sorted) {
    LocalIndex owned = energy->domain->owned_count;
    memset(start, 0, (size_t)(owned + 1) * sizeof *start);
    for (int64_t i = 0; i < source->count; i++)
        start[lowest_vertex(energy, source, i) + 1]++;
    accumulate_offsets(start, owned);
    for (int tile = 0; tile <= energy->tile_count; tile++)
        sorted->tile_start[tile] = start[SMALLER((int64_t)tile << energy->tile_shift, owned)];
    for (int64_t i = 0; i < source->count; i++)
        sorted->order[start[lowest_vertex(energy, source, i)]++] = (LocalIndex)i;
}

/* Each array of a term is one allocation, cut into the tiles' runs. */
static Status allocate_runs(Energy *energy, int term, const TermSource *source,
                            const Sorted *sorted) {
    const ConstraintKind *kind = source->term.kind;
    int lanes = simd_lanes(), arity = source->term.arity;
    int64_t room = source->count + (int64_t)lanes * (energy->tile_count + 1), used = 0;
    LocalIndex *indices = NEW(&energy->memory, LocalIndex, room * arity);
    double *parameters = NEW(&energy->memory, double, room *term_parameter_count(&source->term));
    char *memos = NEW_ZEROED(&energy->memory, char, room *(int64_t)kind->memo_size);
    LocalIndex *cells = source->cells ? NEW(&energy->memory, LocalIndex, room) : NULL;
    Double4 *shifts = source->term.hard ? NEW_ZEROED(&energy->memory, Double4, room * arity) : NULL;
    TRY(pool_status(&energy->memory));
    for (int tile = 0; tile < energy->tile_count; tile++) {
        int count = (int)(sorted->tile_start[tile + 1] - sorted->tile_start[tile]);
        energy->tiles[tile].runs[term] =
            (Run){&energy->terms[term],
                  count,
                  indices + used * arity,
                  parameters + used * term_parameter_count(&source->term),
                  memos + used * (int64_t)kind->memo_size,
                  cells ? cells + used : NULL,
                  shifts ? shifts + used * arity : NULL};
        used += round_up(count, lanes);
    }
    return ANDIAMO_OK;
}

/* places maps a fringe vertex to its point in the tile, and holds 0 for all others. */
static void fill_run(Tile *tile, Run *run, const TermSource *source, const LocalIndex *order,
                     LocalIndex *places, LocalIndex *fringe) {
    int lanes = simd_lanes(), arity = source->term.arity;
    for (int i = 0; i < round_up(run->count, lanes); i++) {
        int64_t constraint = order[SMALLER(i, run->count - 1)];
        LocalIndex *indices = &run->indices[run_slot(lanes, i, 0, arity)];
        for (int k = 0; k < arity; k++) {
            LocalIndex vertex = source->vertices[constraint * arity + k];
            LocalIndex point = vertex - tile->first;
            if (point >= tile->count) {
                if (!places[vertex]) {
                    places[vertex] = tile->count + tile->fringe_count;
                    fringe[tile->fringe_count++] = vertex;
                }
                point = places[vertex];
            }
            indices[k * lanes] = point;
        }
        if (run->cells)
            run->cells[i] = source->cells[constraint];
    }
}

static void fill_tiles(Energy *energy, const TermSource *sources, const Sorted *sorted) {
    const Domain *domain = energy->domain;
#pragma omp parallel
    {
        SCRATCH(scratch);
        Pool kept = {0};
        LocalIndex *places = NEW_ZEROED(&scratch, LocalIndex, domain_vertex_count(domain));
        LocalIndex *fringe = NEW(&scratch, LocalIndex, domain_vertex_count(domain));
        kept.refused_bytes = scratch.refused_bytes;
#pragma omp for schedule(static)
        for (int index = 0; index < energy->tile_count; index++) {
            Tile *tile = &energy->tiles[index];
            if (kept.refused_bytes)
                continue;
            for (int term = 0; term < energy->term_count; term++)
                fill_run(tile, &tile->runs[term], &sources[term],
                         &sorted[term].order[sorted[term].tile_start[index]], places, fringe);
            tile->fringe = NEW(&kept, LocalIndex, tile->fringe_count);
            for (LocalIndex i = 0; tile->fringe && i < tile->fringe_count; i++) {
                tile->fringe[i] = fringe[i];
                tile->needs_ghosts |= fringe[i] >= domain->owned_count;
                places[fringe[i]] = 0;
            }
        }
#pragma omp critical(andiamo_pool)
        pool_adopt(&energy->memory, &kept);
    }
}

static int receiving_tile(const Energy *energy, LocalIndex vertex) {
    return vertex < energy->domain->owned_count ? vertex >> energy->tile_shift : energy->tile_count;
}

static Status plan_spills(Energy *energy) {
    int64_t *start = NEW_ZEROED(&energy->memory, int64_t, energy->tile_count + 2), slots = 0;
    TRY(pool_status(&energy->memory));
    for (Tile *tile = energy->tiles; tile < energy->tiles + energy->tile_count; tile++) {
        tile->first_fringe_slot = slots;
        slots += tile->fringe_count;
        energy->buffer_size = LARGER(energy->buffer_size, tile->count + tile->fringe_count);
        for (LocalIndex i = 0; i < tile->fringe_count; i++)
            start[receiving_tile(energy, tile->fringe[i]) + 1]++;
    }
    if (slots > LOCAL_INDEX_MAX)
        return BAD_INPUT(TOO_LARGE_FOR_A_RANK);
    energy->spill_start = start;
    energy->spills = NEW(&energy->memory, Spill, accumulate_offsets(start, energy->tile_count + 1));
    energy->fringe_gradient = NEW(&energy->memory, Double4, slots);
    TRY(pool_status(&energy->memory));
    for (Tile *tile = energy->tiles; tile < energy->tiles + energy->tile_count; tile++)
        for (LocalIndex i = 0; i < tile->fringe_count; i++)
            energy->spills[start[receiving_tile(energy, tile->fringe[i])]++] =
                (Spill){(LocalIndex)tile->first_fringe_slot + i, tile->fringe[i]};
    rewind_offsets(start, energy->tile_count + 1);
    return ANDIAMO_OK;
}

static Status cut_tiles(Energy *energy) {
    LocalIndex owned = energy->domain->owned_count;
    energy->tile_shift = SMALLEST_TILE_SHIFT;
    while (energy->tile_shift < LARGEST_TILE_SHIFT &&
           owned >> (energy->tile_shift + 1) >= FEWEST_TILES)
        energy->tile_shift++;
    LocalIndex size = 1 << energy->tile_shift;
    energy->tile_count = (int)divide_up(owned, size);
    energy->tiles = NEW(&energy->memory, Tile, energy->tile_count);
    Run *runs = NEW(&energy->memory, Run, (int64_t)energy->tile_count * energy->term_count);
    TRY(pool_status(&energy->memory));
    for (int tile = 0; tile < energy->tile_count; tile++)
        energy->tiles[tile] = (Tile){.first = tile * size,
                                     .count = SMALLER(size, owned - tile * size),
                                     .runs = &runs[(int64_t)tile * energy->term_count]};
    return ANDIAMO_OK;
}

static Status build_tiles(Energy *energy, const TermSource *sources) {
    SCRATCH(scratch);
    const Domain *domain = energy->domain;
    TRY(cut_tiles(energy));
    energy->terms = NEW(&energy->memory, Term, energy->term_count);
    Sorted *sorted = NEW(&scratch, Sorted, energy->term_count);
    int64_t *start = NEW(&scratch, int64_t, domain->owned_count + 1);
    TRY(pools_status(&scratch, &energy->memory));
    for (int term = 0; term < energy->term_count; term++) {
        if (sources[term].count > LOCAL_INDEX_MAX - MAX_LANES)
            return BAD_INPUT(TOO_LARGE_FOR_A_RANK);
        energy->terms[term] = sources[term].term;
        sorted[term] = (Sorted){NEW(&scratch, LocalIndex, sources[term].count),
                                NEW(&scratch, int64_t, energy->tile_count + 1)};
        TRY(pool_status(&scratch));
        sort_constraints(energy, &sources[term], start, &sorted[term]);
        TRY(allocate_runs(energy, term, &sources[term], &sorted[term]));
    }
    fill_tiles(energy, sources, sorted);
    TRY(plan_spills(energy));

    int64_t ghost_values = (int64_t)domain->ghost_count * energy->dimension;
    energy->threads = omp_get_max_threads();
    energy->buffers =
        NEW(&energy->memory, Double4, 2 * (int64_t)energy->threads * energy->buffer_size);
    energy->ghost_points = NEW(&energy->memory, double, ghost_values);
    energy->ghost_gradient = NEW(&energy->memory, double, ghost_values);
    return pool_status(&energy->memory);
}

static void prepare_run(const Energy *energy, const Tile *tile, Run *run) {
    const Term *term = run->term;
    int lanes = simd_lanes(), width = term_parameter_count(term);
    for (int i = 0; i < round_up(run->count, lanes); i++) {
        LocalIndex vertices[MAX_CELL_SIZE];
        double parameters[MAX_PARAMETERS];
        for (int k = 0; k < term->arity; k++)
            vertices[k] = tile_vertex(tile, run->indices[run_slot(lanes, i, k, term->arity)]);
        term->kind->prepare(term, energy->domain->points, vertices, parameters);
        for (int k = 0; k < width; k++)
            run->parameters[run_slot(lanes, i, k, width)] = parameters[k];
    }
}

void energy_refresh(Energy *energy, int term) {
    if (term < 0 || !energy->terms[term].kind->prepare)
        return;
#pragma omp parallel for schedule(static)
    for (int tile = 0; tile < energy->tile_count; tile++)
        prepare_run(energy, &energy->tiles[tile], &energy->tiles[tile].runs[term]);
}

Status energy_create(const Domain *domain, int dimension, const TermSource *sources, int count,
                     Energy *energy) {
    *energy = (Energy){.domain = domain, .dimension = dimension, .term_count = count};
    TRY_ALL(domain->comm, build_tiles(energy, sources));
    for (int term = 0; term < count; term++)
        energy_refresh(energy, term);
    return domain_halo(domain, dimension, &energy->halo);
}

void energy_release(Energy *energy) {
    halo_release(&energy->halo);
    pool_release(&energy->memory);
}

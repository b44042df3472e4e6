/* Sorts constraints into tiles and lays them out in batches. */
#include "energy/energy.h"

#include "base/ranks.h"
#include "energy/sums.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

/* Small tiles share out evenly; large ones have less fringe. */
enum {
    FEWEST_TILES = 24,
    SMALLEST_TILE_SHIFT = 8,
    LARGEST_TILE_SHIFT = 11,
    SMALL_TERM_DIVISOR = 64
};

/* Where a slice's constraints come from. */
typedef struct Origin {
    const TermSource *source;
    const LocalIndex *order;
    int tile;
    Slice slice;
} Origin;

/* A corner of a cell may consist of ghosts alone. It goes with the last owned vertex. */
static LocalIndex lowest_vertex(const Energy *energy, const TermSource *source,
                                int64_t constraint) {
    const LocalIndex *vertices = &source->vertices[constraint * source->term.arity];
    LocalIndex lowest = energy->domain->owned_count - 1;
    for (int k = 0; k < source->term.arity; k++)
        lowest = SMALLER(lowest, vertices[k]);
    return lowest;
}

/* By their lowest vertices. Counting passes over all vertices, which a small term must not pay for.
 * `keys` has room for the owned vertices, and one more. */
static void sort_constraints(const Energy *energy, const TermSource *source, int64_t *keys,
                             LocalIndex *order) {
    LocalIndex owned = energy->domain->owned_count;
    if (source->count <= owned / SMALL_TERM_DIVISOR) {
        for (int64_t i = 0; i < source->count; i++)
            keys[i] = lowest_vertex(energy, source, i) * source->count + i;
        sort_indices(keys, source->count);
        for (int64_t i = 0; i < source->count; i++)
            order[i] = (LocalIndex)(keys[i] % source->count);
        return;
    }
    memset(keys, 0, (size_t)(owned + 1) * sizeof *keys);
    for (int64_t i = 0; i < source->count; i++)
        keys[lowest_vertex(energy, source, i) + 1]++;
    accumulate_offsets(keys, owned);
    for (int64_t i = 0; i < source->count; i++)
        order[keys[lowest_vertex(energy, source, i)]++] = (LocalIndex)i;
}

/* Appends an Origin for each tile that the sorted constraints fall into. */
static void cut_slices(const Energy *energy, const TermSource *source, const LocalIndex *order,
                       Pool *pool, List *origins) {
    for (int64_t first = 0, end = 0; first < source->count; first = end) {
        int tile = lowest_vertex(energy, source, order[first]) >> energy->tile_shift;
        end = first + 1;
        for (int64_t beyond = source->count; end < beyond;) {
            int64_t middle = (end + beyond) / 2;
            if (lowest_vertex(energy, source, order[middle]) >> energy->tile_shift == tile)
                end = middle + 1;
            else
                beyond = middle;
        }
        APPEND(pool, origins, Origin,
               ((Origin){source, &order[first], tile, {.count = (int)(end - first)}}));
    }
}

/* Each array of a term is one allocation, cut into its slices. */
static Status allocate_slices(Pool *pool, const Term *term, Origin *origins, int64_t count) {
    int lanes = simd_lanes(), arity = term->arity, width = term_data_count(term);
    int64_t room = 0, used = 0, memo_size = (int64_t)term->kind->memo_size;
    for (int64_t i = 0; i < count; i++)
        room += round_up(origins[i].slice.count, lanes);
    LocalIndex *indices = NEW(pool, LocalIndex, room * arity);
    double *data = NEW(pool, double, room *width);
    char *memos = NEW_ZEROED(pool, char, room *memo_size);
    LocalIndex *cells = origins->source->cells ? NEW(pool, LocalIndex, room) : NULL;
    Double4 *shifts = term->hard ? NEW_ZEROED(pool, Double4, room * arity) : NULL;
    TRY(pool_status(pool));
    for (Origin *origin = origins; origin < origins + count; origin++) {
        origin->slice = (Slice){term,
                                origin->slice.count,
                                indices + used * arity,
                                data + used * width,
                                memos + used * memo_size,
                                cells ? cells + used : NULL,
                                shifts ? shifts + used * arity : NULL};
        used += round_up(origin->slice.count, lanes);
    }
    return ANDIAMO_OK;
}

/* Gives each tile its slices. `by_tile` gets their origins, in the same order. */
static Status deal_slices(Energy *energy, const List *origins, const Origin **by_tile) {
    const Origin *first = origins->items;
    Slice *slices = NEW(&energy->memory, Slice, origins->count), *next = slices;
    TRY(pool_status(&energy->memory));
    for (int64_t i = 0; i < origins->count; i++)
        energy->tiles[first[i].tile].slice_count++;
    for (Tile *tile = energy->tiles; tile < energy->tiles + energy->tile_count; tile++) {
        tile->slices = next;
        next += tile->slice_count;
        tile->slice_count = 0;
    }
    for (int64_t i = 0; i < origins->count; i++) {
        Tile *tile = &energy->tiles[first[i].tile];
        by_tile[tile->slices + tile->slice_count - slices] = &first[i];
        tile->slices[tile->slice_count++] = first[i].slice;
    }
    return ANDIAMO_OK;
}

/* places maps a fringe vertex to its point in the tile, and holds 0 for all others. */
static void fill_slice(Tile *tile, Slice *slice, const TermSource *source, const LocalIndex *order,
                       LocalIndex *places, LocalIndex *fringe) {
    int lanes = simd_lanes(), arity = source->term.arity, width = term_data_count(&source->term);
    for (int i = 0; i < round_up(slice->count, lanes); i++) {
        int64_t constraint = order[SMALLER(i, slice->count - 1)];
        LocalIndex *indices = &slice->indices[slice_slot(lanes, i, 0, arity)];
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
        for (int k = 0; source->data && k < width; k++)
            slice->data[slice_slot(lanes, i, k, width)] = source->data[constraint * width + k];
        if (slice->cells)
            slice->cells[i] = source->cells[constraint];
    }
}

static void fill_tiles(Energy *energy, const Origin *const *by_tile) {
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
            const Origin *const *origins = &by_tile[tile->slices - energy->tiles[0].slices];
            for (int i = 0; i < tile->slice_count; i++)
                fill_slice(tile, &tile->slices[i], origins[i]->source, origins[i]->order, places,
                           fringe);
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
        energy->buffer_size = LARGER(energy->buffer_size, tile_size(tile));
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
    TRY(pool_status(&energy->memory));
    for (int tile = 0; tile < energy->tile_count; tile++)
        energy->tiles[tile] =
            (Tile){.first = tile * size, .count = SMALLER(size, owned - tile * size)};
    return ANDIAMO_OK;
}

static Status place_constraints(Energy *energy, const TermSource *sources) {
    SCRATCH(scratch);
    List origins = {0};
    int64_t *keys = NEW(&scratch, int64_t, energy->domain->owned_count + 1);
    energy->terms = NEW(&energy->memory, Term, energy->term_count);
    for (int term = 0; term < energy->term_count; term++) {
        const TermSource *source = &sources[term];
        int64_t first = origins.count;
        if (source->count > LOCAL_INDEX_MAX - MAX_LANES)
            return BAD_INPUT(TOO_LARGE_FOR_A_RANK);
        LocalIndex *order = NEW(&scratch, LocalIndex, source->count);
        TRY(pools_status(&scratch, &energy->memory));
        energy->terms[term] = source->term;
        sort_constraints(energy, source, keys, order);
        cut_slices(energy, source, order, &scratch, &origins);
        if (origins.count > first)
            TRY(allocate_slices(&energy->memory, &energy->terms[term],
                                (Origin *)origins.items + first, origins.count - first));
    }
    const Origin **by_tile = NEW(&scratch, const Origin *, origins.count);
    TRY(pool_status(&scratch));
    TRY(deal_slices(energy, &origins, by_tile));
    fill_tiles(energy, by_tile);
    return ANDIAMO_OK;
}

static Status build_tiles(Energy *energy, const TermSource *sources) {
    const Domain *domain = energy->domain;
    TRY(cut_tiles(energy));
    TRY(place_constraints(energy, sources));
    TRY(plan_spills(energy));
    TRY(plan_sums(energy));

    int64_t ghost_values = (int64_t)domain->ghost_count * energy->dimension;
    energy->threads = omp_get_max_threads();
    energy->buffers =
        NEW(&energy->memory, Double4, 2 * (int64_t)energy->threads * energy->buffer_size);
    energy->ghost_points = NEW(&energy->memory, double, ghost_values);
    energy->ghost_gradient = NEW(&energy->memory, double, ghost_values);
    return pool_status(&energy->memory);
}

static int compare_terms(const void *term, const void *slice) {
    return (int)((const Term *)term - ((const Slice *)slice)->term);
}

static void prepare_slice(const Energy *energy, const Tile *tile, const Slice *slice) {
    const Term *term = slice->term;
    int lanes = simd_lanes(), width = term_data_count(term);
    for (int i = 0; i < round_up(slice->count, lanes); i++) {
        LocalIndex vertices[MAX_CELL_SIZE];
        double data[MAX_DATA];
        for (int k = 0; k < term->arity; k++)
            vertices[k] = tile_vertex(tile, slice->indices[slice_slot(lanes, i, k, term->arity)]);
        term->kind->prepare(term, energy->domain->points, vertices, data);
        for (int k = 0; k < width; k++)
            slice->data[slice_slot(lanes, i, k, width)] = data[k];
    }
}

void energy_refresh(Energy *energy, int term) {
    if (term < 0 || !energy->terms[term].kind->prepare)
        return;
#pragma omp parallel for schedule(static)
    for (int index = 0; index < energy->tile_count; index++) {
        const Tile *tile = &energy->tiles[index];
        const Slice *slice = bsearch(&energy->terms[term], tile->slices, (size_t)tile->slice_count,
                                     sizeof(Slice), compare_terms);
        if (slice)
            prepare_slice(energy, tile, slice);
    }
}

Status energy_create(const Domain *domain, int dimension, const TermSource *sources, int count,
                     Energy *energy) {
    *energy = (Energy){.domain = domain, .dimension = dimension, .term_count = count};
    TRY_COLLECTIVE(domain->comm, build_tiles(energy, sources));
#pragma omp parallel for schedule(static)
    for (int index = 0; index < energy->tile_count; index++) {
        const Tile *tile = &energy->tiles[index];
        FOR_EACH_SLICE(slice, tile)
            if (slice->term->kind->prepare)
                prepare_slice(energy, tile, slice);
    }
    for (int term = 0; term < count; term++) {
        energy->has_hessian |= sources[term].term.kind->hessian != NULL;
        energy->has_max_step |= sources[term].term.kind->max_step != NULL;
    }
    energy->has_hessian = total_count(domain->comm, energy->has_hessian) > 0;
    energy->has_max_step = total_count(domain->comm, energy->has_max_step) > 0;
    return domain_halo(domain, dimension, &energy->halo);
}

void energy_release(Energy *energy) {
    if (energy->changing)
        energy_release(energy->changing);
    halo_release(&energy->halo);
    pool_release(&energy->memory);
}

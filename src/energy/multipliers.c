#include "energy/multipliers.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "base/traffic.h"
#include "energy/moves.h"
#include "energy/sums.h"

#include <stdlib.h>
#include <string.h>

static inline double sum_of_axes(const Double4 *squares) {
    return (*squares)[0] + (*squares)[1] + (*squares)[2];
}

/* The length stands in for the side of a single vertex. */
static double shortest_side(const Slice *slice, int i, const Double4 *points, double length) {
    int arity = slice->term->arity;
    double least = arity > 1 ? INFINITY : length * length;
    for (int k = 0; k < arity && arity > 1; k++) {
        Double4 side = points[slice->indices[vertex_slot(slice, i, k)]] -
                       points[slice->indices[vertex_slot(slice, i, (k + 1) % arity)]];
        side *= side;
        least = fmin(least, sum_of_axes(&side));
    }
    return sqrt(least);
}

/* Returns the largest change that the shifts have taken, or would take. In a loose limit only their
 * growth counts, less the slack. */
static double review_slice(Pool *pool, const Slice *slice, const Double4 *points, double length,
                           bool updating) {
    const Double4 *moves = find_moves(pool, slice, points);
    double worst_squared = 0, worst_growth = 0;
    for (int i = 0; moves && i < slice->count; i++) {
        Double4 changes = {0}, before = {0}, after = {0};
        for (int k = 0; k < slice->term->arity; k++) {
            int64_t slot = vertex_slot(slice, i, k);
            Double4 shift = slice->shifts[slot], move = moves[slot];
            changes += (move - shift) * (move - shift);
            before += shift * shift, after += move * move;
            if (updating)
                slice->shifts[slot] = move;
        }
        worst_squared = fmax(worst_squared, sum_of_axes(&changes));
        if (slice->term->slack > 0 && sum_of_axes(&after) > 0)
            worst_growth = fmax(worst_growth,
                                sqrt(sum_of_axes(&after)) - sqrt(sum_of_axes(&before)) -
                                    slice->term->slack * shortest_side(slice, i, points, length));
    }
    return slice->term->slack > 0 ? worst_growth : sqrt(worst_squared);
}

/* Without an x, only brings the offsets up to date. */
static Status review_tiles(Energy *energy, const double *x, bool updating,
                           Infeasibility *infeasibility) {
    size_t refused = 0;
    double exact = 0, loose = 0;
    if (x) {
        TRY(update_sums(energy, x));
        TRY(halo_update(&energy->halo, x, energy->ghost_points));
    }
#pragma omp parallel for schedule(dynamic) num_threads(energy->threads)                            \
    reduction(max                                                                                  \
              : exact, loose, refused)
    for (int index = 0; index < energy->tile_count; index++) {
        SCRATCH(scratch);
        Tile *tile = &energy->tiles[index];
        const Double4 *points = x ? energy_load_tile(energy, tile, x) : NULL;
        tile->offset = 0;
        FOR_EACH_SLICE(slice, tile) {
            double *worst = slice->term->slack > 0 ? &loose : &exact;
            if (slice->shifts && points)
                *worst = fmax(*worst,
                              review_slice(&scratch, slice, points, energy->edge_length, updating));
            tile->offset += shifts_vertices(slice) ? shift_energy(&scratch, slice) : 0;
        }
        refused |= scratch.refused_bytes;
    }
    infeasibility->exact = reduce_real(energy->domain->comm, exact, MPI_MAX);
    infeasibility->loose = reduce_real(energy->domain->comm, loose, MPI_MAX);
    return agree(energy->domain->comm, pool_status(&(Pool){.refused_bytes = refused}));
}

static Status update_offsets(Energy *energy) {
    return review_tiles(energy, NULL, false, &(Infeasibility){0});
}

Status measure_infeasibility(Energy *energy, const double *x, Infeasibility *infeasibility) {
    return review_tiles(energy, x, false, infeasibility);
}

Status update_multipliers(Energy *energy, const double *x, Infeasibility *infeasibility) {
    return review_tiles(energy, x, true, infeasibility);
}

static int64_t shift_count(const Slice *slice) {
    return slice->shifts ? round_up(slice->count, simd_lanes()) * slice->term->arity : 0;
}

static void scale_shifts(Energy *energy, double factor, double loose_factor) {
    for (const Tile *tile = energy->tiles; tile < energy->tiles + energy->tile_count; tile++)
        FOR_EACH_SLICE(slice, tile)
            for (int64_t slot = 0; slot < shift_count(slice); slot++)
                slice->shifts[slot] *= slice->term->slack > 0 ? loose_factor : factor;
}

bool has_exact_term(const Energy *energy) {
    for (const Term *term = energy->terms; term < energy->terms + energy->term_count; term++)
        if (term->hard && term->slack == 0)
            return true;
    return false;
}

double longest_shift(const Energy *energy) {
    double longest = 0;
    for (const Tile *tile = energy->tiles; tile < energy->tiles + energy->tile_count; tile++)
        FOR_EACH_SLICE(slice, tile)
            for (int64_t slot = 0; slot < shift_count(slice); slot++)
                longest = fmax(longest, vec3_length(VEC3_OF(slice->shifts[slot])));
    return reduce_real(energy->domain->comm, longest, MPI_MAX);
}

void clear_multipliers(Energy *energy) {
    scale_shifts(energy, 0, 0);
}

Status scale_penalty(Energy *energy, double factor, double loose_factor) {
    for (int term = 0; term < energy->term_count; term++)
        if (energy->terms[term].hard)
            energy->terms[term].weight *= energy->terms[term].slack > 0 ? loose_factor : factor;
    scale_shifts(energy, 1 / factor, 1 / loose_factor);
    return update_offsets(energy);
}

typedef struct Slot {
    uint64_t key;
    Double4 *shift;
} Slot;

static void list_constraint(const Domain *domain, const Tile *tile, const Slice *slice, int i,
                            Pool *pool, List *slots) {
    const Term *term = slice->term;
    uint64_t marks[MAX_CELL_SIZE], whole = mix_bits((uint64_t)term->hard);
    for (int k = 0; k < term->arity; k++) {
        LocalIndex vertex = tile_vertex(tile, slice->indices[vertex_slot(slice, i, k)]);
        uint64_t place = term->kind->unordered ? 1 : (uint64_t)k + 1;
        whole += marks[k] = mix_bits((uint64_t)domain->file_indices[vertex] + place * GOLDEN_BITS);
    }
    for (int k = 0; k < term->arity; k++)
        APPEND(pool, slots, Slot,
               ((Slot){mix_bits(whole) ^ marks[k], &slice->shifts[vertex_slot(slice, i, k)]}));
}

static Status list_slots(const Energy *energy, Pool *pool, List *slots) {
    for (const Tile *tile = energy->tiles; tile < energy->tiles + energy->tile_count; tile++)
        FOR_EACH_SLICE(slice, tile)
            for (int i = 0; slice->shifts && i < slice->count; i++)
                list_constraint(energy->domain, tile, slice, i, pool, slots);
    return agree(energy->domain->comm, pool_status(pool));
}

Status export_shifts(const Energy *energy, Pool *pool, List *shifts) {
    SCRATCH(scratch);
    List list = {0};
    TRY(list_slots(energy, &scratch, &list));
    const Slot *slots = list.items;
    KeyedShift *rows = EXTEND(pool, shifts, KeyedShift, list.count);
    for (int64_t i = 0; rows && i < list.count; i++)
        rows[i] = (KeyedShift){slots[i].key, vec3_of((const double *)slots[i].shift)};
    return agree(energy->domain->comm, pool_status(pool));
}

/* Each item begins with its key, which picks the rank where shifts and slots meet. */
static int meeting_rank(MPI_Comm comm, const void *item) {
    return (int)(*(const uint64_t *)item % (uint64_t)size_of(comm));
}

static Status send_by_key(Pool *pool, MPI_Comm comm, const List *list, size_t size,
                          Exchange *exchange) {
    const char *items = list->items;
    TRY(exchange_open(exchange, pool, comm, size));
    for (int64_t i = 0; i < list->count; i++)
        exchange_reserve(exchange, meeting_rank(comm, items + i * size), 1);
    TRY(exchange_allocate(exchange));
    for (int64_t i = 0; i < list->count; i++)
        memcpy(exchange_slot(exchange, meeting_rank(comm, items + i * size), 1), items + i * size,
               size);
    return exchange_deliver(exchange);
}

static int compare_keys(const void *left, const void *right) {
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

Status import_shifts(Energy *energy, const List *shifts) {
    SCRATCH(scratch);
    MPI_Comm comm = energy->domain->comm;
    List slots = {0};
    Exchange known, asked;
    TRY(list_slots(energy, &scratch, &slots));
    TRY(send_by_key(&scratch, comm, shifts, sizeof(KeyedShift), &known));
    TRY(send_by_key(&scratch, comm, &slots, sizeof(Slot), &asked));
    Vec3 *answers = NEW(&scratch, Vec3, asked.received_count);
    TRY_COLLECTIVE(comm, pool_status(&scratch));
    qsort(known.received, (size_t)known.received_count, sizeof(KeyedShift), compare_keys);
    for (int64_t i = 0; i < asked.received_count; i++) {
        const KeyedShift *found =
            bsearch((const Slot *)asked.received + i, known.received, (size_t)known.received_count,
                    sizeof(KeyedShift), compare_keys);
        answers[i] = found ? found->shift : vec3(0, 0, 0);
    }
    TRY(exchange_reply(&asked, answers, sizeof *answers));
    for (int64_t i = 0; i < slots.count; i++) {
        const Slot *slot = (const Slot *)slots.items + i;
        memcpy(slot->shift, exchange_slot(&asked, meeting_rank(comm, slot), 1), sizeof(Vec3));
    }
    return update_offsets(energy);
}

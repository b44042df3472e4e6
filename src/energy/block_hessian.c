/* Threads sum each tile on their own, with one block for each pair of its points. */
#include "energy/block_hessian.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "energy/moves.h"

#include <string.h>

typedef struct TileBlocks {
    LocalIndex count;
    Summand *blocks;
    /* For each element and each pair of its vertices: twice the block's index, and one more if the
     * pair is the other way round. */
    LocalIndex *places;
} TileBlocks;

static int contributing_arity(const Slice *slice) {
    const TermKind *kind = slice->term->kind;
    return kind->constant_block || kind->hessian ? slice->term->arity : 0;
}

/* A hash table of the pairs of a tile's points. */
typedef struct PairTable {
    int bits;
    LocalIndex *cells; /* One more than a pair's index; 0 for none. */
    LocalIndex count, (*pairs)[2];
} PairTable;

static inline LocalIndex place_pair(PairTable *table, LocalIndex a, LocalIndex b) {
    LocalIndex high = LARGER(a, b), low = SMALLER(a, b);
    uint64_t key = (uint64_t)high << 32 | (uint64_t)low, mask = (UINT64_C(1) << table->bits) - 1;
    for (uint64_t at = key * UINT64_C(0x9E3779B97F4A7C15) >> (64 - table->bits);;
         at = (at + 1) & mask) {
        if (table->cells[at] == 0) {
            table->pairs[table->count][0] = high, table->pairs[table->count][1] = low;
            table->cells[at] = ++table->count;
        }
        LocalIndex index = table->cells[at] - 1;
        if (table->pairs[index][0] == high && table->pairs[index][1] == low)
            return 2 * index + (a < b);
    }
}

static void find_pattern(Pool *kept, const Domain *domain, const Tile *tile, TileBlocks *sums) {
    SCRATCH(scratch);
    int lanes = simd_lanes();
    int64_t count = 0;
    FOR_EACH_SLICE(slice, tile)
        count += (int64_t)slice->count * pair_index(contributing_arity(slice), 0);
    PairTable table = {.bits = 65 - __builtin_clzll((uint64_t)count / 2 + 1)};
    table.cells = NEW_ZEROED(&scratch, LocalIndex, INT64_C(1) << table.bits);
    table.pairs = pool_allocate(&scratch, count, sizeof *table.pairs, false);
    LocalIndex *place = sums->places = NEW(kept, LocalIndex, count);
    kept->refused_bytes |= scratch.refused_bytes;
    if (kept->refused_bytes)
        return;
    FOR_EACH_SLICE(slice, tile)
        for (int i = 0, arity = contributing_arity(slice); i < slice->count; i++) {
            const LocalIndex *points = &slice->indices[slice_slot(lanes, i, 0, arity)];
            for (int a = 0; a < arity; a++)
                for (int b = 0; b <= a; b++)
                    *place++ = place_pair(&table, points[a * lanes], points[b * lanes]);
        }
    sums->count = table.count;
    sums->blocks = NEW(kept, Summand, table.count);
    for (LocalIndex i = 0; sums->blocks && i < table.count; i++)
        for (int end = 0; end < 2; end++)
            sums->blocks[i].ends[end] =
                (PetscInt)domain_number(domain, tile_vertex(tile, table.pairs[i][end]));
}

/* `block` is in a lane of a batch's Hessian. */
static inline const LocalIndex *add_hessian(int arity, int lanes, const double *block, double scale,
                                            const LocalIndex *place, Summand *sums) {
    for (int a = 0; a < arity; a++)
        for (int b = 0; b <= a; b++, block += 9 * lanes, place++) {
            float *sum = sums[*place >> 1].values;
            double factor = a == b ? scale / 2 : scale;
            int down = (*place & 1 ? 1 : 3) * lanes, across = 4 * lanes - down;
            for (int i = 0; i < 3; i++)
                for (int j = 0; j < 3; j++)
                    sum[3 * i + j] += (float)(factor * block[i * down + j * across]);
        }
    return place;
}

static const LocalIndex *add_constant_block(int arity, const double *block, double scale,
                                            const LocalIndex *place, Summand *sums) {
    for (int a = 0; a < arity; a++)
        for (int b = 0; b <= a; b++, place++)
            for (int i = 0; i < 3; i++)
                sums[*place >> 1].values[4 * i] +=
                    (float)((a == b ? scale / 2 : scale) * block[a * arity + b]);
    return place;
}

static void sum_tile(Pool *kept, const Energy *energy, const Tile *tile, const double *x,
                     double scale, TileBlocks *sums) {
    SCRATCH(scratch);
    int lanes = simd_lanes();
    int64_t room = 0;
    FOR_EACH_SLICE(slice, tile)
        room = LARGER(room, (int64_t)slice->term->arity * slice->term->arity *
                                (has_hessian_for(slice, PROJECTED_CURVATURE) ? 9 * MAX_LANES : 1));
    double *blocks = NEW(&scratch, double, room);
    kept->refused_bytes |= scratch.refused_bytes;
    if (kept->refused_bytes)
        return;
    for (LocalIndex i = 0; i < sums->count; i++)
        memset(sums->blocks[i].values, 0, sizeof sums->blocks[i].values);
    const Double4 *points = energy_load_tile(energy, tile, x);
    const LocalIndex *place = sums->places;
    FOR_EACH_SLICE(slice, tile) {
        bool has_hessian = has_hessian_for(slice, PROJECTED_CURVATURE);
        for (int i = 0, arity = contributing_arity(slice); arity > 0 && i < slice->count; i++) {
            if (!has_hessian) {
                find_block(slice, i, blocks);
                place = add_constant_block(arity, blocks, scale * slice->term->weight, place,
                                           sums->blocks);
                continue;
            }
            int lane = i & (lanes - 1);
            if (lane == 0)
                find_batch_hessian(slice, i, points, PROJECTED_CURVATURE, energy->edge_length,
                                   blocks);
            place = add_hessian(arity, lanes, blocks + lane, scale, place, sums->blocks);
        }
    }
}

static Status sum_group(const Energy *energy, const double *x, double scale,
                        struct BlockGroup *group) {
    bool is_new = !group->tiles;
    if (is_new)
        group->tiles = NEW_ZEROED(&group->memory, TileBlocks, energy->tile_count);
    TRY(pool_status(&group->memory));
#pragma omp parallel num_threads(energy->threads)
    {
        Pool kept = {0};
#pragma omp for schedule(dynamic)
        for (int index = 0; index < energy->tile_count; index++) {
            const Tile *tile = &energy->tiles[index];
            if (is_new)
                find_pattern(&kept, energy->domain, tile, &group->tiles[index]);
            sum_tile(&kept, energy, tile, x, scale, &group->tiles[index]);
        }
#pragma omp critical(andiamo_pool)
        pool_adopt(&group->memory, &kept);
    }
    return pool_status(&group->memory);
}

/* Calls exchange_reserve, or else fills the slots, for each other rank that owns an end. */
static void address_blocks(const Domain *domain, const Summands *runs, int64_t count, bool filling,
                           Exchange *exchange) {
    int ranks = size_of(domain->comm), own = rank_of(domain->comm);
    for (const Summands *run = runs; run < runs + count; run++)
        for (const Summand *block = run->items; run->is_shared && block < run->items + run->count;
             block++)
            for (int end = 0, last = own; end < 2; end++) {
                if (domain_owns(domain, block->ends[end]))
                    continue;
                int rank = (int)find_sorted(domain->first_numbers, ranks, block->ends[end]);
                if (rank != last && filling)
                    *(Summand *)exchange_slot(exchange, rank, 1) = *block;
                else if (rank != last)
                    exchange_reserve(exchange, rank, 1);
                last = rank;
            }
}

/* Under one pattern they arrive in one order, so the matrix can keep pointing to them. */
static Status send_to_owners(BlockHessian *hessian, const Domain *domain, const List *runs) {
    SCRATCH(scratch);
    Exchange exchange;
    TRY(exchange_open(&exchange, &scratch, domain->comm, sizeof(Summand)));
    address_blocks(domain, runs->items, runs->count, false, &exchange);
    TRY(exchange_allocate(&exchange));
    address_blocks(domain, runs->items, runs->count, true, &exchange);
    TRY(exchange_deliver(&exchange));
    hessian->received.count = 0;
    Summand *kept = EXTEND(&hessian->memory, &hessian->received, Summand, exchange.received_count);
    TRY_COLLECTIVE(domain->comm, pool_status(&hessian->memory));
    memcpy(kept, exchange.received, (size_t)exchange.received_count * sizeof *kept);
    return ANDIAMO_OK;
}

Status block_hessian_assemble(BlockHessian *hessian, const Energy *energy, const double *x,
                              bool whole) {
    SCRATCH(scratch);
    const Domain *domain = energy->domain;
    struct BlockGroup *group = hessian->groups;
    List runs = {0};
    bool is_new = !hessian->matrix.chunks || hessian->revision != energy->revision;
    hessian->revision = energy->revision;
    if (is_new) {
        sliced_matrix_release(&hessian->matrix);
        pool_release(&group[1].memory);
        group[1].tiles = NULL;
    }
    for (const Energy *part = energy; part; part = part->changing, group++) {
        if (whole || part != energy) {
            TRY(halo_update(&part->halo, x, part->ghost_points));
            TRY_COLLECTIVE(domain->comm, sum_group(part, x, hessian->scale, group));
        }
        for (int tile = 0; tile < part->tile_count; tile++)
            APPEND(&scratch, &runs, Summands,
                   ((Summands){group->tiles[tile].count, group->tiles[tile].blocks,
                               part->tiles[tile].needs_ghosts}));
    }
    if (size_of(domain->comm) > 1) {
        TRY(send_to_owners(hessian, domain, &runs));
        APPEND(&scratch, &runs, Summands,
               ((Summands){hessian->received.count, hessian->received.items, true}));
    }
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    if (is_new)
        TRY(sliced_matrix_create(&hessian->matrix, domain, runs.items, runs.count));
    sliced_matrix_sum(&hessian->matrix);
    return ANDIAMO_OK;
}

void block_hessian_add_traces(const BlockHessian *hessian, const Energy *energy, double *traces) {
    const TileBlocks *tiles = hessian->groups[0].tiles;
    for (const TileBlocks *tile = tiles; tile < tiles + energy->tile_count; tile++)
        for (const Summand *block = tile->blocks; block < tile->blocks + tile->count; block++)
            if (block->ends[0] == block->ends[1] && domain_owns(energy->domain, block->ends[0]))
                traces[block->ends[0] - energy->domain->first_number] +=
                    2.0 * (block->values[0] + block->values[4] + block->values[8]);
}

void block_hessian_release(BlockHessian *hessian) {
    sliced_matrix_release(&hessian->matrix);
    pool_release(&hessian->groups[0].memory);
    pool_release(&hessian->groups[1].memory);
    pool_release(&hessian->memory);
    *hessian = (BlockHessian){0};
}

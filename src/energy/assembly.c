/* Threads sum each tile's rows on their own, and PETSc adds up the tiles. An entry is a square
 * block: of size 1 in K, and of the dimension in a Hessian, which keeps its pattern. */
#include "energy/assembly.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "energy/moves.h"
#include "partition/marks.h"

#include <string.h>

#define UNROLLED static inline __attribute__((always_inline))

/* One row of blocks for each point of a tile. */
typedef struct TileRows {
    int64_t *start;
    PetscInt *columns; /* Ascending, which PETSc inserts fastest; -1 for one that it is to skip. */
    double *values;    /* As MatSetValuesBlocked takes them. */
    /* For each row, the place in it of every entry of its elements, in the order of the slices. */
    int64_t *first_place;
    LocalIndex *places;
} TileRows;

typedef struct Job {
    const Energy *energy;
    const bool *fixed;
    const double *x; /* NULL for K. */
    Curvature curvature;
    int size;
    double *blocks; /* A thread's room for one element or batch. */
} Job;

/* A kept pattern must not depend on the weights. */
static bool contributes(const Job *job, const Term *term) {
    return (term->kind->constant_block || term->kind->hessian) && (job->x || term->weight > 0);
}

/* Leaves each entry's point where its place will be. */
static bool list_entries(Pool *pool, const Job *job, const Tile *tile, TileRows *rows) {
    int lanes = simd_lanes();
    int64_t *first = rows->first_place = NEW_ZEROED(pool, int64_t, tile_size(tile) + 1);
    for (int filling = 0; filling < 2 && !pool->refused_bytes; filling++) {
        FOR_EACH_SLICE(slice, tile) {
            int arity = contributes(job, slice->term) ? slice->term->arity : 0;
            for (int i = 0; i < slice->count; i++) {
                const LocalIndex *points = &slice->indices[slice_slot(lanes, i, 0, arity)];
                for (int a = 0; a < arity; a++) {
                    int64_t *end = &first[points[a * lanes] + !filling];
                    for (int b = 0; filling && b < arity; b++)
                        rows->places[*end + b] = points[b * lanes];
                    *end += arity;
                }
            }
        }
        if (filling)
            rewind_offsets(first, tile_size(tile));
        else
            rows->places = NEW(pool, LocalIndex, accumulate_offsets(first, tile_size(tile)));
    }
    return !pool->refused_bytes;
}

typedef struct Column {
    PetscInt number;
    LocalIndex last_row, place;
    bool fixed;
} Column;

/* Room for the distinct points of one row, and their numbers. */
typedef struct Unsorted {
    LocalIndex *points;
    PetscInt *numbers;
} Unsorted;

enum {
    COMPARED_AT_ONCE = 4
};

/* Lists the row's distinct points by their numbers, and turns its entries into places. A point's
 * place is the count of lower numbers, which unlike a sort mispredicts no branches. */
static void merge_row(TileRows *rows, LocalIndex row, Column *columns, Unsorted found,
                      LocalIndex *distinct) {
    LocalIndex *first = &rows->places[rows->first_place[row]],
               *end = &rows->places[rows->first_place[row + 1]], count = 0;
    for (const LocalIndex *point = first; point < end; point++) {
        found.points[count] = *point;
        count += columns[*point].last_row != row;
        columns[*point].last_row = row;
    }
    for (LocalIndex i = 0; i < count; i++)
        found.numbers[i] = columns[found.points[i]].number;
    for (LocalIndex i = count; i < round_up(count, COMPARED_AT_ONCE); i++)
        found.numbers[i] = PETSC_MAX_INT;
    for (LocalIndex i = 0; i < count; i++) {
        LocalIndex place = 0;
#pragma omp simd reduction(+ : place)
        for (LocalIndex other = 0; other < round_up(count, COMPARED_AT_ONCE); other++)
            place += found.numbers[other] < found.numbers[i];
        columns[found.points[i]].place = place;
    }
    for (LocalIndex i = 0; i < count; i++)
        distinct[columns[found.points[i]].place] = found.points[i];
    for (LocalIndex *point = first; point < end; point++)
        *point = columns[*point].place;
    rows->start[row + 1] = rows->start[row] + count;
}

static void find_pattern(Pool *kept, Pool *scratch, const Job *job, const Tile *tile,
                         TileRows *rows) {
    LocalIndex count = tile_size(tile);
    if (!list_entries(job->x ? kept : scratch, job, tile, rows))
        return;
    Column *columns = NEW(scratch, Column, count);
    LocalIndex *distinct = NEW(scratch, LocalIndex, rows->first_place[count]);
    rows->start = NEW_ZEROED(kept, int64_t, count + 1);
    Unsorted found = {NEW(scratch, LocalIndex, count + 1),
                      NEW(scratch, PetscInt, count + COMPARED_AT_ONCE)};
    if (scratch->refused_bytes || !rows->start)
        return;
    for (LocalIndex point = 0; point < count; point++) {
        LocalIndex vertex = tile_vertex(tile, point);
        columns[point] = (Column){(PetscInt)domain_number(job->energy->domain, vertex), -1, 0,
                                  job->fixed[vertex]};
    }
    for (LocalIndex row = 0; row < count; row++)
        merge_row(rows, row, columns, found, &distinct[rows->start[row]]);
    rows->columns = NEW(kept, PetscInt, rows->start[count]);
    rows->values = NEW(kept, double, rows->start[count] * job->size * job->size);
    for (LocalIndex row = 0; rows->columns && row < count; row++)
        for (int64_t k = rows->start[row]; k < rows->start[row + 1]; k++) {
            bool cut = distinct[k] != row && (columns[row].fixed || columns[distinct[k]].fixed);
            rows->columns[k] = cut ? -1 : columns[distinct[k]].number;
        }
}

/* `blocks` is a lane of a batch's Hessian, or else a constant block. Without a little more on the
 * diagonal, rounding beside a nearly collapsed cell could leave the matrix indefinite. */
UNROLLED void add_element(int size, bool is_hessian, int lanes, const Slice *slice, int element,
                          const double *blocks, const TileRows *rows, int64_t *cursors) {
    int arity = slice->term->arity;
    const LocalIndex *points = &slice->indices[slice_slot(lanes, element, 0, arity)];
    for (int a = 0; a < arity; a++) {
        LocalIndex row = points[a * lanes];
        int64_t width = (rows->start[row + 1] - rows->start[row]) * size;
        const LocalIndex *places = &rows->places[cursors[row]];
        cursors[row] += arity;
        for (int b = 0; b < arity; b++) {
            double *entry = &rows->values[(rows->start[row] * size + places[b]) * size], sum = 0;
            const double *block = &blocks[is_hessian ? 9 * lanes * pair_index(a, b) : 0];
            int down = (b <= a ? 3 : 1) * lanes, across = 4 * lanes - down;
            for (int i = 0; is_hessian && i < size; i++) {
                for (int j = 0; j < size; j++)
                    entry[i * width + j] += block[i * down + j * across];
                sum += a == b ? 1e-13 * block[4 * i * lanes] : 0;
            }
            for (int i = 0; i < size; i++)
                entry[i * width + i] +=
                    is_hessian ? sum : slice->term->weight * block[a * arity + b];
        }
    }
}

UNROLLED void add_slice(int size, const Job *job, const Slice *slice, const Double4 *points,
                        const TileRows *rows, int64_t *cursors) {
    int lanes = simd_lanes();
    bool is_hessian = size > 1 && has_hessian_for(slice, job->curvature);
    for (int i = 0; is_hessian && i < slice->count; i++) {
        if (i % lanes == 0)
            find_batch_hessian(slice, i, points, job->curvature, job->energy->edge_length,
                               job->blocks);
        add_element(size, true, lanes, slice, i, job->blocks + i % lanes, rows, cursors);
    }
    for (int i = 0; !is_hessian && i < slice->count; i++) {
        find_block(slice, i, job->blocks);
        add_element(size, false, lanes, slice, i, job->blocks, rows, cursors);
    }
}

static void sum_tile(Pool *kept, Job job, const Tile *tile, TileRows *rows) {
    SCRATCH(scratch);
    LocalIndex count = tile_size(tile);
    int64_t room = 0;
    FOR_EACH_SLICE(slice, tile)
        room = LARGER(room, (int64_t)slice->term->arity * slice->term->arity *
                                (has_hessian_for(slice, job.curvature) ? 9 * MAX_LANES : 1));
    int64_t *cursors = NEW(&scratch, int64_t, count);
    job.blocks = NEW(&scratch, double, room);
    if (!rows->values)
        find_pattern(kept, &scratch, &job, tile, rows);
    kept->refused_bytes |= scratch.refused_bytes;
    if (kept->refused_bytes)
        return;
    const Double4 *points = job.x ? energy_load_tile(job.energy, tile, job.x) : NULL;
    memcpy(cursors, rows->first_place, (size_t)count * sizeof *cursors);
    memset(rows->values, 0, (size_t)(rows->start[count] * job.size * job.size) * sizeof(double));
    FOR_EACH_SLICE(slice, tile)
        if (contributes(&job, slice->term))
            job.size == 1   ? add_slice(1, &job, slice, points, rows, cursors)
            : job.size == 2 ? add_slice(2, &job, slice, points, rows, cursors)
                            : add_slice(3, &job, slice, points, rows, cursors);
    for (int64_t k = 0; !job.x && k < rows->start[count]; k++) /* Zeros would fill a factor. */
        rows->columns[k] = rows->values[k] == 0 ? -1 : rows->columns[k];
}

/* A piece of a row of blocks. */
typedef struct Piece {
    PetscInt row, count;
    const PetscInt *columns;
    const double *values;
} Piece;

/* pieces[0] gets those of owned rows, and pieces[1] the others. */
static Status sum_group(Job job, struct GroupRows *group, Pool *pool, List pieces[2]) {
    const Energy *energy = job.energy;
    if (!group->tiles)
        group->tiles = NEW_ZEROED(&group->memory, TileRows, energy->tile_count);
    TRY(pool_status(&group->memory));
#pragma omp parallel num_threads(energy->threads)
    {
        Pool kept = {0};
#pragma omp for schedule(dynamic)
        for (int tile = 0; tile < energy->tile_count; tile++)
            sum_tile(&kept, job, &energy->tiles[tile], &group->tiles[tile]);
#pragma omp critical(andiamo_pool)
        pool_adopt(&group->memory, &kept);
    }
    TRY(pool_status(&group->memory));
    list_reserve(pool, pieces,
                 pieces->count + energy->domain->owned_count +
                     energy->spill_start[energy->tile_count],
                 sizeof(Piece));
    for (int tile = 0; tile < energy->tile_count; tile++)
        for (LocalIndex point = 0; point < tile_size(&energy->tiles[tile]); point++) {
            const TileRows *rows = &group->tiles[tile];
            LocalIndex vertex = tile_vertex(&energy->tiles[tile], point);
            int64_t first = rows->start[point];
            Piece piece = {(PetscInt)domain_number(energy->domain, vertex),
                           (PetscInt)(rows->start[point + 1] - first), &rows->columns[first],
                           &rows->values[first * job.size * job.size]};
            APPEND(pool, &pieces[vertex >= energy->domain->owned_count], Piece, piece);
        }
    return pool_status(pool);
}

typedef struct SentBlock {
    PetscInt row, column;
    double values[];
} SentBlock;

/* PETSc would add these in the order of their arrival, and no two runs would get the same bits. */
static Status send_to_owners(const Domain *domain, int size, Pool *pool, List pieces[2]) {
    Exchange exchange;
    const Piece *foreign = pieces[1].items, *end = foreign + pieces[1].count;
    int ranks = size_of(domain->comm);
    size_t bytes = sizeof(SentBlock) + (size_t)(size * size) * sizeof(double);
    TRY(exchange_open(&exchange, pool, domain->comm, bytes));
    for (const Piece *piece = foreign; piece < end; piece++)
        exchange_reserve(&exchange, (int)find_sorted(domain->first_numbers, ranks, piece->row),
                         piece->count);
    TRY(exchange_allocate(&exchange));
    for (const Piece *piece = foreign; piece < end; piece++)
        for (PetscInt k = 0; k < piece->count; k++) {
            SentBlock *block = exchange_slot(
                &exchange, (int)find_sorted(domain->first_numbers, ranks, piece->row), 1);
            block->row = piece->row, block->column = piece->columns[k];
            for (int i = 0; i < size * size; i++)
                block->values[i] = piece->values[(i / size * piece->count + k) * size + i % size];
        }
    TRY(exchange_deliver(&exchange));
    for (int64_t i = 0; i < exchange.received_count; i++) {
        const SentBlock *block = (const SentBlock *)((const char *)exchange.received + i * bytes);
        APPEND(pool, pieces, Piece, ((Piece){block->row, 1, &block->column, block->values}));
    }
    return agree(domain->comm, pool_status(pool));
}

/* Counts each row's blocks, at most, in the owned columns and in the others. */
static void bound_rows(const Domain *domain, const List *pieces, PetscInt *near, PetscInt *far) {
    for (int64_t i = 0; i < pieces->count; i++) {
        const Piece *piece = (const Piece *)pieces->items + i;
        PetscInt owned = 0, kept = 0;
        for (PetscInt k = 0; k < piece->count; k++)
            owned += domain_owns(domain, piece->columns[k]), kept += piece->columns[k] >= 0;
        near[piece->row - domain->first_number] += owned;
        far[piece->row - domain->first_number] += kept - owned;
    }
    for (LocalIndex row = 0; row < domain->owned_count; row++) {
        near[row] = SMALLER(near[row], domain->owned_count);
        far[row] = (PetscInt)SMALLER(far[row], domain->file_vertices.total - domain->owned_count);
    }
}

static Status fill_matrix(const List *pieces, int size, Mat matrix) {
    for (int64_t i = 0; i < pieces->count; i++) {
        const Piece *piece = (const Piece *)pieces->items + i;
        TRY_PETSC((size == 1 ? MatSetValues : MatSetValuesBlocked)(
            matrix, 1, &piece->row, piece->count, piece->columns, piece->values, ADD_VALUES));
    }
    return ANDIAMO_OK;
}

/* A vector has three values for each row. */
Status check_petsc_indices(const Domain *domain, int64_t entries) {
    if (total_count(domain->comm,
                    LARGER(entries, 3 * domain->file_vertices.total) > PETSC_MAX_INT) == 0)
        return ANDIAMO_OK;
    return BAD_INPUT("%s: is too large for this PETSc's %d-bit indices; build against one with 64",
                     domain->name, 8 * (int)sizeof(PetscInt));
}

static Status create_stiffness(const Domain *domain, int block, const PetscInt *near,
                               const PetscInt *far, Mat *matrix) {
    LocalIndex owned = domain->owned_count;
    int64_t entries = 0;
    for (LocalIndex row = 0; row < owned; row++)
        entries += near[row] + far[row];
    TRY(check_petsc_indices(domain, entries * block * block));
    TRY_PETSC(MatCreate(domain->comm, matrix));
    TRY_PETSC(MatSetSizes(*matrix, owned * block, owned * block, PETSC_DETERMINE, PETSC_DETERMINE));
    TRY_PETSC(MatSetType(*matrix, MATAIJ));
    TRY_COLLECTIVE(domain->comm,
                   petsc_status(MatXAIJSetPreallocation(*matrix, block, near, far, NULL, NULL)));
    return petsc_status(MatSetOption(*matrix, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
}

Status finish_stiffness(Mat matrix) {
    TRY_PETSC(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    TRY_PETSC(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    return petsc_status(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
}

/* An empty row gets the identity. So does a fixed vertex of a Hessian, whose block may be singular.
 */
static Status build_matrix(const Job *job, Pool *pool, List *pieces, Mat *matrix) {
    static const double identities[][9] = {{1}, {1, 0, 0, 1}, {1, 0, 0, 0, 1, 0, 0, 0, 1}};
    const Domain *domain = job->energy->domain;
    PetscInt *near = NEW_ZEROED(pool, PetscInt, 3 * (int64_t)domain->owned_count);
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
    PetscInt *far = near + domain->owned_count, *numbers = far + domain->owned_count;
    bound_rows(domain, pieces, near, far);
    for (LocalIndex row = 0; row < domain->owned_count; row++)
        if (near[row] == 0 || (job->x && job->fixed[row])) {
            numbers[row] = (PetscInt)domain_number(domain, row), near[row] = 1;
            APPEND(pool, pieces, Piece,
                   ((Piece){numbers[row], 1, &numbers[row], identities[job->size - 1]}));
        }
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
    TRY(*matrix ? petsc_status(MatZeroEntries(*matrix))
                : create_stiffness(domain, job->size, near, far, matrix));
    TRY_COLLECTIVE(domain->comm, fill_matrix(pieces, job->size, *matrix));
    return finish_stiffness(*matrix);
}

static Status assemble(Job job, struct GroupRows *groups, Mat *matrix) {
    SCRATCH(scratch);
    const Domain *domain = job.energy->domain;
    List pieces[2] = {0};
    TRY(check_petsc_indices(domain, 0));
    for (Job part = job; part.energy; part.energy = part.energy->changing, groups++) {
        if (part.energy != job.energy) { /* It has ghosts of its own. */
            bool *fixed = NEW(&scratch, bool, domain_vertex_count(part.energy->domain));
            TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
            part.fixed = memcpy(fixed, job.fixed, (size_t)domain->owned_count);
            TRY(share_marks(part.energy->domain, fixed));
        }
        if (job.x)
            TRY(halo_update(&part.energy->halo, job.x, part.energy->ghost_points));
        TRY_COLLECTIVE(domain->comm, sum_group(part, groups, &scratch, pieces));
    }
    TRY(send_to_owners(domain, job.size, &scratch, pieces));
    return build_matrix(&job, &scratch, pieces, matrix);
}

Status assemble_stiffness(const Energy *energy, const bool *fixed, Mat *matrix) {
    SCOPED(hessian_release) Hessian rows = {0};
    *matrix = NULL;
    return assemble((Job){energy, fixed, .size = 1}, rows.groups, matrix);
}

Status hessian_assemble(Hessian *hessian, const Energy *energy, const bool *fixed, const double *x,
                        Curvature curvature) {
    int64_t size = (int64_t)energy->domain->owned_count * energy->dimension;
    if (!hessian->x)
        hessian->x = NEW(&hessian->groups[0].memory, double, size);
    TRY_COLLECTIVE(energy->domain->comm, pool_status(&hessian->groups[0].memory));
    memcpy(hessian->x, x, (size_t)size * sizeof *x);
    hessian->is_new = !hessian->matrix || hessian->revision != energy->revision;
    hessian->revision = energy->revision;
    if (hessian->is_new) {
        MatDestroy(&hessian->matrix);
        pool_release(&hessian->groups[1].memory);
        hessian->groups[1].tiles = NULL;
    }
    return assemble((Job){energy, fixed, x, curvature, .size = energy->dimension}, hessian->groups,
                    &hessian->matrix);
}

void hessian_release(Hessian *hessian) {
    MatDestroy(&hessian->matrix);
    pool_release(&hessian->groups[0].memory);
    pool_release(&hessian->groups[1].memory);
    *hessian = (Hessian){0};
}

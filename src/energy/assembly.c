/* Threads sum each tile's rows on their own; PETSc adds up the tiles. */
#include "energy/assembly.h"

#include "base/exchange.h"
#include "base/ranks.h"

#include <string.h>

/* One row for each point of a tile. */
typedef struct TileRows {
    int64_t *start;
    PetscInt *columns;
    double *values;
} TileRows;

typedef struct Entry {
    LocalIndex point;
    double value;
} Entry;

/* A thread's workspace. */
typedef struct Assembler {
    Pool *scratch, *kept;
    List entries, block;
    int64_t *start, *end; /* Of each point's entries. */
    LocalIndex *places;   /* Of a point among a row's distinct entries. */
} Assembler;

void find_block(const Slice *slice, int i, double *block) {
    const Term *term = slice->term;
    int width = term_data_count(term);
    double data[MAX_DATA];
    if (i > 0 && width == 0)
        return;
    for (int k = 0; k < width; k++)
        data[k] = slice->data[slice_slot(simd_lanes(), i, k, width)];
    memset(block, 0, (size_t)(term->arity * term->arity) * sizeof *block);
    term->kind->constant_block(term, data, block);
}

static void add_slice(Assembler *assembler, const Slice *slice) {
    const Term *term = slice->term;
    int lanes = simd_lanes(), arity = term->arity;
    double *block = assembler->block.items;
    Entry *entries = assembler->entries.items;
    for (int i = 0; i < slice->count; i++) {
        find_block(slice, i, block);
        const LocalIndex *points = &slice->indices[slice_slot(lanes, i, 0, arity)];
        for (int row = 0; row < arity; row++) {
            int64_t end = assembler->end[points[row * lanes]];
            for (int k = 0; k < arity; k++) {
                entries[end] = (Entry){points[k * lanes], term->weight * block[row * arity + k]};
                end += block[row * arity + k] != 0;
            }
            assembler->end[points[row * lanes]] = end;
        }
    }
}

static bool collect_entries(Assembler *assembler, const Tile *tile) {
    LocalIndex count = tile->count + tile->fringe_count;
    const Slice *end = tile->slices + tile->slice_count;
    int widest = 0;
    memset(assembler->start, 0, (size_t)(count + 1) * sizeof(int64_t));
    for (const Slice *slice = tile->slices; slice < end; slice++) {
        int arity = slice->term->arity;
        widest = LARGER(widest, arity);
        for (int64_t k = 0; k < round_up(slice->count, simd_lanes()) * arity; k++)
            assembler->start[slice->indices[k] + 1] += arity;
    }
    assembler->entries.count = assembler->block.count = 0;
    if (!EXTEND(assembler->scratch, &assembler->entries, Entry,
                accumulate_offsets(assembler->start, count)) ||
        !EXTEND(assembler->scratch, &assembler->block, double, (int64_t)widest *widest))
        return false;
    memcpy(assembler->end, assembler->start, (size_t)count * sizeof(int64_t));
    for (const Slice *slice = tile->slices; slice < end; slice++)
        if (slice->term->weight > 0)
            add_slice(assembler, slice);
    return true;
}

/* Sums the entries of each column, moving them to the front of all; returns the new end. */
static int64_t merge_row(Assembler *assembler, LocalIndex point, int64_t first) {
    Entry *entries = assembler->entries.items;
    int64_t end = first;
    for (int64_t k = assembler->start[point]; k < assembler->end[point]; k++) {
        Entry entry = entries[k];
        LocalIndex place = assembler->places[entry.point];
        if (place < end - first && entries[first + place].point == entry.point) {
            entries[first + place].value += entry.value;
        } else {
            assembler->places[entry.point] = (LocalIndex)(end - first);
            entries[end++] = entry;
        }
    }
    return end;
}

/* In ascending columns, which PETSc appends where it would have to insert others. */
static void store_row(const Domain *domain, const bool *fixed, const Tile *tile, LocalIndex point,
                      const Entry *entries, TileRows *rows) {
    LocalIndex row = tile_vertex(tile, point);
    int64_t first = rows->start[point];
    for (int64_t k = first; k < rows->start[point + 1]; k++) {
        LocalIndex vertex = tile_vertex(tile, entries[k].point);
        bool dropped = row != vertex && (fixed[row] || fixed[vertex]);
        PetscInt column = dropped ? -1 : (PetscInt)domain_number(domain, vertex);
        int64_t place = k;
        for (; place > first && rows->columns[place - 1] > column; place--) {
            rows->columns[place] = rows->columns[place - 1];
            rows->values[place] = rows->values[place - 1];
        }
        rows->columns[place] = column;
        rows->values[place] = entries[k].value;
    }
}

static void assemble_tile(Assembler *assembler, const Energy *energy, const bool *fixed,
                          const Tile *tile, TileRows *rows) {
    LocalIndex count = tile->count + tile->fringe_count;
    rows->start = NEW_ZEROED(assembler->kept, int64_t, count + 1);
    if (!rows->start || !collect_entries(assembler, tile))
        return;
    for (LocalIndex point = 0; point < count; point++)
        rows->start[point + 1] = merge_row(assembler, point, rows->start[point]);
    rows->columns = NEW(assembler->kept, PetscInt, rows->start[count]);
    rows->values = NEW(assembler->kept, double, rows->start[count]);
    if (!rows->columns || !rows->values)
        return;
    for (LocalIndex point = 0; point < count; point++)
        store_row(energy->domain, fixed, tile, point, assembler->entries.items, rows);
}

static Status assemble_tiles(const Energy *energy, const bool *fixed, Pool *pool, TileRows *rows) {
#pragma omp parallel
    {
        Pool scratch = {0}, kept = {0};
        Assembler assembler = {.scratch = &scratch,
                               .kept = &kept,
                               .start = NEW(&scratch, int64_t, energy->buffer_size + 1),
                               .end = NEW(&scratch, int64_t, energy->buffer_size),
                               .places = NEW_ZEROED(&scratch, LocalIndex, energy->buffer_size)};
#pragma omp for schedule(dynamic)
        for (int tile = 0; tile < energy->tile_count; tile++)
            if (!scratch.refused_bytes)
                assemble_tile(&assembler, energy, fixed, &energy->tiles[tile], &rows[tile]);
#pragma omp critical(andiamo_pool)
        {
            pool_adopt(pool, &scratch);
            pool_adopt(pool, &kept);
        }
    }
    return pool_status(pool);
}

/* A piece of a row, in the terms of MatSetValues, which skips negative columns. */
typedef struct Piece {
    PetscInt row, count;
    const PetscInt *columns;
    const double *values;
} Piece;

typedef struct Triplet {
    PetscInt row, column;
    double value;
} Triplet;

static Status list_pieces(const Energy *energy, const TileRows *rows, Pool *pool, List *own,
                          List *foreign) {
    list_reserve(pool, own, energy->domain->owned_count + energy->spill_start[energy->tile_count],
                 sizeof(Piece));
    for (const Tile *tile = energy->tiles; tile < energy->tiles + energy->tile_count;
         tile++, rows++)
        for (LocalIndex point = 0; point < tile->count + tile->fringe_count; point++) {
            LocalIndex vertex = tile_vertex(tile, point);
            int64_t first = rows->start[point];
            Piece piece = {(PetscInt)domain_number(energy->domain, vertex),
                           (PetscInt)(rows->start[point + 1] - first), &rows->columns[first],
                           &rows->values[first]};
            APPEND(pool, vertex < energy->domain->owned_count ? own : foreign, Piece, piece);
        }
    return pool_status(pool);
}

/* PETSc would add these in the order of their arrival, and no two runs would get the same bits. */
static Status send_to_owners(const Domain *domain, const List *foreign, Pool *pool, List *own) {
    Exchange exchange;
    const Piece *pieces = foreign->items;
    int ranks = size_of(domain->comm);
    TRY(exchange_open(&exchange, pool, domain->comm, sizeof(Triplet)));
    for (int64_t i = 0; i < foreign->count; i++)
        exchange_reserve(&exchange, (int)find_sorted(domain->first_numbers, ranks, pieces[i].row),
                         pieces[i].count);
    TRY(exchange_allocate(&exchange));
    for (int64_t i = 0; i < foreign->count; i++) {
        Triplet *slot =
            exchange_slot(&exchange, (int)find_sorted(domain->first_numbers, ranks, pieces[i].row),
                          pieces[i].count);
        for (PetscInt k = 0; k < pieces[i].count; k++)
            slot[k] = (Triplet){pieces[i].row, pieces[i].columns[k], pieces[i].values[k]};
    }
    TRY(exchange_deliver(&exchange));
    const Triplet *triplets = exchange.received;
    for (int64_t i = 0; i < exchange.received_count; i++)
        APPEND(pool, own, Piece,
               ((Piece){triplets[i].row, 1, &triplets[i].column, &triplets[i].value}));
    return agree(domain->comm, pool_status(pool));
}

/* Counts each row's entries, at most, in the owned columns and in the others. */
static void bound_rows(const Domain *domain, const List *pieces, PetscInt *near, PetscInt *far) {
    GlobalIndex first = domain->first_number, end = first + domain->owned_count;
    for (int64_t i = 0; i < pieces->count; i++) {
        const Piece *piece = (const Piece *)pieces->items + i;
        PetscInt outside = 0;
        for (PetscInt k = 0; k < piece->count; k++)
            outside +=
                piece->columns[k] >= end || (piece->columns[k] >= 0 && piece->columns[k] < first);
        near[piece->row - first] += piece->count - outside;
        far[piece->row - first] += outside;
    }
    for (LocalIndex row = 0; row < domain->owned_count; row++) {
        near[row] = SMALLER(near[row], domain->owned_count);
        far[row] = (PetscInt)SMALLER(far[row], domain->file_vertices.total - domain->owned_count);
    }
}

static Status fill_matrix(const Domain *domain, const List *pieces, const bool *empty, Mat matrix) {
    for (int64_t i = 0; i < pieces->count; i++) {
        const Piece *piece = (const Piece *)pieces->items + i;
        TRY_PETSC(MatSetValues(matrix, 1, &piece->row, piece->count, piece->columns, piece->values,
                               ADD_VALUES));
    }
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        PetscInt row = (PetscInt)domain_number(domain, vertex);
        if (empty[vertex])
            TRY_PETSC(MatSetValues(matrix, 1, &row, 1, &row, &(double){1}, ADD_VALUES));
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

Status create_stiffness(const Domain *domain, int block, const PetscInt *near, const PetscInt *far,
                        Mat *matrix) {
    LocalIndex owned = domain->owned_count;
    int64_t entries = near ? 0 : owned;
    for (LocalIndex row = 0; near && row < owned; row++)
        entries += near[row] + far[row];
    TRY(check_petsc_indices(domain, entries * block * block));
    TRY_PETSC(MatCreate(domain->comm, matrix));
    TRY_PETSC(MatSetSizes(*matrix, owned * block, owned * block, PETSC_DETERMINE, PETSC_DETERMINE));
    TRY_PETSC(MatSetType(*matrix, MATAIJ));
    if (near) {
        TRY_COLLECTIVE(domain->comm, petsc_status(MatXAIJSetPreallocation(*matrix, block, near, far,
                                                                          NULL, NULL)));
    } else {
        TRY_COLLECTIVE(domain->comm, petsc_status(MatSeqAIJSetPreallocation(*matrix, 1, NULL)));
        TRY_COLLECTIVE(domain->comm,
                       petsc_status(MatMPIAIJSetPreallocation(*matrix, 1, NULL, 0, NULL)));
    }
    return petsc_status(MatSetOption(*matrix, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
}

Status finish_stiffness(Mat matrix) {
    TRY_PETSC(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    TRY_PETSC(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    return petsc_status(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
}

Status assemble_stiffness(const Energy *energy, const bool *fixed, Mat *matrix) {
    SCRATCH(scratch);
    const Domain *domain = energy->domain;
    MPI_Comm comm = domain->comm;
    LocalIndex owned = domain->owned_count;
    TileRows *rows = NEW(&scratch, TileRows, energy->tile_count);
    PetscInt *near = NEW_ZEROED(&scratch, PetscInt, owned);
    PetscInt *far = NEW_ZEROED(&scratch, PetscInt, owned);
    List own = {0}, foreign = {0};
    TRY_COLLECTIVE(comm, pool_status(&scratch));
    TRY(check_petsc_indices(domain, 0));
    TRY_COLLECTIVE(comm, assemble_tiles(energy, fixed, &scratch, rows));
    TRY_COLLECTIVE(comm, list_pieces(energy, rows, &scratch, &own, &foreign));
    TRY(send_to_owners(domain, &foreign, &scratch, &own));

    bound_rows(domain, &own, near, far);

    bool *empty = NEW(&scratch, bool, owned);
    TRY_COLLECTIVE(comm, pool_status(&scratch));
    for (LocalIndex row = 0; row < owned; row++) {
        empty[row] = near[row] == 0;
        near[row] += empty[row];
    }
    TRY(create_stiffness(domain, 1, near, far, matrix));
    TRY_COLLECTIVE(comm, fill_matrix(domain, &own, empty, *matrix));
    return finish_stiffness(*matrix);
}

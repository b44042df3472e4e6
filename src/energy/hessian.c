#include "energy/hessian.h"

#include "base/ranks.h"
#include "energy/assembly.h"

enum {
    CHUNK_SHIFT = 9
};

static int64_t chunk_count(const Domain *domain) {
    return divide_up(domain->owned_count, 1 << CHUNK_SHIFT);
}

/* The chunk of a corner, unless it is a ghost's or an earlier corner's; else -1. */
static LocalIndex new_chunk(const Domain *domain, const LocalIndex *vertices, int k) {
    for (int earlier = 0; earlier < k; earlier++)
        if (vertices[earlier] < domain->owned_count &&
            vertices[earlier] >> CHUNK_SHIFT == vertices[k] >> CHUNK_SHIFT)
            return -1;
    return vertices[k] < domain->owned_count ? vertices[k] >> CHUNK_SHIFT : -1;
}

static Status find_chunks(Hessian *hessian) {
    const Domain *domain = hessian->energy->domain;
    int size = hessian->energy->dimension + 1;
    int64_t *start = hessian->chunk_start =
        NEW_ZEROED(&hessian->memory, int64_t, chunk_count(domain) + 1);
    for (int filling = 0; filling < 2; filling++) {
        TRY(pool_status(&hessian->memory));
        for (LocalIndex simplex = 0; simplex < hessian->source.count; simplex++)
            for (int k = 0; k < size; k++) {
                LocalIndex chunk =
                    new_chunk(domain, &hessian->source.vertices[(int64_t)simplex * size], k);
                if (chunk >= 0 && filling)
                    hessian->chunk_simplices[start[chunk]++] = simplex;
                else if (chunk >= 0)
                    start[chunk + 1]++;
            }
        if (!filling)
            hessian->chunk_simplices =
                NEW(&hessian->memory, LocalIndex, accumulate_offsets(start, chunk_count(domain)));
    }
    rewind_offsets(start, chunk_count(domain));
    return ANDIAMO_OK;
}

static Status find_neighbours(Hessian *hessian) {
    SCRATCH(scratch);
    const Domain *domain = hessian->energy->domain;
    const LocalIndex *corners = hessian->source.vertices, owned = domain->owned_count;
    int size = hessian->energy->dimension + 1;
    int64_t corner_count = (int64_t)hessian->source.count * size, end = 0;
    int64_t *start = hessian->start = NEW(&hessian->memory, int64_t, owned + 1);
    TRY(pool_status(&hessian->memory));
    for (LocalIndex vertex = 0; vertex <= owned; vertex++)
        start[vertex] = vertex > 0;
    for (int64_t k = 0; k < corner_count; k++)
        if (corners[k] < owned)
            start[corners[k] + 1] += size - 1;
    GlobalIndex *numbers = NEW(&scratch, GlobalIndex, accumulate_offsets(start, owned));
    TRY(pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < owned; vertex++)
        numbers[start[vertex]++] = domain_number(domain, vertex);
    for (int64_t k = 0; k < corner_count; k++)
        for (int other = 1; other < size && corners[k] < owned; other++)
            numbers[start[corners[k]]++] =
                domain_number(domain, corners[k - k % size + (k + other) % size]);
    rewind_offsets(start, owned);

    for (LocalIndex vertex = 0; vertex < owned; vertex++) {
        GlobalIndex *row = &numbers[start[vertex]];
        int64_t count = sort_unique(row, start[vertex + 1] - start[vertex]);
        memmove(&numbers[end], row, (size_t)count * sizeof *row);
        start[vertex] = end;
        end += count;
    }
    start[owned] = end;
    hessian->neighbours = NEW(&hessian->memory, LocalIndex, end);
    for (int64_t k = 0; hessian->neighbours && k < end; k++)
        hessian->neighbours[k] = domain_local_index(domain, numbers[k]);
    return pool_status(&hessian->memory);
}

static void find_diagonal(Hessian *hessian) {
    const Energy *energy = hessian->energy;
    for (const Tile *tile = energy->tiles; tile < energy->tiles + energy->tile_count; tile++)
        for (const Slice *slice = tile->slices; slice < tile->slices + tile->slice_count; slice++) {
            double block = 0;
            for (int i = 0; slice->term->arity == 1 && i < slice->count; i++) {
                find_block(slice, i, &block);
                hessian->diagonal[tile_vertex(tile, slice->indices[i])] +=
                    slice->term->weight * block;
            }
        }
}

static Status create_matrix(Hessian *hessian) {
    SCRATCH(scratch);
    const Domain *domain = hessian->energy->domain;
    PetscInt *near = NEW_ZEROED(&scratch, PetscInt, domain->owned_count),
             *far = NEW_ZEROED(&scratch, PetscInt, domain->owned_count);
    TRY_COLLECTIVE(domain->comm, pools_status(&scratch, &hessian->memory));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        for (int64_t k = hessian->start[vertex]; k < hessian->start[vertex + 1]; k++)
            (hessian->neighbours[k] < domain->owned_count ? near : far)[vertex]++;
    return create_stiffness(domain, hessian->energy->dimension, near, far, &hessian->matrix);
}

Status hessian_create(const Energy *energy, HessianSource source, const bool *fixed,
                      Hessian *hessian) {
    const Domain *domain = energy->domain;
    int64_t dimension = energy->dimension;
    *hessian = (Hessian){.energy = energy, .source = source, .fixed = fixed};
    TRY_COLLECTIVE(domain->comm, find_chunks(hessian));
    TRY_COLLECTIVE(domain->comm, find_neighbours(hessian));
    hessian->diagonal = NEW_ZEROED(&hessian->memory, double, domain->owned_count);
    hessian->x = NEW(&hessian->memory, double, dimension *domain_vertex_count(domain));
    hessian->values =
        NEW(&hessian->memory, double, dimension *dimension * hessian->start[domain->owned_count]);
    TRY(create_matrix(hessian));
    find_diagonal(hessian);
    return ANDIAMO_OK;
}

/* A vertex's rows follow each other, and each runs through all its neighbours. */
static inline double *block_at(const Hessian *hessian, int dimension, LocalIndex vertex,
                               LocalIndex neighbour, int64_t *stride) {
    int64_t first = hessian->start[vertex], place = 0;
    while (hessian->neighbours[first + place] != neighbour)
        place++;
    *stride = (hessian->start[vertex + 1] - first) * dimension;
    return &hessian->values[(first * dimension + place) * dimension];
}

static inline void add_block(Hessian *hessian, int dimension, LocalIndex vertex,
                             LocalIndex neighbour, double block[3][3]) {
    int64_t stride = 0;
    double *values = block_at(hessian, dimension, vertex, neighbour, &stride);
    for (int i = 0; i < dimension; i++)
        for (int j = 0; j < dimension; j++)
            values[i * stride + j] += block[i][j];
}

/* Without a little more on the diagonal, rounding beside a nearly collapsed cell could leave the
 * matrix indefinite. A fixed vertex may be in no cell. */
static inline void finish_diagonal(Hessian *hessian, int dimension, LocalIndex vertex) {
    int64_t stride = 0;
    double *values = block_at(hessian, dimension, vertex, vertex, &stride), trace = 0;
    for (int i = 0; i < dimension; i++)
        trace += values[i * stride + i];
    for (int i = 0; i < dimension; i++)
        values[i * stride + i] +=
            hessian->diagonal[vertex] + hessian->fixed[vertex] + 1e-13 * trace;
}

static inline void assemble_chunk(Hessian *hessian, int dimension, int64_t chunk,
                                  Curvature curvature) {
    const Domain *domain = hessian->energy->domain;
    const bool *fixed = hessian->fixed;
    LocalIndex first = (LocalIndex)(chunk << CHUNK_SHIFT),
               end = (LocalIndex)SMALLER((chunk + 1) << CHUNK_SHIFT, domain->owned_count);
    int64_t area = (int64_t)dimension * dimension;
    memset(&hessian->values[area * hessian->start[first]], 0,
           (size_t)(area * (hessian->start[end] - hessian->start[first])) * sizeof(double));
    for (int64_t k = hessian->chunk_start[chunk]; k < hessian->chunk_start[chunk + 1]; k++) {
        const LocalIndex *vertices =
            &hessian->source.vertices[(int64_t)hessian->chunk_simplices[k] * (dimension + 1)];
        CellHessian cell;
        if (!find_cell_hessian(&hessian->source.material, curvature, domain->points, hessian->x,
                               vertices, cell))
            continue;
        for (int a = 0; a <= dimension; a++)
            for (int b = 0; b <= dimension && vertices[a] >= first && vertices[a] < end; b++)
                if (a == b || !(fixed[vertices[a]] || fixed[vertices[b]]))
                    add_block(hessian, dimension, vertices[a], vertices[b], cell[a][b]);
    }
    for (LocalIndex vertex = first; vertex < end; vertex++)
        finish_diagonal(hessian, dimension, vertex);
}

/* Once the entries have their places, whole rows can be copied. */
static Status fill_matrix(Hessian *hessian) {
    SCRATCH(scratch);
    const Domain *domain = hessian->energy->domain;
    int dimension = hessian->energy->dimension;
    const double *values = hessian->values;
    List columns = {0};
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        int64_t first = hessian->start[vertex],
                width = (hessian->start[vertex + 1] - first) * dimension;
        columns.count = 0;
        for (int64_t k = 0; !hessian->assembled && k < width; k++)
            APPEND(&scratch, &columns, PetscInt,
                   (PetscInt)(domain_number(domain, hessian->neighbours[first + k / dimension]) *
                                  dimension +
                              k % dimension));
        TRY(pool_status(&scratch));
        for (int i = 0; i < dimension; i++, values += width) {
            PetscInt row = (PetscInt)(domain_number(domain, vertex) * dimension + i);
            TRY_PETSC(hessian->assembled ? MatSetValuesRow(hessian->matrix, row, values)
                                         : MatSetValues(hessian->matrix, 1, &row, (PetscInt)width,
                                                        columns.items, values, INSERT_VALUES));
        }
    }
    hessian->assembled = true;
    return ANDIAMO_OK;
}

Status hessian_assemble(Hessian *hessian, const double *x, Curvature curvature) {
    const Energy *energy = hessian->energy;
    int64_t size = (int64_t)energy->domain->owned_count * energy->dimension;
    memcpy(hessian->x, x, (size_t)size * sizeof *x);
    TRY(halo_update(&energy->halo, hessian->x, hessian->x + size));
#pragma omp parallel for schedule(dynamic)
    for (int64_t chunk = 0; chunk < chunk_count(energy->domain); chunk++)
        if (energy->dimension == 2)
            assemble_chunk(hessian, 2, chunk, curvature);
        else
            assemble_chunk(hessian, 3, chunk, curvature);
    TRY_COLLECTIVE(energy->domain->comm, fill_matrix(hessian));
    return finish_stiffness(hessian->matrix);
}

void hessian_release(Hessian *hessian) {
    MatDestroy(&hessian->matrix);
    pool_release(&hessian->memory);
}

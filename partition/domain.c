#include "partition/domain.h"

#include "base/exchange.h"
#include "base/petsc.h"
#include "base/ranks.h"
#include "mesh/spatial_order.h"

#include <string.h>

/* Within a run of this many vertices the order does not matter to the caches. */
enum {
    ORDER_GRAIN = 16
};

static Status send_file_indices(const Mesh *mesh, const int *owners, Pool *pool,
                                Exchange *exchange) {
    int rank = rank_of(mesh->comm);
    TRY(exchange_open(exchange, pool, mesh->comm, sizeof(GlobalIndex)));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        exchange_reserve(exchange, owners ? owners[vertex] : rank, 1);
    TRY(exchange_allocate(exchange));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        *(GlobalIndex *)exchange_slot(exchange, owners ? owners[vertex] : rank, 1) =
            mesh->vertices.first + vertex;
    return exchange_deliver(exchange);
}

/* Settles the owned vertices and their order, and leaves the number of each vertex of the slab. */
static Status number_vertices(const Mesh *mesh, const int *owners, Domain *domain, Pool *pool,
                              GlobalIndex **owned_indices, GlobalIndex *slab_numbers) {
    SCRATCH(scratch);
    Exchange exchange;
    TRY(send_file_indices(mesh, owners, &scratch, &exchange));
    const GlobalIndex *arrived = exchange.received;
    int64_t count = exchange.received_count;
    int ranks = size_of(mesh->comm);
    TRY_COLLECTIVE(mesh->comm,
                   count < LOCAL_INDEX_MAX ? ANDIAMO_OK : BAD_INPUT(TOO_LARGE_FOR_A_RANK));
    Vec3 *points = NEW(&scratch, Vec3, count);
    LocalIndex *order = NEW(&scratch, LocalIndex, count);
    GlobalIndex *numbers = NEW(&scratch, GlobalIndex, count);
    *owned_indices = NEW(pool, GlobalIndex, count);
    domain->first_numbers = NEW_ZEROED(&domain->memory, GlobalIndex, ranks + 1);
    TRY_COLLECTIVE(mesh->comm, pools_status(&scratch, pool, &domain->memory));

    domain->owned_count = (LocalIndex)count;
    MPI_Allgather(&count, 1, MPI_INT64_T, domain->first_numbers + 1, 1, MPI_INT64_T, mesh->comm);
    accumulate_offsets(domain->first_numbers, ranks);
    domain->first_number = domain->first_numbers[rank_of(mesh->comm)];

    TRY(slab_fetch(&mesh->vertices, mesh->points, sizeof(Vec3), arrived, count, points));
    TRY_COLLECTIVE(mesh->comm, spatial_order(points, domain->owned_count, ORDER_GRAIN, order));
    for (LocalIndex vertex = 0; vertex < count; vertex++) {
        (*owned_indices)[vertex] = arrived[order[vertex]];
        numbers[vertex] = domain->first_number + vertex;
    }
    return slab_store(&mesh->vertices, slab_numbers, sizeof(GlobalIndex), *owned_indices, count,
                      numbers);
}

/* The distinct owners of a cell's vertices; returns how many. */
static int owners_of_cell(const Domain *domain, int ranks, const GlobalIndex *numbers, int size,
                          int *owners) {
    int count = 0;
    for (int k = 0; k < size && (k == 0 || ranks > 1); k++) {
        int owner = (int)find_sorted(domain->first_numbers, ranks, numbers[k]), seen = 0;
        while (seen < count && owners[seen] != owner)
            seen++;
        if (seen == count)
            owners[count++] = owner;
    }
    return count;
}

/* A cell travels as its file index, its size, and the numbers of its vertices. */
enum {
    CELL_HEADER = 2
};

static Status send_cells(const Mesh *mesh, const Domain *domain, const GlobalIndex *slab_numbers,
                         Pool *pool, Exchange *exchange) {
    GlobalIndex *numbers = NEW(pool, GlobalIndex, mesh_corner_count(mesh));
    TRY(exchange_open(exchange, pool, mesh->comm, sizeof(GlobalIndex)));
    TRY(slab_fetch(&mesh->vertices, slab_numbers, sizeof(GlobalIndex), mesh->corners,
                   mesh_corner_count(mesh), numbers));
    int ranks = size_of(mesh->comm), owners[MAX_CELL_SIZE];
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        int size = mesh_cell_size(mesh, cell);
        int count = owners_of_cell(domain, ranks, &numbers[mesh->cell_start[cell]], size, owners);
        for (int i = 0; i < count; i++)
            exchange_reserve(exchange, owners[i], CELL_HEADER + size);
    }
    TRY(exchange_allocate(exchange));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        int size = mesh_cell_size(mesh, cell);
        const GlobalIndex *corners = &numbers[mesh->cell_start[cell]];
        for (int i = owners_of_cell(domain, ranks, corners, size, owners); i-- > 0;) {
            GlobalIndex *record = exchange_slot(exchange, owners[i], CELL_HEADER + size);
            record[0] = mesh->cells.first + cell;
            record[1] = size;
            for (int k = 0; k < size; k++)
                record[CELL_HEADER + k] = corners[k];
        }
    }
    pool_free(pool, numbers);
    return exchange_deliver(exchange);
}

static Status unpack_cells(const Exchange *exchange, Domain *domain) {
    const GlobalIndex *first = exchange->received, *end = first + exchange->received_count;
    List ghosts = {0};
    int64_t cell_count = 0;
    EXTEND(&domain->memory, &ghosts, GlobalIndex, 0);
    for (const GlobalIndex *cell = first; cell < end; cell += CELL_HEADER + cell[1], cell_count++) {
        domain->common_size = cell == first || cell[1] == domain->common_size ? (int)cell[1] : 0;
        for (int k = 0; k < cell[1]; k++)
            if (!domain_owns(domain, cell[CELL_HEADER + k]))
                APPEND(&domain->memory, &ghosts, GlobalIndex, cell[CELL_HEADER + k]);
    }
    assert(cell_count == 0 || domain->owned_count > 0); /* A cell comes to its owners only. */
    if (cell_count >= LOCAL_INDEX_MAX || domain->owned_count + ghosts.count >= LOCAL_INDEX_MAX)
        return BAD_INPUT(TOO_LARGE_FOR_A_RANK);
    domain->cell_count = (LocalIndex)cell_count;
    domain->cell_file_indices = NEW(&domain->memory, GlobalIndex, cell_count);
    if (!domain->common_size)
        domain->cell_start = NEW_ZEROED(&domain->memory, int64_t, cell_count + 1);
    domain->corners =
        NEW(&domain->memory, LocalIndex, exchange->received_count - CELL_HEADER * cell_count);
    TRY(pool_status(&domain->memory));
    domain->ghost_numbers = ghosts.items;
    domain->ghost_count = (LocalIndex)sort_unique(ghosts.items, ghosts.count);

    int64_t corner = 0;
    for (LocalIndex cell = 0; cell < cell_count; cell++, first += CELL_HEADER + first[1]) {
        for (const GlobalIndex *at = first + CELL_HEADER; at < first + CELL_HEADER + first[1]; at++)
            domain->corners[corner++] = domain_local_index(domain, *at);
        domain->cell_file_indices[cell] = first[0];
        if (!domain->common_size)
            domain->cell_start[cell + 1] = corner;
    }
    return ANDIAMO_OK;
}

static Status migrate_cells(const Mesh *mesh, const GlobalIndex *slab_numbers, Domain *domain) {
    SCRATCH(scratch);
    Exchange exchange;
    TRY(send_cells(mesh, domain, slab_numbers, &scratch, &exchange));
    TRY_COLLECTIVE(mesh->comm, unpack_cells(&exchange, domain));
    if (!is_mixed(mesh->kinds))
        return ANDIAMO_OK;
    domain->cell_kinds = NEW(&domain->memory, uint8_t, domain->cell_count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&domain->memory));
    return slab_fetch(&mesh->cells, mesh->cell_kinds, 1, domain->cell_file_indices,
                      domain->cell_count, domain->cell_kinds);
}

/* Asks the owners of the ghosts for their file indices. */
static Status identify_ghosts(Domain *domain) {
    SCRATCH(scratch);
    Exchange exchange;
    int ranks = size_of(domain->comm);
    int *owners = NEW(&scratch, int, domain->ghost_count);
    TRY(exchange_open(&exchange, &scratch, domain->comm, sizeof(GlobalIndex)));
    for (LocalIndex ghost = 0; ghost < domain->ghost_count; ghost++) {
        owners[ghost] =
            (int)find_sorted(domain->first_numbers, ranks, domain->ghost_numbers[ghost]);
        exchange_reserve(&exchange, owners[ghost], 1);
    }
    TRY(exchange_allocate(&exchange));
    for (LocalIndex ghost = 0; ghost < domain->ghost_count; ghost++)
        *(GlobalIndex *)exchange_slot(&exchange, owners[ghost], 1) = domain->ghost_numbers[ghost];
    TRY(exchange_deliver(&exchange));
    GlobalIndex *asked = exchange.received;
    for (int64_t i = 0; i < exchange.received_count; i++)
        asked[i] = domain->file_indices[asked[i] - domain->first_number];
    TRY(exchange_reply(&exchange, asked, sizeof *asked));
    for (LocalIndex ghost = 0; ghost < domain->ghost_count; ghost++)
        domain->file_indices[domain->owned_count + ghost] =
            *(GlobalIndex *)exchange_slot(&exchange, owners[ghost], 1);
    return ANDIAMO_OK;
}

static Status fetch_vertices(const Mesh *mesh, const GlobalIndex *owned, Domain *domain) {
    domain->file_indices = NEW(&domain->memory, GlobalIndex, domain_vertex_count(domain));
    domain->points = NEW(&domain->memory, Vec3, domain_vertex_count(domain));
    TRY_COLLECTIVE(mesh->comm, pool_status(&domain->memory));
    memcpy(domain->file_indices, owned, (size_t)domain->owned_count * sizeof *owned);
    TRY(identify_ghosts(domain));
    return slab_fetch(&mesh->vertices, mesh->points, sizeof(Vec3), domain->file_indices,
                      domain_vertex_count(domain), domain->points);
}

Status domain_create(const Mesh *mesh, const int *owners, Domain *domain) {
    SCRATCH(scratch);
    *domain = (Domain){.obj_attributes = obj_attributes_retain(mesh->obj_attributes),
                       .kind = mesh->kind,
                       .kinds = mesh->kinds,
                       .partitioner = mesh->partitioner,
                       .only_fans = mesh->only_fans,
                       .file_vertices = mesh->vertices,
                       .file_cells = mesh->cells};
    domain->name = pool_copy_text(&domain->memory, mesh->name);
    TRY(retain_comm(mesh->comm, &domain->comm));
    GlobalIndex *slab_numbers = NEW(&scratch, GlobalIndex, mesh->vertices.count), *owned = NULL;
    TRY(number_vertices(mesh, owners, domain, &scratch, &owned, slab_numbers));
    TRY(migrate_cells(mesh, slab_numbers, domain));

    return fetch_vertices(mesh, owned, domain);
}

Status domain_add_ghosts(Domain *domain, const Mesh *mesh, const GlobalIndex *numbers,
                         int64_t count) {
    const GlobalIndex *old = domain->ghost_numbers;
    GlobalIndex *all = NEW(&domain->memory, GlobalIndex, domain->ghost_count + count);
    int64_t total = domain->ghost_count;
    TRY_COLLECTIVE(domain->comm, domain_vertex_count(domain) + count < LOCAL_INDEX_MAX
                                     ? pool_status(&domain->memory)
                                     : BAD_INPUT(TOO_LARGE_FOR_A_RANK));
    memcpy(all, old, (size_t)total * sizeof *all);
    for (int64_t i = 0; i < count; i++)
        if (numbers[i] >= 0 && !domain_owns(domain, numbers[i]))
            all[total++] = numbers[i];
    domain->ghost_numbers = all;
    domain->ghost_count = (LocalIndex)sort_unique(all, total);
    for (int64_t k = 0; k < domain_first_corner(domain, domain->cell_count); k++)
        if (domain->corners[k] >= domain->owned_count)
            domain->corners[k] =
                domain_local_index(domain, old[domain->corners[k] - domain->owned_count]);
    GlobalIndex *owned = domain->file_indices;
    pool_free(&domain->memory, domain->points);
    TRY(fetch_vertices(mesh, owned, domain));
    pool_free(&domain->memory, owned);
    return ANDIAMO_OK;
}

Status domain_find_numbers(const Domain *domain, const GlobalIndex *indices, int64_t count,
                           GlobalIndex *numbers) {
    SCRATCH(scratch);
    GlobalIndex *own = NEW(&scratch, GlobalIndex, domain->owned_count),
                *in_slab = NEW(&scratch, GlobalIndex, domain->file_vertices.count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        own[vertex] = domain_number(domain, vertex);
    TRY(domain_store(domain, in_slab, sizeof *own, own));
    return slab_fetch(&domain->file_vertices, in_slab, sizeof *own, indices, count, numbers);
}

Status domain_store_cells(const Domain *domain, void *piece, size_t item_size, void *values) {
    SCRATCH(scratch);
    GlobalIndex *indices = NEW(&scratch, GlobalIndex, domain->cell_count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    LocalIndex count = 0;
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        if (domain_is_home(domain, cell)) {
            memmove((char *)values + (size_t)count * item_size,
                    (char *)values + (size_t)cell * item_size, item_size);
            indices[count++] = domain->cell_file_indices[cell];
        }
    return slab_store(&domain->file_cells, piece, item_size, indices, count, values);
}

void domain_release(Domain *domain) {
    obj_attributes_release(domain->obj_attributes);
    release_comm(&domain->comm);
    pool_release(&domain->memory);
}

static Status return_cells(const Domain *domain, Mesh *mesh) {
    SCRATCH(scratch);
    TRY(mesh_allocate(mesh, domain->kind, domain->file_vertices.total, domain->file_cells.total));
    CellList cells = {0, NEW(&scratch, GlobalIndex, domain->cell_count),
                      NEW(&scratch, int64_t, domain->cell_count),
                      NEW(&scratch, GlobalIndex, domain_first_corner(domain, domain->cell_count))};
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    GlobalIndex *corner = cells.corners;
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        if (!domain_is_home(domain, cell))
            continue;
        cells.indices[cells.count] = domain->cell_file_indices[cell];
        cells.sizes[cells.count++] = domain_cell_size(domain, cell);
        for (int k = 0; k < domain_cell_size(domain, cell); k++)
            *corner++ = domain->file_indices[domain_cell(domain, cell)[k]];
    }
    TRY(mesh_set_cells(mesh, cells));
    if (!is_mixed(domain->kinds))
        return ANDIAMO_OK;
    mesh->kinds = domain->kinds;
    mesh->cell_kinds = NEW(&mesh->memory, uint8_t, mesh->cells.count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&mesh->memory));
    return slab_store(&mesh->cells, mesh->cell_kinds, 1, domain->cell_file_indices,
                      domain->cell_count, domain->cell_kinds);
}

Status domain_to_mesh(const Domain *domain, Mesh **mesh) {
    TRY(mesh_create(domain->comm, domain->name, mesh));
    (*mesh)->partitioner = domain->partitioner;
    (*mesh)->obj_attributes = obj_attributes_retain(domain->obj_attributes);
    return mesh_deliver(return_cells(domain, *mesh), mesh);
}

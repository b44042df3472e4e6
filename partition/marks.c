#include "partition/marks.h"

#include "base/ranks.h"
#include "partition/halo.h"

#include <string.h>

Status mark_listed(const Slab *slab, const GlobalIndex *listed, int64_t listed_count,
                   const GlobalIndex *wanted, int64_t count, bool *marks) {
    SCRATCH(scratch);
    bool *in_slab = NEW_ZEROED(&scratch, bool, slab->count),
         *flags = NEW(&scratch, bool, LARGER(listed_count, count));
    TRY_COLLECTIVE(slab->comm, pool_status(&scratch));
    memset(flags, true, (size_t)listed_count);
    TRY(slab_store(slab, in_slab, sizeof(bool), listed, listed_count, flags));
    TRY(slab_fetch(slab, in_slab, sizeof(bool), wanted, count, flags));
    for (int64_t i = 0; i < count; i++)
        marks[i] |= flags[i];
    return ANDIAMO_OK;
}

Status share_marks(const Domain *domain, bool *marks) {
    SCOPED(halo_release) Halo halo = {0};
    TRY(halo_create(domain->comm, domain->first_numbers, domain->ghost_numbers, domain->ghost_count,
                    MPI_UNSIGNED_CHAR, 1, &halo));
    return halo_update(&halo, marks, marks + domain->owned_count);
}

static uint64_t hash_vertex(LocalIndex vertex) {
    return mix_bits((uint64_t)vertex + GOLDEN_BITS);
}

static Status mark_free_ends(const Domain *domain, const LocalIndex *cells, bool *marks) {
    SCRATCH(scratch);
    int64_t *spokes = NEW_ZEROED(&scratch, int64_t, domain_vertex_count(domain));
    TRY(pool_status(&scratch));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        for (int k = 0; cells[cell] >= 0 && k < domain_cell_size(domain, cell); k++)
            spokes[domain_cell(domain, cell)[k]] += cell_dimension(domain_cell_kind(domain, cell));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        marks[vertex] |= spokes[vertex] == 1;
    return ANDIAMO_OK;
}

/* The hashes of the sides or faces at a vertex cancel in pairs, unless one is on the boundary. */
Status mark_boundary(const Domain *domain, const LocalIndex *cells, bool *marks) {
    SCRATCH(scratch);
    uint64_t *odd = NEW_ZEROED(&scratch, uint64_t, domain_vertex_count(domain));
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    if (has_kind(domain->kinds, LINES))
        TRY_COLLECTIVE(domain->comm, mark_free_ends(domain, cells, marks));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        const LocalIndex *corners = domain_cell(domain, cell);
        int width = cell_dimension(domain_cell_kind(domain, cell)),
            size = cells[cell] >= 0 && width > 1 ? domain_cell_size(domain, cell) : 0;
        for (int first = 0; first < size; first++) {
            uint64_t sum = 0;
            for (int k = 0; k < width; k++)
                sum += hash_vertex(corners[(first + k) % size]);
            for (int k = 0; k < width; k++)
                odd[corners[(first + k) % size]] ^= mix_bits(sum);
        }
    }
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        marks[vertex] |= odd[vertex] != 0;
    return share_marks(domain, marks);
}

int64_t mark_box(const Domain *domain, const double corners[6], bool *marks) {
    Box box = box_empty();
    int64_t count = 0;
    box_include(&box, vec3_of(corners));
    box_include(&box, vec3_of(corners + 3));
    for (LocalIndex vertex = 0; vertex < domain_vertex_count(domain); vertex++)
        if (box_holds(&box, domain->points[vertex]))
            marks[vertex] = true, count += vertex < domain->owned_count;
    return total_count(domain->comm, count);
}

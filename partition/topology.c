#include "partition/topology.h"

#include "base/ranks.h"

Status stars_create(Pool *pool, const Domain *domain, const LocalIndex *cells, Stars *stars) {
    LocalIndex owned = domain->owned_count;
    int degree = cell_dimension(domain->kind);
    int64_t *start = stars->start = NEW_ZEROED(pool, int64_t, owned + 1);
    TRY(pool_status(pool));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        for (const LocalIndex *corner = domain_cell(domain, cell);
             corner < domain_cell(domain, cell + 1); corner++)
            if (*corner < owned && (!cells || cells[cell] >= 0))
                start[*corner + 1] += degree;
    stars->spokes = NEW(pool, LocalIndex, accumulate_offsets(start, owned));
    TRY(pool_status(pool));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        const LocalIndex *corners = domain_cell(domain, cell);
        int size = !cells || cells[cell] >= 0 ? domain_cell_size(domain, cell) : 0;
        for (int k = 0; k < size; k++)
            for (int i = 0; i < degree && corners[k] < owned; i++)
                stars->spokes[start[corners[k]]++] = corners[neighbour_corner(size, k, i)];
    }
    rewind_offsets(start, owned);
    return ANDIAMO_OK;
}

static Status find_edges(Pool *pool, const Domain *domain, const Stars *stars, Edges *edges,
                         double *length) {
    SCRATCH(scratch);
    LocalIndex *uses = NEW_ZEROED(&scratch, LocalIndex, domain_vertex_count(domain));
    List ends = {0};
    list_reserve(pool, &ends, stars->start[domain->owned_count] / 4 + 1024, sizeof *edges->ends);
    TRY(pools_status(&scratch, pool));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        const LocalIndex *first = &stars->spokes[stars->start[vertex]];
        const LocalIndex *end = &stars->spokes[stars->start[vertex + 1]];
        for (const LocalIndex *far = first; far < end; far++)
            uses[*far] += domain_number(domain, *far) > domain->first_number + vertex;
        for (const LocalIndex *far = first; far < end; far++) {
            if (uses[*far] == 0)
                continue;
            LocalIndex *edge = list_extend(pool, &ends, 1, sizeof *edges->ends);
            if (!edge)
                return pool_status(pool);
            edge[0] = vertex, edge[1] = *far;
            edges->lone_total += uses[*far] == 1;
            *length += vec3_length(vec3_sub(domain->points[*far], domain->points[vertex]));
            uses[*far] = 0;
        }
    }
    edges->count = (LocalIndex)ends.count;
    edges->ends = ends.items;
    return ends.count < LOCAL_INDEX_MAX ? ANDIAMO_OK : BAD_INPUT(TOO_LARGE_FOR_A_RANK);
}

Status edges_create(Pool *pool, const Domain *domain, const Stars *stars, Edges *edges) {
    double length = 0;
    *edges = (Edges){0};
    TRY_COLLECTIVE(domain->comm, find_edges(pool, domain, stars, edges, &length));
    edges->total = total_count(domain->comm, edges->count);
    edges->lone_total = total_count(domain->comm, edges->lone_total);
    edges->mean_length =
        reduce_real(domain->comm, length, MPI_SUM) / (double)LARGER(edges->total, 1);
    return ANDIAMO_OK;
}

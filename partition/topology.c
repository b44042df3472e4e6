#include "partition/topology.h"

#include "base/ranks.h"

#include <string.h>

/* Adds the spokes of either the polygons or the other cells; `next` has each vertex's free slot. */
static void add_spokes(const Domain *domain, const LocalIndex *cells, bool of_polygons,
                       int64_t *next, LocalIndex *spokes) {
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        const LocalIndex *corners = domain_cell(domain, cell);
        CellKind kind = domain_cell_kind(domain, cell);
        if ((kind == POLYGONS) != of_polygons || (cells && cells[cell] < 0))
            continue;
        for (int k = 0, size = domain_cell_size(domain, cell); k < size; k++)
            for (int i = 0; i < cell_dimension(kind) && corners[k] < domain->owned_count; i++)
                spokes[next[corners[k]]++] = corners[neighbour_corner(size, k, i)];
    }
}

Status stars_create(Pool *pool, const Domain *domain, const LocalIndex *cells, Stars *stars) {
    LocalIndex owned = domain->owned_count;
    int64_t *start = stars->start = NEW_ZEROED(pool, int64_t, owned + 1);
    int64_t *polygon_end = is_mixed(domain->kinds) ? NEW(pool, int64_t, owned) : NULL;
    TRY(pool_status(pool));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        for (const LocalIndex *corner = domain_cell(domain, cell);
             corner < domain_cell(domain, cell + 1); corner++)
            if (*corner < owned && (!cells || cells[cell] >= 0))
                start[*corner + 1] += cell_dimension(domain_cell_kind(domain, cell));
    stars->spokes = NEW(pool, LocalIndex, accumulate_offsets(start, owned));
    TRY(pool_status(pool));
    add_spokes(domain, cells, true, start, stars->spokes);
    if (polygon_end)
        memcpy(polygon_end, start, (size_t)owned * sizeof *start);
    add_spokes(domain, cells, false, start, stars->spokes);
    rewind_offsets(start, owned);
    stars->polygon_end = polygon_end ? polygon_end : start + (domain->kind == POLYGONS);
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
        const LocalIndex *polygon_end = &stars->spokes[stars->polygon_end[vertex]];
        /* The lowest bit marks an edge of any cell, and the others count its polygons. */
        for (const LocalIndex *far = first; far < end; far++)
            if (domain_number(domain, *far) > domain->first_number + vertex)
                uses[*far] = (uses[*far] | 1) + 2 * (far < polygon_end);
        for (const LocalIndex *far = first; far < end; far++) {
            if (uses[*far] == 0)
                continue;
            LocalIndex *edge = list_extend(pool, &ends, 1, sizeof *edges->ends);
            if (!edge)
                return pool_status(pool);
            edge[0] = vertex, edge[1] = *far;
            edges->lone_total += uses[*far] / 2 == 1;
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

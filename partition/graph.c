#include "partition/graph.h"

#include "base/exchange.h"
#include "base/ranks.h"

typedef struct Arc {
    GlobalIndex from, to;
} Arc;

typedef struct Source {
    const Mesh *mesh;
    const int *corner_clusters; /* NULL for a node each. */
    const Slab *nodes;
    const bool *wanted_corners; /* Those from which arcs start; NULL for all. */
} Source;

static GlobalIndex node_at(const Source *source, int64_t corner) {
    return source->corner_clusters ? source->corner_clusters[corner]
                                   : source->mesh->corners[corner];
}

static void visit_arcs(const Source *source, Exchange *exchange, bool reserving) {
    const Mesh *mesh = source->mesh;
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        int64_t first = mesh->cell_start[cell];
        for (int k = 0, size = mesh_cell_size(mesh, cell); k < size; k++) {
            if (source->wanted_corners && !source->wanted_corners[first + k])
                continue;
            GlobalIndex from = node_at(source, first + k);
            for (int i = 0; i < cell_dimension(mesh_cell_kind(mesh, cell)); i++) {
                Arc arc = {from, node_at(source, first + neighbour_corner(size, k, i))};
                if (arc.to == arc.from)
                    continue;
                if (reserving)
                    exchange_reserve(exchange, slab_holder(source->nodes, from), 1);
                else
                    *(Arc *)exchange_slot(exchange, slab_holder(source->nodes, from), 1) = arc;
            }
        }
    }
}

static Status merge_arcs(const Exchange *exchange, Pool *pool, Graph *graph) {
    const Arc *arcs = exchange->received;
    const Slab *nodes = &graph->nodes;
    int64_t *start = graph->start = NEW_ZEROED(pool, int64_t, nodes->count + 1), end = 0;
    GlobalIndex *neighbours = graph->neighbours = NEW(pool, GlobalIndex, exchange->received_count);
    graph->links = NEW(pool, int64_t, exchange->received_count);
    TRY(pool_status(pool));
    for (int64_t i = 0; i < exchange->received_count; i++)
        start[arcs[i].from - nodes->first + 1]++;
    accumulate_offsets(start, nodes->count);
    for (int64_t i = 0; i < exchange->received_count; i++)
        neighbours[start[arcs[i].from - nodes->first]++] = arcs[i].to;
    rewind_offsets(start, nodes->count);
    for (LocalIndex node = 0; node < nodes->count; node++) {
        int64_t from = start[node], to = start[node + 1];
        sort_indices(&neighbours[from], to - from);
        start[node] = end;
        for (int64_t k = from; k < to; k++) {
            if (end == start[node] || neighbours[k] != neighbours[end - 1])
                graph->links[end] = 0, neighbours[end++] = neighbours[k];
            graph->links[end - 1]++;
        }
    }
    start[nodes->count] = end;
    return ANDIAMO_OK;
}

/* A vertex's corners follow from its links. In a mixed mesh, lower cells count for less. */
static void cost_vertices(const Mesh *mesh, CostModel cost, Graph *graph) {
    for (LocalIndex node = 0; node < graph->nodes.count; node++) {
        int64_t links = 0;
        for (int64_t k = graph->start[node]; k < graph->start[node + 1]; k++)
            links += graph->links[k];
        graph->costs[node] = cost.per_vertex + cost.per_corner * links / cell_dimension(mesh->kind);
    }
}

static Status cost_clusters(const Source *source, CostModel cost, const int *clusters,
                            Graph *graph) {
    SCRATCH(scratch);
    const Mesh *mesh = source->mesh;
    int64_t *costs = NEW_ZEROED(&scratch, int64_t, graph->nodes.total);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        costs[clusters[vertex]] += cost.per_vertex;
    for (int64_t corner = 0; corner < mesh_corner_count(mesh); corner++)
        costs[node_at(source, corner)] += cost.per_corner;
    MPI_Allreduce(MPI_IN_PLACE, costs, (int)graph->nodes.total, MPI_INT64_T, MPI_SUM, mesh->comm);
    for (LocalIndex node = 0; node < graph->nodes.count; node++)
        graph->costs[node] = costs[graph->nodes.first + node];
    return ANDIAMO_OK;
}

static Status find_arcs(Pool *pool, const Source *source, Graph *graph) {
    SCRATCH(scratch);
    Exchange exchange;
    TRY(exchange_open(&exchange, &scratch, source->mesh->comm, sizeof(Arc)));
    visit_arcs(source, &exchange, true);
    TRY(exchange_allocate(&exchange));
    visit_arcs(source, &exchange, false);
    TRY(exchange_deliver(&exchange));
    graph->costs = NEW(pool, int64_t, graph->nodes.count);
    return agree(source->mesh->comm, merge_arcs(&exchange, pool, graph));
}

/* For each corner of this rank's cells, the item of its vertex. */
static Status fetch_for_corners(Pool *pool, const Mesh *mesh, const void *items, size_t size,
                                const void **values) {
    void *fetched = NEW(pool, char, mesh_corner_count(mesh) * (int64_t)size);
    *values = fetched;
    TRY_COLLECTIVE(mesh->comm, pool_status(pool));
    return slab_fetch(&mesh->vertices, items, size, mesh->corners, mesh_corner_count(mesh),
                      fetched);
}

Status graph_of_vertices(Pool *pool, const Mesh *mesh, CostModel cost, const bool *band,
                         Graph *graph) {
    SCRATCH(scratch);
    const void *corners = NULL;
    graph->nodes = mesh->vertices;
    if (band)
        TRY(fetch_for_corners(&scratch, mesh, band, sizeof *band, &corners));
    TRY(find_arcs(pool, &(Source){mesh, NULL, &graph->nodes, corners}, graph));
    cost_vertices(mesh, cost, graph);
    return ANDIAMO_OK;
}

Status graph_of_clusters(Pool *pool, const Mesh *mesh, CostModel cost, const int *clusters,
                         int cluster_count, Graph *graph) {
    SCRATCH(scratch);
    const void *corners = NULL;
    TRY(slab_split(mesh->comm, cluster_count, &graph->nodes));
    TRY(fetch_for_corners(&scratch, mesh, clusters, sizeof *clusters, &corners));
    Source source = {mesh, corners, &graph->nodes, NULL};
    TRY(find_arcs(pool, &source, graph));
    return cost_clusters(&source, cost, clusters, graph);
}

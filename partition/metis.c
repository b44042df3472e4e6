#include "base/exchange.h"
#include "base/metis_call.h"
#include "base/ranks.h"
#include "partition/graph.h"

static int64_t sum_over_nodes(const Graph *graph, const int64_t *values, int64_t count) {
    int64_t sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += values[i];
    return total_count(graph->nodes.comm, sum);
}

/* Rank 0 gets all ranks' values, divided and rounded up. */
static Status gather_narrowed(Pool *pool, MPI_Comm comm, const int64_t *values, int64_t count,
                              int64_t divisor, idx_t **all) {
    idx_t *narrowed = NEW(pool, idx_t, count);
    List gathered;
    TRY_COLLECTIVE(comm, pool_status(pool));
    for (int64_t i = 0; i < count; i++)
        narrowed[i] = (idx_t)divide_up(values[i], divisor);
    TRY(gather_on_first(pool, comm, narrowed, count, sizeof(idx_t), &gathered));
    pool_free(pool, narrowed);
    *all = gathered.items;
    return ANDIAMO_OK;
}

static Status run_metis(idx_t count, idx_t *start, idx_t *neighbours, idx_t *costs, idx_t *links,
                        idx_t parts, idx_t *part_of) {
    idx_t options[METIS_NOPTIONS], constraints = 1, cut = 0;
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_UFACTOR] = 10; /* Parts within 1% of the mean cost. */
    int result =
        CALL_METIS(METIS_PartGraphKway(&count, &constraints, start, neighbours, costs, NULL, links,
                                       &parts, NULL, NULL, options, &cut, part_of));
    if (result == METIS_OK)
        return ANDIAMO_OK;
    return FAILURE(result == METIS_ERROR_MEMORY ? "out of memory in METIS" : "METIS failed");
}

static Status hand_out(const Slab *nodes, const idx_t *part_of, int *node_parts) {
    SCRATCH(scratch);
    int64_t count = rank_of(nodes->comm) == 0 ? nodes->total : 0;
    int *narrowed = NEW(&scratch, int, count);
    GlobalIndex *indices = NEW(&scratch, GlobalIndex, count);
    TRY_COLLECTIVE(nodes->comm, pool_status(&scratch));
    for (int64_t node = 0; node < count; node++) {
        indices[node] = node;
        narrowed[node] = (int)part_of[node];
    }
    return slab_store(nodes, node_parts, sizeof(int), indices, count, narrowed);
}

Status split_with_metis(const Graph *graph, int parts, bool weighted, int *node_parts) {
    SCRATCH(scratch);
    const Slab *nodes = &graph->nodes;
    MPI_Comm comm = nodes->comm;
    bool is_first = rank_of(comm) == 0;
    int64_t arcs = graph->start[nodes->count], first_arc = count_before(comm, arcs);
    if (LARGER(nodes->total, total_count(comm, arcs)) > IDX_MAX / 4)
        return BAD_INPUT(
            "the graph is too large for the indices of this METIS; use the partitioner 'coarse'");
    int64_t *offsets = NEW(&scratch, int64_t, nodes->count + 1);
    idx_t *part_of = NEW(&scratch, idx_t, is_first ? nodes->total : 0);
    idx_t *start = NULL, *neighbours = NULL, *costs = NULL, *links = NULL;
    TRY_COLLECTIVE(comm, pool_status(&scratch));
    for (LocalIndex node = 0; node <= nodes->count; node++)
        offsets[node] = first_arc + graph->start[node];
    TRY(gather_narrowed(&scratch, comm, offsets + !is_first, nodes->count + is_first, 1, &start));
    TRY(gather_narrowed(&scratch, comm, graph->neighbours, arcs, 1, &neighbours));
    TRY(gather_narrowed(&scratch, comm, graph->costs, nodes->count,
                        shrinking_divisor(sum_over_nodes(graph, graph->costs, nodes->count)),
                        &costs));
    if (weighted)
        TRY(gather_narrowed(&scratch, comm, graph->links, arcs,
                            shrinking_divisor(sum_over_nodes(graph, graph->links, arcs)), &links));
    TRY_COLLECTIVE(comm, is_first ? run_metis((idx_t)nodes->total, start, neighbours, costs, links,
                                              parts, part_of)
                                  : ANDIAMO_OK);
    return hand_out(nodes, part_of, node_parts);
}

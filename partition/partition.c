#include "partition/partition.h"

#include "base/ranks.h"
#include "partition/graph.h"

/* With fewer vertices in a part, METIS leaves parts empty and prints complaints. */
enum {
    FEWEST_VERTICES_FOR_METIS = 8
};

static Status split_graph(Graph *graph, idx_t parts, idx_t *part_of) {
    idx_t count = graph->vertex_count;
    if (parts == 1 || count / parts < FEWEST_VERTICES_FOR_METIS || graph->start[count] == 0) {
        for (idx_t vertex = 0; vertex < count; vertex++)
            part_of[vertex] = (idx_t)((int64_t)vertex * parts / count);
        return ANDIAMO_OK;
    }
    idx_t options[METIS_NOPTIONS], constraints = 1, cut = 0;
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_UFACTOR] = 10; /* Parts within 1% of the mean cost. */
    int result =
        METIS_PartGraphKway(&count, &constraints, graph->start, graph->neighbours, graph->costs,
                            NULL, NULL, &parts, NULL, NULL, options, &cut, part_of);
    if (result == METIS_OK)
        return ANDIAMO_OK;
    return FAILURE(result == METIS_ERROR_MEMORY ? "out of memory in METIS" : "METIS failed");
}

static Status assess(const Graph *graph, int parts, const idx_t *part_of,
                     AndiamoPartitionReport *report) {
    SCRATCH(scratch);
    int64_t *sizes = NEW_ZEROED(&scratch, int64_t, parts);
    int64_t *costs = NEW_ZEROED(&scratch, int64_t, parts);
    TRY(pool_status(&scratch));
    int64_t cut_arcs = 0, total_cost = 0, highest_cost = 0;
    for (idx_t vertex = 0; vertex < graph->vertex_count; vertex++) {
        sizes[part_of[vertex]]++;
        costs[part_of[vertex]] += graph->costs[vertex];
        for (idx_t k = graph->start[vertex]; k < graph->start[vertex + 1]; k++)
            cut_arcs += part_of[graph->neighbours[k]] != part_of[vertex];
    }
    *report = (AndiamoPartitionReport){.fewest_vertices = sizes[0],
                                       .edges = graph->start[graph->vertex_count] / 2,
                                       .cut_edges = cut_arcs / 2};
    for (int part = 0; part < parts; part++) {
        report->fewest_vertices = SMALLER(report->fewest_vertices, sizes[part]);
        report->most_vertices = LARGER(report->most_vertices, sizes[part]);
        highest_cost = LARGER(highest_cost, costs[part]);
        total_cost += costs[part];
    }
    report->imbalance = (double)highest_cost * parts / (double)LARGER(total_cost, 1);
    return ANDIAMO_OK;
}

Status partition_vertices(const Mesh *mesh, int parts, CostModel cost, int *parts_of_slab,
                          AndiamoPartitionReport *report) {
    SCRATCH(scratch);
    Graph graph;
    TRY(graph_gather(&scratch, mesh, cost, &graph));
    idx_t *part_of = NEW(&scratch, idx_t, graph.vertex_count);
    int *narrowed = NEW(&scratch, int, graph.vertex_count);
    GlobalIndex *indices = NEW(&scratch, GlobalIndex, graph.vertex_count);
    TRY_ALL(mesh->comm, pool_status(&scratch));
    TRY_ALL(mesh->comm, split_graph(&graph, parts, part_of));
    if (report) {
        TRY_ALL(mesh->comm, assess(&graph, parts, part_of, report));
        MPI_Bcast(report, sizeof *report, MPI_BYTE, 0, mesh->comm);
    }
    for (idx_t vertex = 0; vertex < graph.vertex_count; vertex++) {
        indices[vertex] = vertex;
        narrowed[vertex] = (int)part_of[vertex];
    }
    return slab_store(&mesh->vertices, parts_of_slab, sizeof(int), indices, graph.vertex_count,
                      narrowed);
}

Status distribute_mesh(const Mesh *mesh, CostModel cost, Domain *domain) {
    if (size_of(mesh->comm) == 1)
        return domain_create(mesh, NULL, domain);
    SCRATCH(scratch);
    int *owners = NEW(&scratch, int, mesh->vertices.count);
    TRY_ALL(mesh->comm, pool_status(&scratch));
    TRY(partition_vertices(mesh, size_of(mesh->comm), cost, owners, NULL));
    return domain_create(mesh, owners, domain);
}

#include "partition/partition.h"

#include "base/ranks.h"
#include "mesh/curve.h"
#include "partition/refinement.h"

enum {
    /* With fewer nodes in a part, partitioners leave parts empty and print complaints. */
    FEWEST_NODES_IN_A_PART = 8,
    /* METIS takes about half a second and 150 MB for these. */
    MOST_VERTICES_FOR_ONE_RANK = 500000,
    LEAST_CLUSTERS = 1 << 16,
    CLUSTERS_IN_A_PART = 128,
    FEWEST_VERTICES_IN_A_CLUSTER = 4,
    BAND_RINGS = 4 /* Of clusters on each side of a border, within which it can straighten. */
};

const char *andiamo_partitioner_name(AndiamoPartitioner partitioner) {
    static const char *const names[] = {[ANDIAMO_PARTITIONER_AUTO] = "auto",
                                        [ANDIAMO_PARTITIONER_METIS] = "metis",
                                        [ANDIAMO_PARTITIONER_COARSE] = "coarse",
                                        [ANDIAMO_PARTITIONER_SCOTCH] = "scotch"};
    return (unsigned)partitioner < (unsigned)COUNT_OF(names) ? names[partitioner] : NULL;
}

static Status split_graph(const Graph *graph, int parts, AndiamoPartitioner partitioner,
                          int *node_parts) {
    const Slab *nodes = &graph->nodes;
    if (parts == 1 || nodes->total / parts < FEWEST_NODES_IN_A_PART ||
        total_count(nodes->comm, graph->start[nodes->count]) == 0) {
        for (LocalIndex node = 0; node < nodes->count; node++)
            node_parts[node] = (int)((nodes->first + node) / divide_up(nodes->total, parts));
        return ANDIAMO_OK;
    }
    if (partitioner == ANDIAMO_PARTITIONER_SCOTCH)
        return split_with_scotch(graph, parts, node_parts);
    return split_with_metis(graph, parts, partitioner == ANDIAMO_PARTITIONER_COARSE, node_parts);
}

/* Numbers the rings of clusters around the borders from 1. Those beyond the band keep their 0. */
static void find_band(const Graph *graph, const int *cluster_parts, uint8_t *rings) {
    const Slab *nodes = &graph->nodes;
    for (int ring = 1; ring <= BAND_RINGS; ring++) {
        for (LocalIndex node = 0; node < nodes->count; node++) {
            GlobalIndex own = nodes->first + node;
            for (int64_t k = graph->start[node]; k < graph->start[node + 1] && !rings[own]; k++) {
                GlobalIndex other = graph->neighbours[k];
                if (ring == 1 ? cluster_parts[other] != cluster_parts[own]
                              : rings[other] == ring - 1)
                    rings[own] = (uint8_t)ring;
            }
        }
        MPI_Allreduce(MPI_IN_PLACE, rings, (int)nodes->total, MPI_UINT8_T, MPI_MAX, nodes->comm);
    }
}

/* The loads begin as zeros. */
static void sum_loads(const Graph *graph, const int *cluster_parts, int parts, int64_t *loads) {
    for (LocalIndex node = 0; node < graph->nodes.count; node++)
        loads[cluster_parts[graph->nodes.first + node]] += graph->costs[node];
    MPI_Allreduce(MPI_IN_PLACE, loads, parts, MPI_INT64_T, MPI_SUM, graph->nodes.comm);
}

static int count_clusters(int64_t vertices, int64_t parts) {
    int64_t wanted = LARGER(LEAST_CLUSTERS, CLUSTERS_IN_A_PART * parts);
    return (int)SMALLER(SMALLER(wanted, INT32_MAX / 2),
                        divide_up(vertices, FEWEST_VERTICES_IN_A_CLUSTER));
}

/* METIS moves whole runs of a space-filling curve, which are compact. That leaves ragged borders,
 * so the vertices of the runs near them then move singly. */
static Status split_clusters(const Mesh *mesh, int parts, CostModel cost, int *parts_of_slab) {
    SCRATCH(scratch);
    Graph graph, band;
    int count = count_clusters(mesh->vertices.total, parts);
    int *clusters = parts_of_slab, *cluster_parts = NEW_ZEROED(&scratch, int, count);
    uint8_t *rings = NEW_ZEROED(&scratch, uint8_t, count);
    bool *in_band = NEW(&scratch, bool, mesh->vertices.count);
    int64_t *loads = NEW_ZEROED(&scratch, int64_t, parts);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(cut_along_curve(mesh->comm, mesh->points, mesh->vertices.count, count, clusters));
    TRY(graph_of_clusters(&scratch, mesh, cost, clusters, count, &graph));
    TRY(split_graph(&graph, parts, ANDIAMO_PARTITIONER_COARSE, cluster_parts + graph.nodes.first));
    MPI_Allreduce(MPI_IN_PLACE, cluster_parts, count, MPI_INT, MPI_SUM, mesh->comm);
    find_band(&graph, cluster_parts, rings);
    sum_loads(&graph, cluster_parts, parts, loads);
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++) {
        in_band[vertex] = rings[clusters[vertex]] > 0;
        parts_of_slab[vertex] = cluster_parts[clusters[vertex]];
    }
    TRY(graph_of_vertices(&scratch, mesh, cost, in_band, &band));
    return refine_parts(&band, parts, loads, parts_of_slab);
}

Status partition_vertices(const Mesh *mesh, int parts, CostModel cost, int *parts_of_slab) {
    SCRATCH(scratch);
    Graph graph;
    if (!andiamo_partitioner_name(mesh->partitioner))
        return BAD_INPUT("there is no partitioner %d", (int)mesh->partitioner);
    if (mesh->cells.total == 0)
        return cut_along_curve(mesh->comm, mesh->points, mesh->vertices.count, parts,
                               parts_of_slab);
    if (mesh->partitioner == ANDIAMO_PARTITIONER_COARSE ||
        (mesh->partitioner == ANDIAMO_PARTITIONER_AUTO &&
         mesh->vertices.total > MOST_VERTICES_FOR_ONE_RANK))
        return split_clusters(mesh, parts, cost, parts_of_slab);
    TRY(graph_of_vertices(&scratch, mesh, cost, NULL, &graph));
    return split_graph(&graph, parts, mesh->partitioner, parts_of_slab);
}

Status distribute_mesh(const Mesh *mesh, CostModel cost, Domain *domain) {
    if (size_of(mesh->comm) == 1)
        return domain_create(mesh, NULL, domain);
    SCRATCH(scratch);
    int *owners = NEW(&scratch, int, mesh->vertices.count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(partition_vertices(mesh, size_of(mesh->comm), cost, owners));
    return domain_create(mesh, owners, domain);
}

/* The graph of a mesh, in slabs. Its nodes are the vertices, or clusters of them. */
#pragma once

#include "partition/partition.h"

typedef struct Graph {
    Slab nodes;
    int64_t *start; /* For this rank's nodes, as costs. */
    GlobalIndex *neighbours;
    int64_t *links; /* For each neighbour: how many sides of cells lead to it. */
    int64_t *costs;
} Graph;

/* `band` marks the vertices of the slab that get their arcs and costs, or is NULL for all.
 * Collective. */
Status graph_of_vertices(Pool *pool, const Mesh *mesh, CostModel cost, const bool *band,
                         Graph *graph);

/* `clusters` has the node of each vertex of the slab. Collective. */
Status graph_of_clusters(Pool *pool, const Mesh *mesh, CostModel cost, const int *clusters,
                         int cluster_count, Graph *graph);

/* Both give the part of each of this rank's nodes. METIS gets the whole graph on rank 0, and counts
 * a neighbour's links only if `weighted`. Collective. */
Status split_with_metis(const Graph *graph, int parts, bool weighted, int *node_parts);
Status split_with_scotch(const Graph *graph, int parts, int *node_parts);

/* A divisor that brings a total into the indices of either. */
static inline int64_t shrinking_divisor(int64_t total) {
    return total / (1 << 29) + 1;
}

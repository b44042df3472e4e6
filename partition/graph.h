/* The vertex graph of a whole mesh, on rank 0, as METIS takes it. */
#pragma once

#include "partition/partition.h"

#include <metis.h>

typedef struct Graph {
    idx_t vertex_count; /* 0 on the other ranks. */
    idx_t *start, *neighbours, *costs;
} Graph;

/* Vertices are in file order. Collective. */
Status graph_gather(Pool *pool, const Mesh *mesh, CostModel cost, Graph *graph);

/* The nodes that the ranks run on. All collective. */
#pragma once

#include "base/pool.h"

/* What one rank may use in all, with what it holds now: its share of the tightest node's free
 * memory, within any limit of its control group or on its address space. */
int64_t available_bytes_per_rank(MPI_Comm comm);

/* The fewest ranks that any node has. */
int fewest_ranks_on_a_node(MPI_Comm comm);

/* An array that the ranks of a node hold once, in shared memory. Where that cannot be had, each
 * holds its own, with a warning. It is no MPI window, since some of MPI's one-sided components,
 * such as UCX's, cannot make a shared one. */
typedef struct NodeArray {
    MPI_Comm holders; /* The ranks that see this copy. */
    void *data;       /* Aligned to a page; NULL before the creation. */
    int64_t bytes;
} NodeArray;

Status node_array_create(MPI_Comm comm, int64_t bytes, NodeArray *array);

/* Each rank has written its own run of bytes, and the runs follow each other in rank order from 0.
 * Afterwards every node has them all. */
Status node_array_complete(MPI_Comm comm, const NodeArray *array, void *data, int64_t own_bytes);

void node_array_release(NodeArray *array);

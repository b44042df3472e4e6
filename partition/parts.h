/* The connected parts of a mesh, numbered alike on all ranks in the order of their first vertices.
 */
#pragma once

#include "partition/topology.h"

typedef struct Parts {
    LocalIndex count;
    LocalIndex *of_vertex;       /* Owned or ghost; -1 for a vertex in no row. */
    GlobalIndex *first_vertices; /* File indices. */
} Parts;

/* Each row connects its vertices.  Collective.
 */
Status parts_create(Pool *pool, const Domain *domain, const RowList *rows, Parts *parts);

/* Sums a table of `width` values for each part over the ranks. Collective. */
static inline void sum_over_parts(const Domain *domain, const Parts *parts, int width,
                                  void *table) {
    MPI_Allreduce(MPI_IN_PLACE, table, width * parts->count, MPI_DOUBLE, MPI_SUM, domain->comm);
}

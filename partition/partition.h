/* Decides which rank owns which vertex. */
#pragma once

#include "partition/domain.h"

/* The work that a vertex brings its owner in one iteration, in units of about 4 ns: some for
 * itself, and some for each corner of a cell that lies in it. */
typedef struct CostModel {
    int per_vertex, per_corner;
} CostModel;

/* Fitting a surface costs a closest point for each vertex; in elasticity the cells dominate. */
#define SURFACE_FIT_COST ((CostModel){.per_vertex = 20, .per_corner = 2})
#define ELASTIC_COST ((CostModel){.per_vertex = 10, .per_corner = 2})

/* Balances the cost over the parts and cuts few edges. parts_of_slab gets the part of each vertex
 * of the mesh's slab. Collective. */
Status partition_vertices(const Mesh *mesh, int parts, CostModel cost, int *parts_of_slab);

/* Partitions over the mesh's ranks and migrates. Collective. */
Status distribute_mesh(const Mesh *mesh, CostModel cost, Domain *domain);

/* The public functions that describe a mesh and its partition. */
#include "base/ranks.h"
#include "partition/defects.h"
#include "partition/graph.h"
#include "partition/parts.h"
#include "partition/topology.h"

#include <string.h>

static void count_cells(const Mesh *mesh, AndiamoMeshInfo *info) {
    info->lines = mesh_count_cells(mesh, LINES, 2, 2);
    info->triangles = mesh_count_cells(mesh, POLYGONS, 3, 3);
    info->quads = mesh_count_cells(mesh, POLYGONS, 4, 4);
    info->larger_polygons = mesh_count_cells(mesh, POLYGONS, 5, MAX_CELL_SIZE);
    info->tetrahedra = mesh_count_cells(mesh, TETRAHEDRA, 4, 4);
}

AndiamoStatus andiamo_mesh_info(const AndiamoMesh *mesh, AndiamoMeshInfo *info) {
    SCRATCH(scratch);
    SCOPED(domain_release) Domain domain = {0};
    Stars stars;
    Edges edges;
    Defects defects;
    Parts parts;
    TRY(domain_create(mesh, NULL, &domain));
    TRY_COLLECTIVE(mesh->comm, stars_create(&scratch, &domain, NULL, &stars));
    TRY(edges_create(&scratch, &domain, &stars, &edges));
    TRY(find_defects(&scratch, &domain, &defects));
    RowList rows = rows_of_cells(&domain, NULL);
    TRY(parts_create(&scratch, &domain, &rows, &parts));

    *info = (AndiamoMeshInfo){.edges = edges.total,
                              .boundary_edges = edges.lone_total,
                              .parts = parts.count,
                              .mean_edge_length = edges.mean_length};
    for (int kind = 0; kind < DEFECT_KINDS; kind++) {
        info->defects[kind] = defects.tallies[kind].count;
        info->first_defects[kind] = info->defects[kind] > 0 ? defects.tallies[kind].first : -1;
    }
    Box bounds = mesh_bounds(mesh);
    memcpy(info->low, bounds.low.at, sizeof info->low);
    memcpy(info->high, bounds.high.at, sizeof info->high);
    count_cells(mesh, info);
    return ANDIAMO_OK;
}

static Status assess(const Mesh *mesh, CostModel cost, int parts, const int *part_of,
                     AndiamoPartitionReport *report) {
    SCRATCH(scratch);
    Graph graph;
    TRY(graph_of_vertices(&scratch, mesh, cost, NULL, &graph));
    int64_t arcs = graph.start[graph.nodes.count], cut_arcs = 0, total_cost = 0, highest_cost = 0;
    int64_t *sizes = NEW_ZEROED(&scratch, int64_t, parts),
            *costs = NEW_ZEROED(&scratch, int64_t, parts);
    int *far_parts = NEW(&scratch, int, arcs);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(slab_fetch(&graph.nodes, part_of, sizeof(int), graph.neighbours, arcs, far_parts));
    for (LocalIndex vertex = 0; vertex < graph.nodes.count; vertex++) {
        sizes[part_of[vertex]]++;
        costs[part_of[vertex]] += graph.costs[vertex];
        for (int64_t k = graph.start[vertex]; k < graph.start[vertex + 1]; k++)
            cut_arcs += far_parts[k] != part_of[vertex];
    }
    MPI_Allreduce(MPI_IN_PLACE, sizes, parts, MPI_INT64_T, MPI_SUM, mesh->comm);
    MPI_Allreduce(MPI_IN_PLACE, costs, parts, MPI_INT64_T, MPI_SUM, mesh->comm);
    report->fewest_vertices = report->most_vertices = sizes[0];
    for (int part = 0; part < parts; part++) {
        report->fewest_vertices = SMALLER(report->fewest_vertices, sizes[part]);
        report->most_vertices = LARGER(report->most_vertices, sizes[part]);
        highest_cost = LARGER(highest_cost, costs[part]);
        total_cost += costs[part];
    }
    report->edges = total_count(mesh->comm, arcs) / 2;
    report->cut_edges = total_count(mesh->comm, cut_arcs) / 2;
    report->imbalance = (double)highest_cost * parts / (double)LARGER(total_cost, 1);
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_mesh_partition(AndiamoMesh *mesh, int parts, AndiamoPartitionReport *report) {
    if (parts < 1)
        return BAD_INPUT("the number of parts must be at least 1, not %d", parts);
    SCRATCH(scratch);
    CostModel cost = mesh->kind == TETRAHEDRA ? ELASTIC_COST : SURFACE_FIT_COST;
    int *part_of = NEW(&scratch, int, mesh->vertices.count);
    double *field = NULL;
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(partition_vertices(mesh, parts, cost, part_of));
    TRY(mesh_field(mesh, "part", ON_VERTICES, &field));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        field[vertex] = part_of[vertex];
    return assess(mesh, cost, parts, part_of, report);
}

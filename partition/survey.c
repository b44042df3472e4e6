/* The public functions that describe a mesh and its partition. */
#include "base/ranks.h"
#include "partition/partition.h"
#include "partition/topology.h"

#include <string.h>

static void count_cells(const Mesh *mesh, AndiamoMeshInfo *info) {
    if (mesh->kind == TETRAHEDRA) {
        info->tetrahedra = mesh->cells.total;
        return;
    }
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        info->triangles += mesh_cell_size(mesh, cell) == 3;
        info->quads += mesh_cell_size(mesh, cell) == 4;
    }
    info->triangles = total_count(mesh->comm, info->triangles);
    info->quads = total_count(mesh->comm, info->quads);
    info->larger_polygons = mesh->cells.total - info->triangles - info->quads;
}

AndiamoStatus andiamo_mesh_info(const AndiamoMesh *mesh, AndiamoMeshInfo *info) {
    SCRATCH(scratch);
    SCOPED(domain_release) Domain domain = {0};
    Stars stars;
    Edges edges;
    TRY(domain_create(mesh, NULL, &domain));
    TRY_ALL(mesh->comm, stars_create(&scratch, &domain, &stars));
    TRY(edges_create(&scratch, &domain, &stars, &edges));
    int64_t unused = 0;
    for (LocalIndex vertex = 0; vertex < domain.owned_count; vertex++)
        unused += stars.start[vertex] == stars.start[vertex + 1];

    *info = (AndiamoMeshInfo){.edges = edges.total,
                              .boundary_edges = mesh->kind == POLYGONS ? edges.lone_total : 0,
                              .unused_vertices = total_count(mesh->comm, unused),
                              .mean_edge_length = edges.mean_length};
    Box bounds = mesh_bounds(mesh);
    memcpy(info->low, bounds.low.at, sizeof info->low);
    memcpy(info->high, bounds.high.at, sizeof info->high);
    count_cells(mesh, info);
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_mesh_partition(AndiamoMesh *mesh, int parts, AndiamoPartitionReport *report) {
    if (parts < 1)
        return BAD_INPUT("the number of parts must be at least 1, not %d", parts);
    SCRATCH(scratch);
    int *part_of = NEW(&scratch, int, mesh->vertices.count);
    double *field = NULL;
    TRY_ALL(mesh->comm, pool_status(&scratch));
    TRY(partition_vertices(mesh, parts, mesh->kind == TETRAHEDRA ? ELASTIC_COST : SURFACE_FIT_COST,
                           part_of, report));
    TRY(mesh_field(mesh, "part", ON_VERTICES, &field));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        field[vertex] = part_of[vertex];
    return ANDIAMO_OK;
}

#include "mesh/join.h"

#include "base/ranks.h"

static Status fill_joined(int count, Mesh *const *meshes, Mesh *joined) {
    SCRATCH(scratch);
    GlobalIndex first_vertex = 0, first_cell = 0;
    int64_t cell_count = 0, corner_count = 0;
    for (int i = 0; i < count; i++) {
        first_vertex += meshes[i]->vertices.total, first_cell += meshes[i]->cells.total;
        cell_count += meshes[i]->cells.count, corner_count += mesh_corner_count(meshes[i]);
    }
    TRY(mesh_allocate(joined, POLYGONS, first_vertex, first_cell));
    CellList cells = {0, NEW(&scratch, GlobalIndex, cell_count), NEW(&scratch, int64_t, cell_count),
                      NEW(&scratch, GlobalIndex, corner_count)};
    uint8_t *kinds = NEW(&scratch, uint8_t, cell_count),
            *slab_kinds = NEW(&scratch, uint8_t, joined->cells.count);
    TRY_COLLECTIVE(joined->comm, pool_status(&scratch));

    GlobalIndex *corner = cells.corners;
    first_vertex = first_cell = 0;
    for (int i = 0; i < count; i++) {
        const Mesh *mesh = meshes[i];
        TRY(slab_store_run(&joined->vertices, joined->points, sizeof(Vec3),
                           first_vertex + mesh->vertices.first, mesh->vertices.count,
                           mesh->points));
        for (LocalIndex cell = 0; cell < mesh->cells.count; cell++, cells.count++) {
            cells.indices[cells.count] = first_cell + mesh->cells.first + cell;
            cells.sizes[cells.count] = mesh_cell_size(mesh, cell);
            kinds[cells.count] = (uint8_t)mesh_cell_kind(mesh, cell);
        }
        for (int64_t k = 0; k < mesh_corner_count(mesh); k++)
            *corner++ = first_vertex + mesh->corners[k];
        first_vertex += mesh->vertices.total, first_cell += mesh->cells.total;
    }
    TRY(mesh_set_cells(joined, cells));
    TRY(slab_store(&joined->cells, slab_kinds, 1, cells.indices, cells.count, kinds));
    return mesh_set_kinds(joined, joined->cells.count, slab_kinds);
}

Status mesh_join(const char *name, int count, Mesh *const *meshes, Mesh **joined) {
    TRY(mesh_create(meshes[0]->comm, name, joined));
    return mesh_deliver(fill_joined(count, meshes, *joined), joined);
}

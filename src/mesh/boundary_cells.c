#include "base/ranks.h"
#include "mesh/mesh.h"

#include <string.h>

/* For each corner of this rank's cells: whether its vertex belongs to a tetrahedron. */
static Status find_solid_corners(const Mesh *mesh, bool *solid) {
    SCRATCH(scratch);
    bool *of_vertices = NEW_ZEROED(&scratch, bool, mesh->vertices.count);
    GlobalIndex *listed = NEW(&scratch, GlobalIndex, mesh_corner_count(mesh));
    int64_t count = 0;
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++)
        for (int k = 0; k < 4 && mesh_cell_kind(mesh, cell) == TETRAHEDRA; k++)
            solid[count] = true, listed[count++] = mesh->corners[mesh->cell_start[cell] + k];
    TRY(slab_store(&mesh->vertices, of_vertices, sizeof(bool), listed, count, solid));
    return slab_fetch(&mesh->vertices, of_vertices, sizeof(bool), mesh->corners,
                      mesh_corner_count(mesh), solid);
}

/* Packs the kept cells at the front of the mesh's own arrays, and lists their sizes. */
static int64_t pack_kept_cells(Mesh *mesh, const bool *solid, int64_t *sizes) {
    int64_t count = 0, corners = 0;
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        int64_t first = mesh->cell_start[cell], size = mesh_cell_size(mesh, cell);
        if (mesh->cell_kinds[cell] != TETRAHEDRA && !memchr(solid + first, false, (size_t)size))
            continue;
        memmove(mesh->corners + corners, mesh->corners + first, (size_t)size * sizeof(GlobalIndex));
        for (Field *field = mesh->fields; field < mesh->fields + mesh->field_count; field++)
            if (field->location == ON_CELLS)
                field->values[count] = field->values[cell];
        mesh->cell_kinds[count] = mesh->cell_kinds[cell];
        sizes[count++] = size;
        corners += size;
    }
    return count;
}

Status mesh_drop_boundary_cells(Mesh *mesh) {
    SCRATCH(scratch);
    if (!mesh_has(mesh, TETRAHEDRA) || !is_mixed(mesh->kinds))
        return ANDIAMO_OK;
    bool *solid = NEW(&scratch, bool, mesh_corner_count(mesh));
    CellList kept = {.sizes = NEW(&scratch, int64_t, mesh->cells.count), .corners = mesh->corners};
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(find_solid_corners(mesh, solid));
    kept.count = pack_kept_cells(mesh, solid, kept.sizes);
    kept.indices = list_run(&scratch, count_before(mesh->comm, kept.count), kept.count);

    pool_free(&mesh->memory, mesh->cell_start);
    TRY(slab_split(mesh->comm, total_count(mesh->comm, kept.count), &mesh->cells));
    mesh->cell_start = NEW_ZEROED(&mesh->memory, int64_t, mesh->cells.count + 1);
    TRY_COLLECTIVE(mesh->comm, pools_status(&scratch, &mesh->memory));
    TRY(mesh_set_cells(mesh, kept));
    pool_free(&mesh->memory, kept.corners);
    for (Field *field = mesh->fields; field < mesh->fields + mesh->field_count; field++) {
        if (field->location != ON_CELLS)
            continue;
        const double *packed = field->values;
        field->values = NEW(&mesh->memory, double, mesh->cells.count);
        TRY_COLLECTIVE(mesh->comm, pool_status(&mesh->memory));
        TRY(slab_store(&mesh->cells, field->values, sizeof(double), kept.indices, kept.count,
                       packed));
    }
    return mesh_set_kinds(mesh, kept.count, mesh->cell_kinds);
}

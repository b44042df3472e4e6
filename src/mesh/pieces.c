/* Meshes from and to the caller's arrays. */
#include "base/ranks.h"
#include "mesh/mesh.h"

#include <inttypes.h>

static Status check_cells(const Mesh *mesh, const AndiamoMeshPiece *piece, CellList cells,
                          uint8_t *kinds) {
    for (int64_t cell = 0; cell < cells.count; cell++) {
        int64_t start = piece->cell_starts[cell],
                size = cells.sizes[cell] = piece->cell_starts[cell + 1] - start;
        uint8_t kind = kinds[cell] = piece->cell_kinds   ? piece->cell_kinds[cell]
                                     : size == 2         ? LINES
                                     : piece->tetrahedra ? TETRAHEDRA
                                                         : POLYGONS;
        if (kind > LINES)
            return BAD_INPUT("%s: cell %" PRId64 ": there is no kind of cell %d", mesh->name,
                             cells.indices[cell], kind);
        if (piece->cell_starts[0] != 0 || (kind == POLYGONS ? size < 3 || size > MAX_CELL_SIZE
                                                            : size != cell_dimension(kind) + 1))
            return BAD_INPUT("%s: cell %" PRId64 " has %" PRId64 " vertices, from corner %" PRId64
                             "; a line has 2, a tetrahedron 4, and a polygon 3 to %d",
                             mesh->name, cells.indices[cell], size, start, MAX_CELL_SIZE);
        for (int64_t k = start; k < start + size; k++)
            if (piece->corners[k] < 0 || piece->corners[k] >= mesh->vertices.total)
                return BAD_INPUT("%s: cell %" PRId64 ": the vertex index %" PRId64
                                 " is out of range; there are %" PRId64 " vertices",
                                 mesh->name, cells.indices[cell], piece->corners[k],
                                 mesh->vertices.total);
    }
    return ANDIAMO_OK;
}

static Status fill_mesh(const AndiamoMeshPiece *piece, Mesh *mesh) {
    SCRATCH(scratch);
    MPI_Comm comm = mesh->comm;
    int64_t vertices = total_count(comm, piece->vertex_count);
    if (total_count(comm, piece->vertex_count < 0 || piece->cell_count < 0) > 0 || vertices == 0)
        return BAD_INPUT("%s: holds no vertices, or a negative count", mesh->name);
    TRY(mesh_allocate(mesh, POLYGONS, vertices, total_count(comm, piece->cell_count)));
    TRY(slab_store_run(&mesh->vertices, mesh->points, sizeof(Vec3),
                       count_before(comm, piece->vertex_count), piece->vertex_count,
                       piece->points));
    TRY_COLLECTIVE(comm, mesh_check_points(mesh));
    CellList cells = {piece->cell_count,
                      list_run(&scratch, count_before(comm, piece->cell_count), piece->cell_count),
                      NEW(&scratch, int64_t, piece->cell_count), (GlobalIndex *)piece->corners};
    uint8_t *kinds = NEW(&scratch, uint8_t, piece->cell_count);
    TRY_COLLECTIVE(comm, pool_status(&scratch));
    TRY_COLLECTIVE(comm, check_cells(mesh, piece, cells, kinds));
    TRY(mesh_set_cells(mesh, cells));
    return mesh_set_kinds(mesh, cells.count, kinds);
}

AndiamoStatus andiamo_mesh_create(MPI_Comm comm, const AndiamoMeshPiece *piece,
                                  AndiamoMesh **mesh) {
    TRY(mesh_create(comm, "the mesh", mesh));
    return mesh_deliver(fill_mesh(piece, *mesh), mesh);
}

AndiamoMeshPiece andiamo_mesh_piece(const AndiamoMesh *mesh) {
    return (AndiamoMeshPiece){
        mesh->vertices.count, (const double *)mesh->points, mesh->cells.count, mesh->cell_start,
        mesh->corners,        mesh->kind == TETRAHEDRA,     mesh->cell_kinds};
}

AndiamoStatus andiamo_mesh_get_points(const AndiamoMesh *mesh, int64_t first, int64_t count,
                                      double *points) {
    SCRATCH(scratch);
    if (total_count(mesh->comm, first < 0 || count < 0 || count > mesh->vertices.total - first) > 0)
        return BAD_INPUT("%s: has only the vertices 0 to %" PRId64, mesh->name,
                         mesh->vertices.total - 1);
    GlobalIndex *indices = list_run(&scratch, first, count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    return slab_fetch(&mesh->vertices, mesh->points, sizeof(Vec3), indices, count, points);
}

AndiamoStatus andiamo_mesh_set_points(AndiamoMesh *mesh, int64_t count, const double *points) {
    int64_t total = total_count(mesh->comm, count), faults = 0;
    if (total != mesh->vertices.total || total_count(mesh->comm, count < 0) > 0)
        return BAD_INPUT("%s: has %" PRId64 " vertices, but there are %" PRId64 " points",
                         mesh->name, mesh->vertices.total, total);
    for (int64_t i = 0; i < 3 * count; i++)
        faults += !is_coordinate(points[i]);
    if (total_count(mesh->comm, faults) > 0)
        return BAD_INPUT("%s: points must be finite, and within %g", mesh->name, MAX_COORDINATE);
    return slab_store_run(&mesh->vertices, mesh->points, sizeof(Vec3),
                          count_before(mesh->comm, count), count, points);
}

AndiamoField andiamo_mesh_field(const AndiamoMesh *mesh, int index) {
    if (index < 0 || index >= mesh->field_count)
        return (AndiamoField){0};
    const Field *field = &mesh->fields[index];
    return (AndiamoField){field->name, field->location == ON_CELLS, field->values,
                          field->components};
}

AndiamoStatus andiamo_mesh_set_field(AndiamoMesh *mesh, const char *name, int64_t count,
                                     const double *values) {
    int64_t total = total_count(mesh->comm, count);
    double *field = NULL;
    if (total != mesh->vertices.total || total_count(mesh->comm, count < 0) > 0)
        return BAD_INPUT("%s: has %" PRId64 " vertices, but '%s' has %" PRId64 " values",
                         mesh->name, mesh->vertices.total, name, total);
    TRY(mesh_field(mesh, name, ON_VERTICES, &field));
    return slab_store_run(&mesh->vertices, field, sizeof *field, count_before(mesh->comm, count),
                          count, values);
}

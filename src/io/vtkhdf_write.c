#include "base/ranks.h"
#include "io/formats.h"
#include "io/vtkhdf.h"

static Status write_table(Archive *archive, Rows rows, GlobalIndex total, const void *values) {
    TRY(archive_add_table(archive, rows, total));
    return archive_write(archive, rows, values);
}

static Status write_count(Archive *archive, const char *name, int64_t count) {
    return write_table(archive, (Rows){name, INTEGERS, 0, 0, rank_of(archive->comm) == 0}, 1,
                       &count);
}

static Status write_header(Archive *archive) {
    TRY(archive_add_group(archive, "/Andiamo"));
    TRY(archive_set_integers(archive, "/Andiamo", "FormatVersion", 1, (int64_t[]){FORMAT_VERSION}));
    TRY(archive_add_group(archive, vtkhdf_field_group(ON_VERTICES)));
    TRY(archive_add_group(archive, vtkhdf_field_group(ON_CELLS)));
    TRY(archive_set_integers(archive, "/VTKHDF", "Version", 2, (int64_t[]){1, 0}));
    return archive_set_text(archive, "/VTKHDF", "Type", "UnstructuredGrid");
}

Status vtkhdf_write_cells(Archive *archive, const Mesh *mesh) {
    SCRATCH(scratch);
    const Slab *cells = &mesh->cells;
    int64_t corners = mesh_corner_count(mesh), first_corner = count_before(mesh->comm, corners);
    int64_t corner_total = total_count(mesh->comm, corners);
    int64_t *offsets = NEW(&scratch, int64_t, cells->count + 1);
    uint8_t *types = NEW(&scratch, uint8_t, cells->count);
    TRY_ALL(mesh->comm, pool_status(&scratch));
    for (LocalIndex cell = 0; cell <= cells->count; cell++)
        offsets[cell] = first_corner + mesh->cell_start[cell];
    for (LocalIndex cell = 0; cell < cells->count; cell++)
        types[cell] = vtk_cell_type(mesh->kind, mesh_cell_size(mesh, cell));
    bool is_last = rank_of(mesh->comm) == size_of(mesh->comm) - 1;

    TRY(write_header(archive));
    TRY(write_count(archive, "/VTKHDF/NumberOfPoints", mesh->vertices.total));
    TRY(write_count(archive, "/VTKHDF/NumberOfCells", cells->total));
    TRY(write_count(archive, "/VTKHDF/NumberOfConnectivityIds", corner_total));
    TRY(write_table(archive, (Rows){"/VTKHDF/Types", BYTES, 0, cells->first, cells->count},
                    cells->total, types));
    TRY(write_table(archive,
                    (Rows){"/VTKHDF/Offsets", INTEGERS, 0, cells->first, cells->count + is_last},
                    cells->total + 1, offsets));
    return write_table(archive, (Rows){"/VTKHDF/Connectivity", INTEGERS, 0, first_corner, corners},
                       corner_total, mesh->corners);
}

Status vtkhdf_write_mesh(Archive *archive, const Mesh *mesh) {
    const Slab *vertices = &mesh->vertices;
    TRY(vtkhdf_write_cells(archive, mesh));
    TRY(write_table(archive, (Rows){"/VTKHDF/Points", REALS, 3, vertices->first, vertices->count},
                    vertices->total, mesh->points));
    for (const Field *field = mesh->fields; field < mesh->fields + mesh->field_count; field++) {
        const Slab *slab = mesh_slab(mesh, field->location);
        char name[2 * MAX_FIELD_NAME];
        snprintf(name, sizeof name, "%s/%.*s", vtkhdf_field_group(field->location), MAX_FIELD_NAME,
                 field->name);
        TRY(write_table(archive, (Rows){name, REALS, 0, slab->first, slab->count}, slab->total,
                        field->values));
    }
    return ANDIAMO_OK;
}

Status write_vtkhdf(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    (void)options;
    SCOPED(archive_release) Archive archive = {0};
    TRY(archive_create(&archive, mesh->comm, path));
    TRY(vtkhdf_write_mesh(&archive, mesh));
    return archive_commit(&archive);
}

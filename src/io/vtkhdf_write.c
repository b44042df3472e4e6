#include "base/ranks.h"
#include "io/formats.h"
#include "io/vtkhdf.h"

static Status write_count(Archive *archive, const char *name, int64_t count) {
    return archive_write_table(archive, (Rows){name, INTEGERS, 0, 0, rank_of(archive->comm) == 0},
                               1, &count);
}

Status vtkhdf_write_header(Archive *archive, bool temporal) {
    TRY(archive_add_group(archive, "/VTKHDF"));
    TRY(archive_set_integers(archive, "/VTKHDF", "Version", 2, (int64_t[]){temporal ? 2 : 1, 0}));
    TRY(archive_set_text(archive, "/VTKHDF", "Type", "UnstructuredGrid"));
    TRY(archive_add_group(archive, "/Andiamo"));
    return archive_set_integers(archive, "/Andiamo", "FormatVersion", 1,
                                (int64_t[]){FORMAT_VERSION});
}

Status vtkhdf_add_field_groups(Archive *archive, const char *group) {
    TRY(archive_add_group(archive, MEMBER(group, field_group(ON_VERTICES))));
    return archive_add_group(archive, MEMBER(group, field_group(ON_CELLS)));
}

Status vtkhdf_write_types(Archive *archive, const char *group, const Mesh *mesh) {
    SCRATCH(scratch);
    const Slab *cells = &mesh->cells;
    uint8_t *types = NEW(&scratch, uint8_t, cells->count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    for (LocalIndex cell = 0; cell < cells->count; cell++)
        types[cell] = vtk_type_of(mesh, cell);
    return archive_write_table(archive,
                               (Rows){MEMBER(group, "Types"), BYTES, 0, cells->first, cells->count},
                               cells->total, types);
}

Status vtkhdf_write_cells(Archive *archive, const char *group, const Mesh *mesh) {
    SCRATCH(scratch);
    const Slab *cells = &mesh->cells;
    int64_t corners = mesh_corner_count(mesh), first_corner = count_before(mesh->comm, corners);
    int64_t corner_total = total_count(mesh->comm, corners);
    int64_t *offsets = NEW(&scratch, int64_t, cells->count + 1);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    for (LocalIndex cell = 0; cell <= cells->count; cell++)
        offsets[cell] = first_corner + mesh->cell_start[cell];
    bool is_last = rank_of(mesh->comm) == size_of(mesh->comm) - 1;

    TRY(write_count(archive, MEMBER(group, "NumberOfPoints"), mesh->vertices.total));
    TRY(write_count(archive, MEMBER(group, "NumberOfCells"), cells->total));
    TRY(write_count(archive, MEMBER(group, "NumberOfConnectivityIds"), corner_total));
    TRY(vtkhdf_write_types(archive, group, mesh));
    TRY(archive_write_table(
        archive,
        (Rows){MEMBER(group, "Offsets"), INTEGERS, 0, cells->first, cells->count + is_last},
        cells->total + 1, offsets));
    return archive_write_table(
        archive, (Rows){MEMBER(group, "Connectivity"), INTEGERS, 0, first_corner, corners},
        corner_total, mesh->corners);
}

Status vtkhdf_write_field(Archive *archive, const char *group, const Mesh *mesh,
                          const Field *field) {
    const Slab *slab = mesh_slab(mesh, field->location);
    const char *name = MEMBER(MEMBER(group, field_group(field->location)), field->name);
    return archive_write_table(archive,
                               (Rows){name, REALS, field_columns(field), slab->first, slab->count},
                               slab->total, field->values);
}

Status vtkhdf_write_mesh(Archive *archive, const char *group, const Mesh *mesh) {
    const Slab *vertices = &mesh->vertices;
    TRY(vtkhdf_add_field_groups(archive, group));
    TRY(vtkhdf_write_cells(archive, group, mesh));
    TRY(archive_write_table(
        archive, (Rows){MEMBER(group, "Points"), REALS, 3, vertices->first, vertices->count},
        vertices->total, mesh->points));
    for (int i = 0; i < mesh->field_count; i++)
        TRY(vtkhdf_write_field(archive, group, mesh, &mesh->fields[i]));
    return ANDIAMO_OK;
}

Status vtkhdf_write_visible(Archive *archive, const Mesh *mesh,
                            const AndiamoWriteOptions *options) {
    int64_t most = mesh->cells.total > 0 ? mesh->cells.total : mesh->vertices.total;
    int64_t parts = options ? SMALLER(options->parts, most) : 1;
    TRY(vtkhdf_write_header(archive, false));
    if (mesh->texture)
        TRY(vtkhdf_write_mesh(archive, TEXTURE_GROUP, mesh->texture));
    return parts > 1 ? vtkhdf_write_parts(archive, mesh, parts)
                     : vtkhdf_write_mesh(archive, "/VTKHDF", mesh);
}

Status write_vtkhdf(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    SCOPED(archive_release) Archive archive = {0};
    TRY(archive_create(&archive, mesh->comm, path));
    TRY(vtkhdf_write_visible(&archive, mesh, options));
    return archive_commit(&archive);
}

#include "base/ranks.h"
#include "io/formats.h"
#include "io/vtkhdf.h"

/* VTK keeps the cells of polygonal data in a group of their own, and without types. */
typedef struct Contents {
    const char *group;
    MemberName offsets, connectivity;
    bool has_types;
    GlobalIndex vertex_count, cell_count, corner_count;
    GlobalIndex first_point; /* Of the frame that is read. */
    CellKind kind;
} Contents;

Status vtkhdf_check_header(const Archive *archive) {
    int64_t version[2];
    if (!archive_has(archive, "/VTKHDF"))
        return BAD_INPUT("%s: is not a VTKHDF file: it has no group /VTKHDF", archive->path);
    TRY(archive_get_integers(archive, "/VTKHDF", "Version", 2, version));
    if (version[0] > 2)
        return BAD_INPUT("%s: has VTKHDF version %" PRId64 "; this release reads 1 and 2",
                         archive->path, version[0]);
    if (!archive_has(archive, "/Andiamo"))
        return ANDIAMO_OK;
    TRY(archive_get_integers(archive, "/Andiamo", "FormatVersion", 1, version));
    if (version[0] > FORMAT_VERSION)
        return BAD_INPUT("%s: has format version %" PRId64 ", from a newer Andiamo; this release "
                         "reads up to version %d",
                         archive->path, version[0], FORMAT_VERSION);
    return ANDIAMO_OK;
}

static Status read_integer(const Archive *archive, const char *name, GlobalIndex row,
                           int64_t *value) {
    return archive_read(archive, (Rows){name, INTEGERS, 0, row, 1}, value);
}

static Status locate_points(const Archive *archive, Contents *contents) {
    GlobalIndex pieces = 0, stored = 0, frames = 0;
    TRY(archive_count_rows(archive, MEMBER(contents->group, "NumberOfPoints"), 0, &pieces));
    if (pieces != 1)
        return BAD_INPUT("%s: has %" PRId64 " pieces; merge them into one", archive->path, pieces);
    TRY(read_integer(archive, MEMBER(contents->group, "NumberOfPoints"), 0,
                     &contents->vertex_count));
    if (archive_has(archive, MEMBER(contents->group, "Steps"))) {
        TRY(archive_get_integers(archive, MEMBER(contents->group, "Steps"), "NSteps", 1, &frames));
        TRY(read_integer(archive, MEMBER(contents->group, "Steps/PointOffsets"),
                         LARGER(frames, 0) - 1, &contents->first_point));
    }
    TRY(archive_count_rows(archive, MEMBER(contents->group, "Points"), 3, &stored));
    if (contents->vertex_count < 0 || contents->first_point < 0 ||
        contents->vertex_count > stored - contents->first_point)
        return BAD_INPUT("%s: announces %" PRId64 " points, but holds %" PRId64, archive->path,
                         contents->vertex_count, stored);
    return ANDIAMO_OK;
}

static Status survey(const Archive *archive, const char *group, Contents *contents) {
    *contents =
        (Contents){.group = group, .has_types = !archive_has(archive, MEMBER(group, "Polygons"))};
    const char *cells = contents->has_types ? group : MEMBER(group, "Polygons");
    join_name(&contents->offsets, cells, "Offsets");
    join_name(&contents->connectivity, cells, "Connectivity");
    TRY(locate_points(archive, contents));
    TRY(archive_count_rows(archive, contents->offsets.text, 0, &contents->cell_count));
    TRY(archive_count_rows(archive, contents->connectivity.text, 0, &contents->corner_count));
    contents->cell_count = LARGER(contents->cell_count - 1, 0);
    int64_t first_type = VTK_POLYGON;
    if (contents->has_types && contents->cell_count > 0)
        TRY(read_integer(archive, MEMBER(group, "Types"), 0, &first_type));
    contents->kind = first_type == VTK_TETRAHEDRON ? TETRAHEDRA : POLYGONS;
    return ANDIAMO_OK;
}

Status vtkhdf_read_points(const Archive *archive, const char *name, GlobalIndex first, Mesh *mesh) {
    const Slab *slab = &mesh->vertices;
    TRY(archive_read(archive, (Rows){name, REALS, 3, first + slab->first, slab->count},
                     mesh->points));
    return mesh_check_points(mesh);
}

static Status read_corners(const Archive *archive, const Contents *contents, Mesh *mesh) {
    const Slab *slab = &mesh->cells;
    int64_t *start = mesh->cell_start;
    if (slab->count > 0)
        TRY(archive_read(archive,
                         (Rows){contents->offsets.text, INTEGERS, 0, slab->first, slab->count + 1},
                         start));
    for (LocalIndex cell = 0; cell < slab->count; cell++)
        if (start[cell] < 0 || start[cell + 1] > contents->corner_count ||
            start[cell + 1] < start[cell] || start[cell + 1] - start[cell] < 3 ||
            start[cell + 1] - start[cell] > MAX_CELL_SIZE)
            return BAD_INPUT("%s: cell %" PRId64 ": its offsets give no run of 3 to %d vertices",
                             archive->path, slab->first + cell, MAX_CELL_SIZE);
    int64_t first = start[0];
    for (LocalIndex cell = 0; cell <= slab->count; cell++)
        start[cell] -= first;
    mesh->corners = NEW(&mesh->memory, GlobalIndex, mesh_corner_count(mesh));
    TRY(pool_status(&mesh->memory));
    TRY(archive_read(
        archive, (Rows){contents->connectivity.text, INTEGERS, 0, first, mesh_corner_count(mesh)},
        mesh->corners));
    for (LocalIndex cell = 0; cell < slab->count; cell++)
        for (int64_t k = start[cell]; k < start[cell + 1]; k++)
            if (mesh->corners[k] < 0 || mesh->corners[k] >= mesh->vertices.total)
                return BAD_INPUT("%s: cell %" PRId64 ": the vertex index %" PRId64
                                 " is out of range; there are %" PRId64 " vertices",
                                 archive->path, slab->first + cell, mesh->corners[k],
                                 mesh->vertices.total);
    return ANDIAMO_OK;
}

static Status check_types(const Archive *archive, const char *name, const Mesh *mesh) {
    SCRATCH(scratch);
    const Slab *slab = &mesh->cells;
    uint8_t *types = NEW(&scratch, uint8_t, slab->count);
    TRY(pool_status(&scratch));
    TRY(archive_read(archive, (Rows){name, BYTES, 0, slab->first, slab->count}, types));
    for (LocalIndex cell = 0; cell < slab->count; cell++) {
        int size = mesh_cell_size(mesh, cell);
        bool fits = mesh->kind == TETRAHEDRA ? types[cell] == VTK_TETRAHEDRON && size == 4
                                             : types[cell] == VTK_POLYGON ||
                                                   types[cell] == vtk_cell_type(POLYGONS, size);
        if (!fits)
            return BAD_INPUT("%s: cell %" PRId64 " has VTK type %d and %d vertices; a mesh is all "
                             "polygons or all tetrahedra",
                             archive->path, slab->first + cell, types[cell], size);
    }
    return ANDIAMO_OK;
}

static Status read_fields(const Archive *archive, const char *parent, Location location,
                          Mesh *mesh) {
    const Slab *slab = mesh_slab(mesh, location);
    const char *group = MEMBER(parent, field_group(location));
    char member[MAX_FIELD_NAME];
    for (int i = 0; mesh->field_count < MAX_FIELDS / 2 &&
                    archive_member(archive, group, i, member, sizeof member);
         i++) {
        GlobalIndex rows = 0;
        double *values = NULL;
        const char *name = MEMBER(group, member);
        if (archive_count_rows(archive, name, 0, &rows) != ANDIAMO_OK || rows != slab->total)
            continue;
        TRY(mesh_field(mesh, member, location, &values));
        TRY_ALL(mesh->comm,
                archive_read(archive, (Rows){name, REALS, 0, slab->first, slab->count}, values));
    }
    return ANDIAMO_OK;
}

Status vtkhdf_read_fields(const Archive *archive, const char *group, Mesh *mesh) {
    TRY(read_fields(archive, group, ON_VERTICES, mesh));
    return read_fields(archive, group, ON_CELLS, mesh);
}

Status vtkhdf_read_mesh(const Archive *archive, const char *group, Mesh *mesh) {
    Contents contents;
    TRY_ALL(mesh->comm, survey(archive, group, &contents));
    TRY(mesh_allocate(mesh, contents.kind, contents.vertex_count, contents.cell_count));
    TRY_ALL(mesh->comm,
            vtkhdf_read_points(archive, MEMBER(group, "Points"), contents.first_point, mesh));
    TRY_ALL(mesh->comm, read_corners(archive, &contents, mesh));
    if (contents.has_types)
        TRY_ALL(mesh->comm, check_types(archive, MEMBER(group, "Types"), mesh));
    return vtkhdf_read_fields(archive, group, mesh);
}

Status read_vtkhdf(const char *path, Mesh *mesh) {
    SCOPED(archive_release) Archive archive = {0};
    TRY(archive_open(&archive, mesh->comm, path));
    TRY_ALL(mesh->comm, vtkhdf_check_header(&archive));
    return vtkhdf_read_mesh(&archive, "/VTKHDF", mesh);
}

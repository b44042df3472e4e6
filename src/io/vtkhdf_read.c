#include "base/ranks.h"
#include "io/formats.h"
#include "io/series.h"
#include "io/vtkhdf_layout.h"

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

Status vtkhdf_read_points(const Archive *archive, const char *name, GlobalIndex first, Mesh *mesh) {
    const Slab *slab = &mesh->vertices;
    TRY(archive_read(archive, (Rows){name, REALS, 3, first + slab->first, slab->count},
                     mesh->points));
    return mesh_check_points(mesh);
}

/* 0 for what the mesh does not get. Fields that describe the parts mean nothing once those are
 * joined, and another program's vectors, such as normals, nothing once the points have moved. */
static int count_components(const Layout *layout, Location location, const char *name) {
    if (strcmp(name, GHOST_FLAGS) == 0 ||
        (layout->part_starts.count >= 2 && strcmp(name, POINT_IDS) == 0))
        return 0;
    if (layout_has_field(layout, location, name, 0))
        return 1;
    for (int components = 3; components <= 6; components += 3)
        if (archive_has(layout->archive, "/Andiamo") &&
            layout_has_field(layout, location, name, components))
            return components;
    return 0;
}

/* `sources` has the stored row of each vertex or cell, or is NULL if they are the same. */
static Status read_field(const Layout *layout, Location location, const char *name,
                         const GlobalIndex *sources, Mesh *mesh) {
    int components = count_components(layout, location, name);
    if (components == 0)
        return ANDIAMO_OK;
    SCRATCH(scratch);
    const Slab *stored = &layout->slabs[location];
    double *buffer = NEW(&scratch, double, sources ? (int64_t)components * stored->count : 0);
    double *values = NULL;
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(mesh_wide_field(mesh, name, location, components, &values));
    TRY_COLLECTIVE(mesh->comm,
                   layout_read_field(layout, location, name, components > 1 ? components : 0, REALS,
                                     sources ? buffer : values));
    if (!sources)
        return ANDIAMO_OK;
    return slab_fetch(stored, buffer, components * sizeof *buffer, sources,
                      mesh_slab(mesh, location)->count, values);
}

static Status read_fields(const Layout *layout, Location location, const GlobalIndex *sources,
                          Mesh *mesh) {
    const Dataset *first = layout->datasets.items;
    const char *group = MEMBER(first->group.text, field_group(location));
    char name[MAX_FIELD_NAME];
    for (int i = 0; mesh->field_count < MAX_FIELDS / 2 &&
                    archive_member(layout->archive, group, i, name, sizeof name);
         i++)
        TRY(read_field(layout, location, name, sources, mesh));
    return ANDIAMO_OK;
}

Status vtkhdf_read_fields(const Archive *archive, const char *group, Mesh *mesh) {
    Dataset whole = {.step = -1, .count = {mesh->vertices.total, mesh->cells.total}};
    snprintf(whole.group.text, sizeof whole.group.text, "%s", group);
    Layout layout = {
        .archive = archive, .datasets = {&whole, 1, 1}, .slabs = {mesh->vertices, mesh->cells}};
    TRY(read_fields(&layout, ON_VERTICES, NULL, mesh));
    return read_fields(&layout, ON_CELLS, NULL, mesh);
}

/* Makes the corners count vertices instead of stored points. */
static Status renumber_corners(const Layout *layout, const Joining *joining, StoredCells *cells,
                               Pool *pool) {
    int64_t count = cells->start[layout->slabs[ON_CELLS].count];
    GlobalIndex *corners = NEW(pool, GlobalIndex, count);
    TRY_COLLECTIVE(layout->archive->comm, pool_status(pool));
    TRY(slab_fetch(&layout->slabs[ON_VERTICES], joining->vertices, sizeof *corners, cells->corners,
                   count, corners));
    pool_free(pool, cells->corners);
    cells->corners = corners;
    return ANDIAMO_OK;
}

/* Takes over the stored points. */
static Status adopt_points(const Layout *layout, const Joining *joining, Vec3 *stored, Mesh *mesh) {
    pool_free(&mesh->memory, mesh->points);
    mesh->points = joining->sources ? NEW(&mesh->memory, Vec3, mesh->vertices.count) : stored;
    TRY_COLLECTIVE(mesh->comm, pool_status(&mesh->memory));
    if (!joining->sources)
        return ANDIAMO_OK;
    TRY(slab_fetch(&layout->slabs[ON_VERTICES], stored, sizeof *stored, joining->sources,
                   mesh->vertices.count, mesh->points));
    pool_free(&mesh->memory, stored);
    return ANDIAMO_OK;
}

Status vtkhdf_read_mesh(const Archive *archive, const char *group, Mesh *mesh) {
    SCRATCH(scratch);
    SCOPED(layout_release) Layout layout = {0};
    Joining joining;
    StoredCells cells;
    GlobalIndex *cell_sources = NULL;
    TRY(layout_read(&layout, archive, group));
    Vec3 *points = NEW(&mesh->memory, Vec3, layout.slabs[ON_VERTICES].count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&mesh->memory));
    TRY_COLLECTIVE(mesh->comm, layout_read_points(&layout, points));
    TRY(join_parts(&layout, points, &scratch, &joining));
    TRY_COLLECTIVE(mesh->comm, read_stored_cells(&layout, &mesh->memory, &cells));
    if (joining.vertices)
        TRY(renumber_corners(&layout, &joining, &cells, &mesh->memory));
    TRY(adopt_cells(&layout, cells, joining.vertex_count, mesh, &cell_sources));
    TRY(adopt_points(&layout, &joining, points, mesh));
    TRY(read_fields(&layout, ON_VERTICES, joining.sources, mesh));
    TRY(read_fields(&layout, ON_CELLS, cell_sources, mesh));
    pool_free(&mesh->memory, cell_sources);
    bool is_ours = total_count(mesh->comm, archive_has(archive, "/Andiamo")) > 0;
    return is_ours ? ANDIAMO_OK : mesh_drop_boundary_cells(mesh);
}

Status vtkhdf_read_texture(const Archive *archive, Mesh *mesh) {
    if (total_count(archive->comm, archive_has(archive, TEXTURE_GROUP)) == 0)
        return ANDIAMO_OK;
    TRY(mesh_create(archive->comm, archive->path, &mesh->texture));
    TRY(vtkhdf_read_mesh(archive, TEXTURE_GROUP, mesh->texture));
    bool differs = mesh->texture->cells.total != mesh->cells.total ||
                   memcmp(mesh->texture->cell_start, mesh->cell_start,
                          (size_t)(mesh->cells.count + 1) * sizeof(int64_t)) != 0;
    return total_count(archive->comm, differs) == 0
               ? ANDIAMO_OK
               : BAD_INPUT("%s: " TEXTURE_GROUP " has other cells than the mesh", archive->path);
}

Status vtkhdf_read_start(const Archive *archive, const Mesh *result, Mesh **start) {
    bool kept = total_count(archive->comm, archive_has(archive, START_GROUP)) > 0;
    bool is_series = total_count(archive->comm, archive_has(archive, "/Andiamo") &&
                                                    archive_has(archive, "/VTKHDF/Steps")) > 0;
    TRY(mesh_twin(result, start));
    if (kept || is_series)
        TRY_COLLECTIVE(archive->comm,
                       vtkhdf_read_points(archive, kept ? START_GROUP "/Points" : "/VTKHDF/Points",
                                          0, *start));
    return vtkhdf_read_fields(archive, START_GROUP, *start);
}

Status vtkhdf_verify(const Archive *archive, const Mesh *mesh) {
    if (total_count(archive->comm, archive_has(archive, "/Andiamo")) == 0)
        return ANDIAMO_OK;
    TRY(archive_verify_where_possible(archive, "/VTKHDF"));
    TRY(archive_verify_where_possible(archive, "/Andiamo"));
    return series_verify(archive, mesh);
}

/* Checksums come last, since a fault that reading finds has a more useful message. */
Status read_vtkhdf(const char *path, Mesh *mesh) {
    SCOPED(archive_release) Archive archive = {0};
    TRY(archive_open(&archive, mesh->comm, path));
    TRY_COLLECTIVE(mesh->comm, vtkhdf_check_header(&archive));
    TRY(vtkhdf_read_mesh(&archive, "/VTKHDF", mesh));
    TRY(vtkhdf_read_texture(&archive, mesh));
    return vtkhdf_verify(&archive, mesh);
}

Status vtkhdf_check_replaceable(const char *path) {
    SCOPED(archive_release) Archive archive = {0};
    int64_t steps = 0;
    if (archive_open(&archive, MPI_COMM_SELF, path) != ANDIAMO_OK)
        return ANDIAMO_OK;
    bool is_series =
        archive_get_integers(&archive, "/VTKHDF/Steps", "NSteps", 1, &steps) == ANDIAMO_OK &&
        steps > 1;
    if (is_series || archive_has(&archive, "/Andiamo/State"))
        return BAD_INPUT("%s: is the input, and %s would be lost; write to another file", path,
                         is_series ? "a time series whose frames" : "a checkpoint whose state");
    return ANDIAMO_OK;
}

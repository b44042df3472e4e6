/* A mesh in parts, which the ranks of a parallel viewer share among themselves.
 *
 * A part is a run of cells in the mesh's order, with the vertices that they use, in their order. So
 * the file does not depend on the rank count, and only the points need ids. */
#include "base/exchange.h"
#include "base/ranks.h"
#include "io/formats.h"
#include "io/vtkhdf.h"

/* This rank's run of the parts, as the file has them. */
typedef struct Parts {
    Pool memory;
    Slab slab;
    int64_t *point_counts, *cell_counts, *corner_counts;
    List ids, offsets, corners;
} Parts;

static void release_parts(Parts *parts) {
    pool_release(&parts->memory);
}

/* The first of the `total` items that go to a part. The counts differ by at most one. */
static GlobalIndex first_of_part(const Slab *parts, GlobalIndex total, int64_t part) {
    return part * (total / parts->total) + SMALLER(part, total % parts->total);
}

static int64_t part_of(const Slab *parts, GlobalIndex total, GlobalIndex item) {
    int64_t least = total / parts->total, longer = total % parts->total;
    return item < longer * (least + 1) ? item / (least + 1) : (item - longer) / least;
}

/* Each cell travels to the rank of its part, as its size and its corners. */
static Status send_cells(const Mesh *mesh, const Slab *parts, Pool *pool, Exchange *exchange) {
    const Slab *cells = &mesh->cells;
    TRY(exchange_open(exchange, pool, mesh->comm, sizeof(GlobalIndex)));
    for (LocalIndex cell = 0; cell < cells->count; cell++)
        exchange_reserve(exchange,
                         slab_holder(parts, part_of(parts, cells->total, cells->first + cell)),
                         1 + mesh_cell_size(mesh, cell));
    TRY(exchange_allocate(exchange));
    for (LocalIndex cell = 0; cell < cells->count; cell++) {
        int size = mesh_cell_size(mesh, cell);
        GlobalIndex *record = exchange_slot(
            exchange, slab_holder(parts, part_of(parts, cells->total, cells->first + cell)),
            1 + size);
        record[0] = size;
        memcpy(record + 1, mesh->corners + mesh->cell_start[cell], (size_t)size * sizeof *record);
    }
    return exchange_deliver(exchange);
}

static Status mark_used(const Mesh *mesh, bool *used) {
    SCRATCH(scratch);
    bool *marks = NEW(&scratch, bool, mesh_corner_count(mesh));
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    memset(marks, true, (size_t)mesh_corner_count(mesh) * sizeof *marks);
    return slab_store(&mesh->vertices, used, sizeof *used, mesh->corners, mesh_corner_count(mesh),
                      marks);
}

/* Vertices that no cell uses are shared out by their indices. */
static Status send_unused(const Mesh *mesh, const Slab *parts, Pool *pool, Exchange *exchange) {
    const Slab *slab = &mesh->vertices;
    bool *used = NEW_ZEROED(pool, bool, slab->count);
    TRY_COLLECTIVE(mesh->comm, pool_status(pool));
    TRY(mark_used(mesh, used));
    TRY(exchange_open(exchange, pool, mesh->comm, sizeof(GlobalIndex)));
    for (GlobalIndex vertex = slab->first; slab_holds(slab, vertex); vertex++)
        if (!used[vertex - slab->first])
            exchange_reserve(exchange, slab_holder(parts, part_of(parts, slab->total, vertex)), 1);
    TRY(exchange_allocate(exchange));
    for (GlobalIndex vertex = slab->first; slab_holds(slab, vertex); vertex++)
        if (!used[vertex - slab->first])
            *(GlobalIndex *)exchange_slot(
                exchange, slab_holder(parts, part_of(parts, slab->total, vertex)), 1) = vertex;
    return exchange_deliver(exchange);
}

/* Appends a part's cells, and their corners as its points. Returns the records after them. */
static const GlobalIndex *take_cells(Parts *parts, LocalIndex part, const GlobalIndex *record) {
    int64_t offset = 0;
    APPEND(&parts->memory, &parts->offsets, int64_t, offset);
    for (int64_t cell = 0; cell < parts->cell_counts[part]; cell++) {
        int64_t size = *record++;
        offset += size;
        APPEND(&parts->memory, &parts->offsets, int64_t, offset);
        for (int64_t k = 0; k < size; k++, record++) {
            APPEND(&parts->memory, &parts->corners, GlobalIndex, *record);
            APPEND(&parts->memory, &parts->ids, GlobalIndex, *record);
        }
    }
    parts->corner_counts[part] = offset;
    return record;
}

/* Leaves each of the newest part's points once, and makes its corners count them. */
static void number_points(Parts *parts, LocalIndex part, int64_t first_id) {
    int64_t count = parts->ids.count - first_id;
    GlobalIndex *ids = count > 0 ? (GlobalIndex *)parts->ids.items + first_id : NULL,
                *corners = parts->corners.items;
    count = parts->point_counts[part] = ids ? sort_unique(ids, count) : 0;
    parts->ids.count = first_id + count;
    for (int64_t k = parts->corners.count - parts->corner_counts[part]; k < parts->corners.count;
         k++)
        corners[k] = find_sorted(ids, count, corners[k]);
}

static Status assemble(const Mesh *mesh, const Exchange *cells, const Exchange *unused,
                       Parts *parts) {
    const Slab *slab = &parts->slab;
    const GlobalIndex *record = cells->received, *loose = unused->received;
    parts->point_counts = NEW(&parts->memory, int64_t, slab->count);
    parts->cell_counts = NEW(&parts->memory, int64_t, slab->count);
    parts->corner_counts = NEW(&parts->memory, int64_t, slab->count);
    TRY(pool_status(&parts->memory));
    int64_t taken = 0;
    for (LocalIndex part = 0; part < slab->count; part++) {
        int64_t index = slab->first + part, first_id = parts->ids.count;
        parts->cell_counts[part] = first_of_part(slab, mesh->cells.total, index + 1) -
                                   first_of_part(slab, mesh->cells.total, index);
        record = take_cells(parts, part, record);
        for (GlobalIndex end = first_of_part(slab, mesh->vertices.total, index + 1);
             taken < unused->received_count && loose[taken] < end; taken++)
            APPEND(&parts->memory, &parts->ids, GlobalIndex, loose[taken]);
        TRY(pool_status(&parts->memory));
        number_points(parts, part, first_id);
    }
    return ANDIAMO_OK;
}

static Status split(const Mesh *mesh, int64_t count, Parts *parts) {
    SCRATCH(scratch);
    Exchange cells, unused;
    TRY(slab_split(mesh->comm, count, &parts->slab));
    TRY(send_cells(mesh, &parts->slab, &scratch, &cells));
    TRY(send_unused(mesh, &parts->slab, &scratch, &unused));
    return agree(mesh->comm, assemble(mesh, &cells, &unused, parts));
}

/* A table of all ranks' rows, in rank order. */
static Status write_runs(Archive *archive, const char *name, ValueType type, int columns,
                         int64_t count, const void *values) {
    return archive_write_table(
        archive,
        (Rows){MEMBER("/VTKHDF", name), type, columns, count_before(archive->comm, count), count},
        total_count(archive->comm, count), values);
}

static Status write_on_points(Archive *archive, const char *name, int columns, const Mesh *mesh,
                              const List *ids, const void *values) {
    SCRATCH(scratch);
    size_t size = (size_t)LARGER(columns, 1) * sizeof(double);
    void *copies = pool_allocate(&scratch, ids->count, size, false);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(slab_fetch(&mesh->vertices, values, size, ids->items, ids->count, copies));
    return write_runs(archive, name, REALS, columns, ids->count, copies);
}

Status vtkhdf_write_parts(Archive *archive, const Mesh *mesh, int64_t count) {
    SCOPED(release_parts) Parts parts = {0};
    if (mesh_find_field(mesh, POINT_IDS, ON_VERTICES))
        return BAD_INPUT("%s: a file in parts needs the name of the field " POINT_IDS " for itself",
                         archive->path);
    TRY(split(mesh, count, &parts));
    TRY(vtkhdf_add_field_groups(archive, "/VTKHDF"));
    const struct {
        const char *name;
        int64_t count;
        const void *values;
    } tables[] = {{"NumberOfPoints", parts.slab.count, parts.point_counts},
                  {"NumberOfCells", parts.slab.count, parts.cell_counts},
                  {"NumberOfConnectivityIds", parts.slab.count, parts.corner_counts},
                  {"Offsets", parts.offsets.count, parts.offsets.items},
                  {"Connectivity", parts.corners.count, parts.corners.items},
                  {"PointData/" POINT_IDS, parts.ids.count, parts.ids.items}};
    for (int i = 0; i < COUNT_OF(tables); i++)
        TRY(write_runs(archive, tables[i].name, INTEGERS, 0, tables[i].count, tables[i].values));
    TRY(archive_set_text(archive, "/VTKHDF/PointData/" POINT_IDS, "Attribute", "GlobalIds"));
    TRY(vtkhdf_write_types(archive, "/VTKHDF", mesh));
    TRY(write_on_points(archive, "Points", 3, mesh, &parts.ids, mesh->points));
    for (const Field *field = mesh->fields; field < mesh->fields + mesh->field_count; field++)
        TRY(field->location == ON_CELLS
                ? vtkhdf_write_field(archive, "/VTKHDF", mesh, field)
                : write_on_points(archive, MEMBER("PointData", field->name), field_columns(field),
                                  mesh, &parts.ids, field->values));
    return ANDIAMO_OK;
}

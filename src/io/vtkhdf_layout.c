#include "io/vtkhdf_layout.h"

#include "io/formats.h"

#include <stdlib.h>

enum {
    POLYGONAL_TOPOLOGIES = 4
};

/* Polygonal data keeps each topology in a group of its own, in this order, and without types. */
static const CellRun polygonal[POLYGONAL_TOPOLOGIES] = {
    {.subgroup = "Vertices", .type = VTK_POLY_VERTEX},
    {.subgroup = "Lines", .type = VTK_POLY_LINE},
    {.subgroup = "Polygons", .type = VTK_POLYGON},
    {.subgroup = "Strips", .type = VTK_STRIP}};

/* Reads the layout of one data set. `next` has the rows of each topology's next run. */
typedef struct LayoutReader {
    const Archive *archive;
    const char *group;
    int64_t step, first_part, part_count;
    int topology_count;
    CellRun next[POLYGONAL_TOPOLOGIES];
} LayoutReader;

static Status read_integer(const Archive *archive, const char *name, GlobalIndex row,
                           int64_t *value) {
    return archive_read(archive, (Rows){name, INTEGERS, 0, row, 1}, value);
}

static Status read_step_row(const LayoutReader *reader, const char *name, int columns,
                            int64_t *values) {
    const char *table = MEMBER(MEMBER(reader->group, "Steps"), name);
    TRY(archive_read(reader->archive, (Rows){table, INTEGERS, columns, reader->step, 1}, values));
    for (int i = 0; i < columns; i++)
        if (values[i] < 0 || values[i] > INT64_MAX / 8)
            return BAD_INPUT("%s: %s holds %" PRId64 ", which is no offset or count",
                             reader->archive->path, table, values[i]);
    return ANDIAMO_OK;
}

static Status find_last_step(LayoutReader *reader, Dataset *dataset) {
    const char *steps = MEMBER(reader->group, "Steps");
    int64_t count = 0, cell_rows[POLYGONAL_TOPOLOGIES], corner_rows[POLYGONAL_TOPOLOGIES];
    TRY(archive_get_integers(reader->archive, steps, "NSteps", 1, &count));
    if (count < 1)
        return BAD_INPUT("%s: the time series has no steps", reader->archive->path);
    int64_t limit = reader->archive->step_limit;
    dataset->step = reader->step = (limit > 0 ? limit : count) - 1;
    TRY(read_step_row(reader, "PointOffsets", 1, &dataset->row[ON_VERTICES]));
    if (!archive_has(reader->archive, MEMBER(steps, "PartOffsets")))
        return ANDIAMO_OK; /* Only the points change. */
    TRY(read_step_row(reader, "PartOffsets", 1, &reader->first_part));
    reader->part_count = LARGER(reader->part_count / count, 1);
    if (archive_has(reader->archive, MEMBER(steps, "NumberOfParts")))
        TRY(read_step_row(reader, "NumberOfParts", 1, &reader->part_count));
    TRY(read_step_row(reader, "CellOffsets", reader->topology_count, cell_rows));
    TRY(read_step_row(reader, "ConnectivityIdOffsets", reader->topology_count, corner_rows));
    for (int i = 0; i < reader->topology_count; i++) {
        reader->next[i].cell_row = cell_rows[i];
        reader->next[i].corner_row = corner_rows[i];
        /* Each part has one more offset than cells. */
        reader->next[i].offset_row = cell_rows[i] + reader->first_part;
        dataset->row[ON_CELLS] += cell_rows[i];
    }
    return ANDIAMO_OK;
}

static Status check_count(const Archive *archive, const char *what, int64_t count, int64_t room) {
    if (count < 0 || count > LARGER(room, 0))
        return BAD_INPUT("%s: announces %" PRId64 " %s, but holds %" PRId64, archive->path, count,
                         what, LARGER(room, 0));
    return ANDIAMO_OK;
}

/* A file of one part may leave the count to the length of the table. */
static Status read_count(const LayoutReader *reader, const char *name, int64_t part,
                         const char *what, int64_t room, int64_t *count) {
    *count = LARGER(room, 0);
    if (reader->part_count > 1 || archive_has(reader->archive, name))
        TRY(read_integer(reader->archive, name, reader->first_part + part, count));
    return check_count(reader->archive, what, *count, room);
}

static Status measure_run(const LayoutReader *reader, int64_t part, CellRun *run) {
    const Archive *archive = reader->archive;
    const char *group = MEMBER(reader->group, run->subgroup);
    GlobalIndex offsets = 0, corners = 0;
    run->count = run->corner_count = 0;
    if (run->type != VTK_EMPTY && !archive_has(archive, MEMBER(group, "Offsets")) &&
        !archive_has(archive, MEMBER(group, "Connectivity")))
        return ANDIAMO_OK;
    TRY(archive_count_rows(archive, MEMBER(group, "Offsets"), 0, &offsets));
    TRY(archive_count_rows(archive, MEMBER(group, "Connectivity"), 0, &corners));
    TRY(read_count(reader, MEMBER(group, "NumberOfCells"), part, "cells",
                   offsets - run->offset_row - 1, &run->count));
    return read_count(reader, MEMBER(group, "NumberOfConnectivityIds"), part, "corners of cells",
                      corners - run->corner_row, &run->corner_count);
}

static Status add_part(Layout *layout, LayoutReader *reader, int64_t part, int64_t point_room) {
    GlobalIndex first_point = layout->totals[ON_VERTICES], points = 0;
    TRY(read_count(reader, MEMBER(reader->group, "NumberOfPoints"), part, "points", point_room,
                   &points));
    APPEND(&layout->memory, &layout->part_starts, GlobalIndex, first_point);
    layout->totals[ON_VERTICES] += points;
    for (CellRun *run = reader->next; run < reader->next + reader->topology_count; run++) {
        TRY(measure_run(reader, part, run));
        run->first = layout->totals[ON_CELLS];
        run->first_point = first_point, run->point_count = points;
        if (run->count > 0)
            APPEND(&layout->memory, &layout->runs, CellRun, *run);
        layout->totals[ON_CELLS] += run->count;
        run->cell_row += run->count;
        run->offset_row += run->count + 1;
        run->corner_row += run->corner_count;
    }
    return pool_status(&layout->memory);
}

static Status read_dataset(Layout *layout, int64_t index) {
    const Archive *archive = layout->archive;
    Dataset *dataset = (Dataset *)layout->datasets.items + index;
    LayoutReader reader = {archive, dataset->group.text, .topology_count = 1};
    for (int i = 0; i < POLYGONAL_TOPOLOGIES; i++)
        if (archive_has(archive, MEMBER(MEMBER(reader.group, polygonal[i].subgroup), "Offsets")))
            reader.topology_count = POLYGONAL_TOPOLOGIES;
    for (int i = 0; i < reader.topology_count; i++) {
        reader.next[i] = reader.topology_count > 1 ? polygonal[i] : (CellRun){.subgroup = ""};
        reader.next[i].dataset = index;
    }
    GlobalIndex room = 0;
    TRY(archive_count_rows(archive, MEMBER(reader.group, "NumberOfPoints"), 0, &reader.part_count));
    TRY(archive_count_rows(archive, MEMBER(reader.group, "Points"), 3, &room));
    if (archive_has(archive, MEMBER(reader.group, "Steps")))
        TRY(find_last_step(&reader, dataset));
    memcpy(dataset->first, layout->totals, sizeof dataset->first);
    for (int64_t part = 0; part < reader.part_count; part++) {
        TRY(add_part(layout, &reader, part,
                     room - dataset->row[ON_VERTICES] - dataset->count[ON_VERTICES]));
        for (Location location = ON_VERTICES; location <= ON_CELLS; location++)
            dataset->count[location] = layout->totals[location] - dataset->first[location];
    }
    return ANDIAMO_OK;
}

static void add_dataset(Layout *layout, const char *group) {
    Dataset dataset = {.creation_order = archive_creation_order(layout->archive, group),
                       .step = -1};
    snprintf(dataset.group.text, sizeof dataset.group.text, "%s", group);
    APPEND(&layout->memory, &layout->datasets, Dataset, dataset);
}

static int compare_datasets(const void *left, const void *right) {
    const Dataset *a = left, *b = right;
    if (a->creation_order != b->creation_order)
        return a->creation_order < b->creation_order ? -1 : 1;
    return strverscmp(a->group.text, b->group.text);
}

static bool holds_data(const Archive *archive, const char *group) {
    return archive_has(archive, MEMBER(group, "NumberOfPoints")) ||
           archive_has(archive, MEMBER(group, "Points")) ||
           archive_has(archive, MEMBER(group, "PointData"));
}

/* A composite file has a group for each data set. */
static Status find_datasets(Layout *layout, const char *group) {
    const Archive *archive = layout->archive;
    char member[MAX_MEMBER_NAME];
    bool composite = !holds_data(archive, group);
    if (!composite)
        add_dataset(layout, group);
    for (int i = 0; composite && archive_member(archive, group, i, member, sizeof member); i++) {
        if (!archive_has(archive, MEMBER(group, member)))
            return BAD_INPUT("%s: %s/%s keeps its data in another file", archive->path, group,
                             member);
        if (holds_data(archive, MEMBER(group, member)))
            add_dataset(layout, MEMBER(group, member));
    }
    TRY(pool_status(&layout->memory));
    if (layout->datasets.count == 0)
        return BAD_INPUT("%s: %s is damaged, or holds no unstructured grid or polygonal data",
                         archive->path, group);
    qsort(layout->datasets.items, (size_t)layout->datasets.count, sizeof(Dataset),
          compare_datasets);
    for (int64_t i = 0; i < layout->datasets.count; i++)
        TRY(read_dataset(layout, i));
    return ANDIAMO_OK;
}

Status layout_read(Layout *layout, const Archive *archive, const char *group) {
    *layout = (Layout){.archive = archive};
    TRY_COLLECTIVE(archive->comm, find_datasets(layout, group));
    /* A running job may add a step while the ranks look. All then take the earliest. */
    Dataset *first = layout->datasets.items;
    MPI_Allreduce(MPI_IN_PLACE, &first->row[ON_VERTICES], 1, MPI_INT64_T, MPI_MIN, archive->comm);
    for (Location location = ON_VERTICES; location <= ON_CELLS; location++)
        TRY(slab_split(archive->comm, layout->totals[location], &layout->slabs[location]));
    return ANDIAMO_OK;
}

void layout_release(Layout *layout) {
    pool_release(&layout->memory);
}

/* Reads the slab's share of a data set whose values begin at rows.first. */
static Status read_share(const Layout *layout, const Dataset *dataset, Location location, Rows rows,
                         void *values) {
    const Slab *slab = &layout->slabs[location];
    GlobalIndex start = dataset->first[location], first = LARGER(slab->first, start);
    rows.first += first - start;
    rows.count = SMALLER(slab->first + slab->count, start + dataset->count[location]) - first;
    if (rows.count <= 0)
        return ANDIAMO_OK;
    return archive_read(layout->archive, rows,
                        (char *)values + (size_t)(first - slab->first) * row_bytes(rows));
}

Status layout_read_points(const Layout *layout, Vec3 *points) {
    const Dataset *datasets = layout->datasets.items;
    for (const Dataset *dataset = datasets; dataset < datasets + layout->datasets.count; dataset++)
        TRY(read_share(
            layout, dataset, ON_VERTICES,
            (Rows){MEMBER(dataset->group.text, "Points"), REALS, 3, dataset->row[ON_VERTICES], 0},
            points));
    return ANDIAMO_OK;
}

static const char *field_name(MemberName *storage, const Dataset *dataset, Location location,
                              const char *name) {
    return join_name(storage, MEMBER(dataset->group.text, field_group(location)), name);
}

/* The row at which the field's values begin; negative if the data set has no such field. */
static GlobalIndex locate_field(const Archive *archive, const Dataset *dataset, Location location,
                                const char *name, int columns) {
    const char *table = field_name(&(MemberName){""}, dataset, location, name);
    const char *offsets =
        MEMBER(MEMBER(dataset->group.text,
                      location == ON_VERTICES ? "Steps/PointDataOffsets" : "Steps/CellDataOffsets"),
               name);
    GlobalIndex rows = 0, first = dataset->row[location], count = dataset->count[location];
    if (archive_count_rows(archive, table, columns, &rows) != ANDIAMO_OK)
        return -1;
    if (rows == count || dataset->step < 0)
        return rows == count ? 0 : -1;
    if (archive_has(archive, offsets) &&
        read_integer(archive, offsets, dataset->step, &first) != ANDIAMO_OK)
        return -1;
    return first <= rows - count ? first : -1;
}

bool layout_has_field(const Layout *layout, Location location, const char *name, int columns) {
    const Dataset *datasets = layout->datasets.items;
    for (int64_t i = 0; i < layout->datasets.count; i++)
        if (locate_field(layout->archive, &datasets[i], location, name, columns) < 0)
            return false;
    return true;
}

Status layout_read_field(const Layout *layout, Location location, const char *name, int columns,
                         ValueType type, void *values) {
    const Dataset *datasets = layout->datasets.items;
    for (const Dataset *dataset = datasets; dataset < datasets + layout->datasets.count;
         dataset++) {
        Rows rows = {field_name(&(MemberName){""}, dataset, location, name), type, columns,
                     locate_field(layout->archive, dataset, location, name, columns), 0};
        if (rows.first >= 0)
            TRY(read_share(layout, dataset, location, rows, values));
    }
    return ANDIAMO_OK;
}

/* Files that name vertices: handles, anchors, pins, keyframes, edges and fields. Rank 0 reads them
 * all. */
#include "andiamo/parameterize.h"
#include "andiamo/simulate.h"
#include "base/exchange.h"
#include "base/ranks.h"
#include "io/scalars.h"
#include "io/table.h"
#include "mesh/texture.h"

#include <stdlib.h>
#include <string.h>

typedef struct ListReader {
    const Mesh *mesh;
    bool planar;  /* Whether a target may leave out its z, */
    double plane; /* which is then this. */
    Pool *memory;
    List vertices, targets, keyframes;
    Table table; /* Of edges. */
} ListReader;

static Status take_index(const Mesh *mesh, const Table *table, const TableRow *row, int column,
                         int base, int64_t *vertex) {
    int64_t index = 0;
    if (!to_integer(row->values[column], &index))
        return ROW_FAULT(table, row, "expected a vertex index, found %.17g", row->values[column]);
    if (index < base || index - base >= mesh->vertices.total)
        return ROW_FAULT(table, row,
                         "the vertex index %" PRId64 " is out of range; %s has %" PRId64
                         " vertices, counted from %d",
                         index, mesh->name, mesh->vertices.total, base);
    *vertex = index - base;
    return ANDIAMO_OK;
}

static const TableShape bare_indices = {INDEX_COLUMN, 1, 1, "a bare index", false};

static Status read_indices(ListReader *reader, const char *path, TableShape shape, int base,
                           Table *table) {
    TRY(read_table(reader->memory, path, shape, table));
    int64_t *vertices = EXTEND(reader->memory, &reader->vertices, int64_t, table->count);
    TRY(pool_status(reader->memory));
    for (int64_t i = 0; i < table->count; i++)
        TRY(take_index(reader->mesh, table, &table->rows[i], 0, base, &vertices[i]));
    return ANDIAMO_OK;
}

/* On a flat mesh, row numbers before 'index x y' or 'x y' make rows that would lift the handles
 * out of the plane. x is in column `first`, unless the rows are numbered. */
static Status check_row_numbers(const ListReader *reader, const Table *table, int first, int base) {
    SCRATCH(scratch);
    if (!reader->planar || !may_have_row_numbers(table, first + 3))
        return ANDIAMO_OK;
    GlobalIndex *indices = NEW(&scratch, GlobalIndex, table->count);
    TRY(pool_status(&scratch));
    bool lifts = false;
    for (int64_t i = 0; i < table->count; i++) {
        const TableRow *row = &table->rows[i];
        lifts |= row->values[first + 2] != reader->plane;
        if (first > 0 && !((row->plain_integers & 2) && to_integer(row->values[1], &indices[i]) &&
                           indices[i] >= base && indices[i] - base < reader->mesh->vertices.total))
            return ANDIAMO_OK;
    }
    if (!lifts || (first > 0 && sort_unique(indices, table->count) < table->count))
        return ANDIAMO_OK;
    return refuse_row_numbers(table, first > 0 ? "index x y" : "x y");
}

static Status read_handles(ListReader *reader, const char *path, const char *positions_path,
                           int base) {
    bool planar = reader->planar;
    TableShape positions = {X_COLUMN, 3 - planar, 3, planar ? "x y [z]" : "x y z", true},
               handles = {INDEX_COLUMN, 1, 4, planar ? "index x y [z]" : "index x y z", false};
    Table table;
    TRY(read_indices(reader, path, positions_path ? bare_indices : handles, base, &table));
    if (positions_path)
        TRY(read_table(reader->memory, positions_path, positions, &table));
    if (table.count != reader->vertices.count)
        return BAD_INPUT("%s: has %" PRId64 " positions for the %" PRId64 " handles of %s",
                         table.path, table.count, reader->vertices.count, path);
    TRY(check_row_numbers(reader, &table, !positions_path, base));
    Vec3 *targets = EXTEND(reader->memory, &reader->targets, Vec3, table.count);
    TRY(pool_status(reader->memory));
    for (int64_t i = 0; i < table.count; i++) {
        const TableRow *row = &table.rows[i];
        if (!positions_path && row->count < 4 - planar)
            return ROW_FAULT(&table, row,
                             "the handle has no target, or half of one; write 'index x y %s', or "
                             "give a file of handle positions",
                             planar ? "[z]" : "z");
        TRY(table_point(&table, row, !positions_path, reader->plane, &targets[i]));
    }
    return ANDIAMO_OK;
}

static Status read_anchors(ListReader *reader, const char *path, const char *unused, int base) {
    (void)unused;
    Table table;
    TRY(read_indices(reader, path, (TableShape){INDEX_COLUMN, 3, 3, "index u v", false}, base,
                     &table));
    Vec3 *targets = EXTEND(reader->memory, &reader->targets, Vec3, table.count);
    TRY(pool_status(reader->memory));
    for (int64_t i = 0; i < table.count; i++)
        TRY(table_point(&table, &table.rows[i], 1, 0, &targets[i]));
    return ANDIAMO_OK;
}

static Status read_edges(ListReader *reader, const char *path, const char *unused, int base) {
    (void)unused;
    const Table *table = &reader->table;
    TRY(read_table(reader->memory, path, (TableShape){INDEX_COLUMN, 2, 2, "index index", false},
                   &reader->table));
    int64_t *ends = EXTEND(reader->memory, &reader->vertices, int64_t, 2 * table->count);
    TRY(pool_status(reader->memory));
    for (int64_t k = 0; k < 2 * table->count; k++)
        TRY(take_index(reader->mesh, table, &table->rows[k / 2], (int)(k % 2), base, &ends[k]));
    return ANDIAMO_OK;
}

static Status read_pins(ListReader *reader, const char *path, const char *keyframes_path,
                        int base) {
    Table table = {0};
    if (path)
        TRY(read_indices(reader, path, bare_indices, base, &(Table){0}));
    if (keyframes_path)
        TRY(read_table(reader->memory, keyframes_path,
                       (TableShape){TIME_COLUMN, 5, 5, "time index x y z", false}, &table));
    for (int64_t i = 0; i < table.count; i++) {
        const TableRow *row = &table.rows[i];
        AndiamoKeyframe keyframe = {.time = row->values[0]};
        Vec3 position;
        if (keyframe.time < 0)
            return ROW_FAULT(&table, row, "the time %g is not from 0 up", keyframe.time);
        TRY(take_index(reader->mesh, &table, row, 1, base, &keyframe.vertex));
        TRY(table_point(&table, row, 2, 0, &position));
        memcpy(keyframe.position, position.at, sizeof keyframe.position);
        APPEND(reader->memory, &reader->keyframes, AndiamoKeyframe, keyframe);
    }
    return pool_status(reader->memory);
}

static Status read_values(const Mesh *mesh, const char *path, Pool *pool, List *values) {
    Table table;
    TRY(read_table(pool, path, (TableShape){VALUE_COLUMN, 1, 1, "one number", true}, &table));
    if (table.count != mesh->vertices.total)
        return BAD_INPUT("%s: has %" PRId64 " values for the %" PRId64 " vertices of %s", path,
                         table.count, mesh->vertices.total, mesh->name);
    for (int64_t i = 0; i < table.count; i++)
        APPEND(pool, values, double, table.rows[i].values[0]);
    return pool_status(pool);
}

AndiamoStatus andiamo_mesh_read_field(AndiamoMesh *mesh, const char *name, const char *path) {
    SCRATCH(scratch);
    List values = {0};
    TRY_COLLECTIVE(mesh->comm, rank_of(mesh->comm) == 0 ? read_values(mesh, path, &scratch, &values)
                                                        : ANDIAMO_OK);
    return andiamo_mesh_set_field(mesh, name, values.count, values.items);
}

static Status read_on_first_rank(ListReader *reader,
                                 Status (*read)(ListReader *, const char *, const char *, int),
                                 const char *path, const char *second_path, int base) {
    MPI_Comm comm = reader->mesh->comm;
    if (base != 0 && base != 1)
        return BAD_INPUT("the index base is 0 or 1, not %d", base);
    return agree(comm, rank_of(comm) == 0 ? read(reader, path, second_path, base) : ANDIAMO_OK);
}

/* In memory from malloc, for the caller to keep. A failure marks the reader's pool. */
static void *hand_over(ListReader *reader, const List *list, size_t item_size) {
    size_t bytes = (size_t)list->count * item_size;
    void *copy = bytes ? malloc(bytes) : NULL;
    if (!copy)
        reader->memory->refused_bytes += bytes;
    return copy ? memcpy(copy, list->items, bytes) : NULL;
}

static Status hand_over_handles(ListReader *reader, AndiamoHandles *handles) {
    *handles = (AndiamoHandles){reader->vertices.count,
                                hand_over(reader, &reader->vertices, sizeof(int64_t)),
                                hand_over(reader, &reader->targets, sizeof(Vec3))};
    Status status = agree(reader->mesh->comm, pool_status(reader->memory));
    if (status != ANDIAMO_OK)
        andiamo_handles_free(handles);
    return status;
}

AndiamoStatus andiamo_handles_read(const AndiamoMesh *mesh, const char *path,
                                   const char *positions_path, int index_base,
                                   AndiamoHandles *handles) {
    SCRATCH(scratch);
    Box bounds = mesh_bounds(mesh);
    ListReader reader = {
        .mesh = mesh, .planar = is_flat(bounds), .plane = bounds.low.z, .memory = &scratch};
    *handles = (AndiamoHandles){0};
    TRY(read_on_first_rank(&reader, read_handles, path, positions_path, index_base));
    return hand_over_handles(&reader, handles);
}

AndiamoStatus andiamo_anchors_read(const AndiamoMesh *mesh, const char *path, int index_base,
                                   AndiamoHandles *anchors) {
    SCRATCH(scratch);
    ListReader reader = {.mesh = mesh, .memory = &scratch};
    *anchors = (AndiamoHandles){0};
    TRY(read_on_first_rank(&reader, read_anchors, path, NULL, index_base));
    return hand_over_handles(&reader, anchors);
}

AndiamoStatus andiamo_edges_read(const AndiamoMesh *mesh, const char *path, int index_base,
                                 AndiamoEdges *edges) {
    SCRATCH(scratch);
    ListReader reader = {.mesh = mesh, .memory = &scratch};
    List all;
    int64_t missing = -1;
    *edges = (AndiamoEdges){0};
    TRY(read_on_first_rank(&reader, read_edges, path, NULL, index_base));
    TRY(gather_everywhere(&scratch, mesh->comm, reader.vertices.items, reader.vertices.count,
                          sizeof(int64_t), &all));
    TRY(find_missing_edge(mesh, all.items, all.count / 2, &missing));
    const TableRow *row = missing >= 0 && reader.table.rows ? &reader.table.rows[missing] : NULL;
    TRY_COLLECTIVE(mesh->comm,
                   row ? ROW_FAULT(&reader.table, row, "%s has no edge from vertex %.0f to %.0f",
                                   mesh->name, row->values[0], row->values[1])
                       : ANDIAMO_OK);
    *edges = (AndiamoEdges){reader.vertices.count / 2,
                            hand_over(&reader, &reader.vertices, sizeof(int64_t))};
    Status status = agree(mesh->comm, pool_status(&scratch));
    if (status != ANDIAMO_OK)
        andiamo_edges_free(edges);
    return status;
}

void andiamo_edges_free(AndiamoEdges *edges) {
    if (!edges)
        return;
    free(edges->vertices);
    *edges = (AndiamoEdges){0};
}

AndiamoStatus andiamo_pins_read(const AndiamoMesh *mesh, const char *path,
                                const char *keyframes_path, int index_base, AndiamoPins *pins) {
    SCRATCH(scratch);
    ListReader reader = {.mesh = mesh, .memory = &scratch};
    *pins = (AndiamoPins){0};
    TRY(read_on_first_rank(&reader, read_pins, path, keyframes_path, index_base));
    *pins = (AndiamoPins){
        reader.vertices.count, hand_over(&reader, &reader.vertices, sizeof(int64_t)),
        reader.keyframes.count, hand_over(&reader, &reader.keyframes, sizeof(AndiamoKeyframe))};
    Status status = agree(mesh->comm, pool_status(&scratch));
    if (status != ANDIAMO_OK)
        andiamo_pins_free(pins);
    return status;
}

void andiamo_handles_free(AndiamoHandles *handles) {
    if (!handles)
        return;
    free(handles->vertices);
    free(handles->targets);
    *handles = (AndiamoHandles){0};
}

void andiamo_pins_free(AndiamoPins *pins) {
    if (!pins)
        return;
    free(pins->vertices);
    free(pins->keyframes);
    *pins = (AndiamoPins){0};
}

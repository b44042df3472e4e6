/* Bare points, as a table. */
#include "io/formats.h"
#include "io/table.h"

/* Measured or computed coordinates in space, after a column of 0, 1, 2 and so on. */
static bool seem_numbered(const Table *table) {
    bool varies = false, has_integers = false;
    for (int64_t i = 0; i < table->count; i++) {
        varies |= table->rows[i].values[2] != table->rows[0].values[2];
        has_integers |= table->rows[i].plain_integers > 1;
    }
    return table->count > 2 && varies && !has_integers && may_have_row_numbers(table, 3);
}

Status read_points(const char *path, Draft *draft) {
    SCRATCH(scratch);
    Table table;
    TRY(read_table(&scratch, path, (TableShape){X_COLUMN, 2, 3, "x y [z]", false}, &table));
    if (seem_numbered(&table))
        return refuse_row_numbers(&table, "x y");
    Vec3 *points = EXTEND(&draft->memory, &draft->points, Vec3, table.count);
    TRY(pool_status(&draft->memory));
    for (int64_t i = 0; i < table.count; i++)
        TRY(table_point(&table, &table.rows[i], 0, 0, &points[i]));
    return ANDIAMO_OK;
}

static char *put_csv_vertex(char *at, const void *mesh, LocalIndex vertex) {
    char *end = put_bare_vertex(at, mesh, vertex);
    for (; at < end; at++)
        *at = (char)(*at == ' ' ? ',' : *at);
    return end;
}

static Status write_rows(const Mesh *mesh, const char *path, const char *header,
                         RowWriter *write_row) {
    SCOPED(output_release) Output output = {0};
    TRY(output_open(&output, mesh->comm, path));
    output_print(&output, "%s", header);
    output_rows(&output, mesh->vertices.count, write_row, mesh);
    return output_finish(&output);
}

Status write_points(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    (void)options;
    return write_rows(mesh, path, "", put_bare_vertex);
}

Status write_csv(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    (void)options;
    return write_rows(mesh, path, "x,y,z\n", put_csv_vertex);
}

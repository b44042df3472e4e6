/* Bare points, as a table. */
#include "io/formats.h"
#include "io/table.h"

Status read_points(const char *path, Draft *draft) {
    SCRATCH(scratch);
    List rows;
    TRY(read_table(&scratch, path, (TableShape){2, 3, 0, "x y [z]"}, &rows));
    Vec3 *points = EXTEND(&draft->memory, &draft->points, Vec3, rows.count);
    TRY(pool_status(&draft->memory));
    for (int64_t i = 0; i < rows.count; i++)
        TRY(table_point(path, (const TableRow *)rows.items + i, 0, 0, &points[i]));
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

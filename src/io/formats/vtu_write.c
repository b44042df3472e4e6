/* Writes VTK's XML unstructured grid, with its arrays inline in base64: unlike raw appended data,
 * that is well-formed XML, which every reader takes. */
#include "io/formats.h"

#include "base/ranks.h"
#include "io/utf8.h"

typedef struct Array {
    const char *type, *name;
    int components;
    int64_t total_bytes;
    LocalIndex rows;
    RowWriter *write_row;
    const void *context;
    int64_t tuples; /* Only field data state them. */
} Array;

typedef struct Cells {
    const Mesh *mesh;
    int64_t first_corner;
} Cells;

static char *put_values(char *at, const void *context, LocalIndex row) {
    const Field *field = context;
    return put_bytes(at, field->values + (int64_t)row * field->components,
                     (size_t)field->components * sizeof(double));
}

static char *put_coordinates(char *at, const void *points, LocalIndex row) {
    return put_bytes(at, (const Vec3 *)points + row, sizeof(Vec3));
}

static char *put_connectivity(char *at, const void *context, LocalIndex cell) {
    const Mesh *mesh = ((const Cells *)context)->mesh;
    return put_bytes(at, &mesh->corners[mesh->cell_start[cell]],
                     (size_t)mesh_cell_size(mesh, cell) * sizeof(GlobalIndex));
}

static char *put_offset(char *at, const void *context, LocalIndex cell) {
    const Cells *cells = context;
    int64_t end = cells->first_corner + cells->mesh->cell_start[cell + 1];
    return put_bytes(at, &end, sizeof end);
}

static char *put_type(char *at, const void *context, LocalIndex cell) {
    return put_char(at, (char)vtk_type_of(((const Cells *)context)->mesh, cell));
}

/* References keep the file in ASCII. XML has none for control characters. */
static void write_name(Output *output, const char *name) {
    while (*name) {
        uint32_t code = take_character(&name);
        code = code < ' ' || code == 0xFFFE || code == 0xFFFF ? '_' : code;
        output_print(output, code > '~' || strchr("<>&\"", (int)code) ? "&#%d;" : "%c", (int)code);
    }
}

static void write_array(Output *output, Array array) {
    output_print(output, "<DataArray type=\"%s\" format=\"binary\" Name=\"", array.type);
    write_name(output, array.name);
    if (array.tuples > 0)
        output_print(output, "\" NumberOfTuples=\"%" PRId64, array.tuples);
    output_print(output, array.components > 1 ? "\" NumberOfComponents=\"%d\">\n" : "\">\n",
                 array.components);
    output_begin_base64(output);
    output_bytes(output, &array.total_bytes, sizeof array.total_bytes);
    output_rows(output, array.rows, array.write_row, array.context);
    output_end_base64(output);
    output_print(output, "\n</DataArray>\n");
}

static void write_fields(Output *output, const Mesh *mesh, Location location, const char *tag) {
    const Slab *slab = mesh_slab(mesh, location);
    output_print(output, "<%s>\n", tag);
    for (const Field *field = mesh->fields; field < mesh->fields + mesh->field_count; field++)
        if (field->location == location)
            write_array(output, (Array){"Float64", field->name, field->components,
                                        8 * slab->total * field->components, slab->count,
                                        put_values, field, 0});
    output_print(output, "</%s>\n", tag);
}

static char *put_texture_point(char *at, const void *points, LocalIndex row) {
    return put_bytes(at, (const Vec3 *)points + row, 2 * sizeof(double));
}

/* VTK has no data on corners, so they are field data, in the order of the connectivity. */
static void write_texture(Output *output, const Mesh *mesh, const Vec3 *points, int64_t total) {
    output_print(output, "<FieldData>\n");
    write_array(output,
                (Array){"Float64", "texture_corners", 2, 16 * total,
                        (LocalIndex)mesh_corner_count(mesh), put_texture_point, points, total});
    output_print(output, "</FieldData>\n");
}

Status write_vtu(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    (void)options;
    Cells cells = {mesh, count_before(mesh->comm, mesh_corner_count(mesh))};
    int64_t corner_total = total_count(mesh->comm, mesh_corner_count(mesh));
    int64_t cell_total = mesh->cells.total;
    LocalIndex rows = mesh->cells.count;

    SCRATCH(scratch);
    SCOPED(output_release) Output output = {0};
    Vec3 *texture = NULL;
    if (mesh->texture)
        TRY(mesh_corner_points(&scratch, mesh->texture, &texture));
    TRY(output_open(&output, mesh->comm, path));
    output_print(&output,
                 "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" "
                 "byte_order=\"%sEndian\" header_type=\"UInt64\">\n<UnstructuredGrid>\n",
                 HOST_IS_LITTLE_ENDIAN ? "Little" : "Big");
    if (texture)
        write_texture(&output, mesh, texture, corner_total);
    output_print(&output,
                 "<Piece NumberOfPoints=\"%" PRId64 "\" NumberOfCells=\"%" PRId64 "\">\n<Points>\n",
                 mesh->vertices.total, cell_total);
    write_array(&output, (Array){"Float64", "Points", 3, 24 * mesh->vertices.total,
                                 mesh->vertices.count, put_coordinates, mesh->points, 0});
    output_print(&output, "</Points>\n<Cells>\n");
    write_array(&output, (Array){"Int64", "connectivity", 1, 8 * corner_total, rows,
                                 put_connectivity, &cells, 0});
    write_array(&output,
                (Array){"Int64", "offsets", 1, 8 * cell_total, rows, put_offset, &cells, 0});
    write_array(&output, (Array){"UInt8", "types", 1, cell_total, rows, put_type, &cells, 0});
    output_print(&output, "</Cells>\n");
    write_fields(&output, mesh, ON_VERTICES, "PointData");
    write_fields(&output, mesh, ON_CELLS, "CellData");
    output_print(&output, "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
    return output_finish(&output);
}

/* Writes Stanford PLY, with each field as a property. Lines are the element "edge", after the
 * faces. Texture coordinates on corners are the list "texcoord", as MeshLab has it. */
#include "io/formats.h"

#include "io/utf8.h"

#include <ctype.h>

typedef struct Layout {
    const Mesh *mesh;
    bool ascii;
    bool wide_counts; /* Some face is too large for the usual one-byte count. */
    CellKind kind;    /* Of the element that is being written. */
    Vec3 *texture;    /* Of each corner; may be NULL. */
} Layout;

static char *put_fields_and_end(char *at, const Layout *layout, Location location, LocalIndex row) {
    for (int i = 0; i < layout->mesh->field_count; i++) {
        const Field *field = &layout->mesh->fields[i];
        for (int k = 0; field->location == location && k < field->components; k++) {
            double value = field->values[(int64_t)row * field->components + k];
            at = layout->ascii ? put_real(put_char(at, ' '), value)
                               : put_bytes(at, &value, sizeof value);
        }
    }
    return layout->ascii ? put_char(at, '\n') : at;
}

static char *put_vertex(char *at, const void *context, LocalIndex vertex) {
    const Layout *layout = context;
    const Vec3 *point = &layout->mesh->points[vertex];
    at = layout->ascii ? put_point(at, *point) : put_bytes(at, point, sizeof *point);
    return put_fields_and_end(at, layout, ON_VERTICES, vertex);
}

static char *put_count(char *at, const Layout *layout, int32_t count) {
    return layout->ascii         ? put_char(put_integer(at, count), ' ')
           : layout->wide_counts ? put_bytes(at, &count, sizeof count)
                                 : put_char(at, (char)count);
}

static char *put_texture(char *at, const Layout *layout, LocalIndex cell) {
    const Vec3 *corners = &layout->texture[layout->mesh->cell_start[cell]];
    int32_t count = 2 * mesh_cell_size(layout->mesh, cell);
    at = put_count(layout->ascii ? put_char(at, ' ') : at, layout, count);
    for (int k = 0; k < count; k++) {
        float value = (float)corners[k / 2].at[k % 2]; /* Other programs read no other type. */
        at = layout->ascii ? put_real(k > 0 ? put_char(at, ' ') : at, corners[k / 2].at[k % 2])
                           : put_bytes(at, &value, sizeof value);
    }
    return at;
}

/* A face begins with its size, and an edge does not. */
static char *put_cell(char *at, const void *context, LocalIndex cell) {
    const Layout *layout = context;
    const Mesh *mesh = layout->mesh;
    int32_t size = mesh_cell_size(mesh, cell);
    if (mesh_cell_kind(mesh, cell) != layout->kind)
        return at;
    if (layout->kind == POLYGONS)
        at = put_count(at, layout, size);
    for (int k = 0; k < size; k++) {
        int32_t vertex = (int32_t)mesh->corners[mesh->cell_start[cell] + k];
        at = layout->ascii ? put_integer(k > 0 ? put_char(at, ' ') : at, vertex)
                           : put_bytes(at, &vertex, sizeof vertex);
    }
    if (layout->texture && layout->kind == POLYGONS)
        at = put_texture(at, layout, cell);
    return put_fields_and_end(at, layout, ON_CELLS, cell);
}

/* A PLY header is ASCII, so other characters are spelled by their code points. */
static void put_name(Output *output, const char *name) {
    while (*name) {
        uint32_t code = take_character(&name);
        if (code > 0x7F)
            output_print(output, "_u%04X_", code);
        else
            output_print(output, "%c", isalnum((int)code) ? (int)code : '_');
    }
}

static void declare_fields(Output *output, const Mesh *mesh, Location location) {
    static const char *const suffixes[][6] = {
        {""}, {"_x", "_y", "_z"}, {"_xx", "_yy", "_zz", "_xy", "_yz", "_xz"}};
    for (const Field *field = mesh->fields; field < mesh->fields + mesh->field_count; field++)
        for (int k = 0; field->location == location && k < field->components; k++) {
            output_print(output, "property double ");
            put_name(output, field->name);
            output_print(output, "%s\n", suffixes[field->components / 3][k]);
        }
}

Status write_ply(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    if (mesh->vertices.total > INT32_MAX)
        return BAD_INPUT("%s: too many vertices for PLY; write .vtkhdf", path);
    SCRATCH(scratch);
    int widest = mesh->texture ? UINT8_MAX / 2 : UINT8_MAX;
    Layout layout = {mesh, options->ascii,
                     mesh_count_cells(mesh, POLYGONS, widest + 1, MAX_CELL_SIZE) > 0, POLYGONS,
                     NULL};
    if (mesh->texture)
        TRY(mesh_corner_points(&scratch, mesh->texture, &layout.texture));
    int64_t lines = mesh_count_cells(mesh, LINES, 2, 2);
    const char *binary = HOST_IS_LITTLE_ENDIAN ? "binary_little_endian" : "binary_big_endian";

    SCOPED(output_release) Output output = {0};
    TRY(output_open(&output, mesh->comm, path));
    output_print(&output, "ply\nformat %s 1.0\nelement vertex %" PRId64 "\n",
                 layout.ascii ? "ascii" : binary, mesh->vertices.total);
    output_print(&output, "property double x\nproperty double y\nproperty double z\n");
    declare_fields(&output, mesh, ON_VERTICES);
    output_print(&output, "element face %" PRId64 "\nproperty list %s int vertex_indices\n",
                 mesh->cells.total - lines, layout.wide_counts ? "int" : "uchar");
    if (layout.texture)
        output_print(&output, "property list %s float texcoord\n",
                     layout.wide_counts ? "int" : "uchar");
    declare_fields(&output, mesh, ON_CELLS);
    if (lines > 0) {
        output_print(&output,
                     "element edge %" PRId64 "\nproperty int vertex1\nproperty int vertex2\n",
                     lines);
        declare_fields(&output, mesh, ON_CELLS);
    }
    output_print(&output, "end_header\n");
    output_rows(&output, mesh->vertices.count, put_vertex, &layout);
    output_rows(&output, mesh->cells.count, put_cell, &layout);
    layout.kind = LINES;
    output_rows(&output, lines > 0 ? mesh->cells.count : 0, put_cell, &layout);
    return output_finish(&output);
}

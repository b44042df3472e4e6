/* Writes Wavefront OBJ. Texture coordinates come from the mesh's texture or fields, or else its
 * obj_attributes. */
#include "base/ranks.h"
#include "io/formats.h"
#include "mesh/texture.h"

typedef struct Layout {
    const Mesh *mesh;
    const ObjAttributes *obj_attributes;
    const double *u, *v;
    GlobalIndex *textures; /* Of this rank's corners; may be NULL. */
    /* This rank's statements, and the row of each among its faces. */
    int64_t first_statement, statement_count;
    GlobalIndex *statement_rows;
} Layout;

static char *put_vertex(char *at, const void *context, LocalIndex vertex) {
    const Layout *layout = context;
    return put_char(put_point(put_bytes(at, "v ", 2), layout->mesh->points[vertex]), '\n');
}

static char *put_texture_point(char *at, const void *context, LocalIndex row) {
    const Layout *layout = context;
    const Mesh *texture = layout->mesh->texture;
    Vec3 point = texture     ? vec3(texture->points[row].x, texture->points[row].y, NAN)
                 : layout->u ? vec3(layout->u[row], layout->v[row], NAN)
                             : ((const Vec3 *)layout->obj_attributes->texture_points.items)[row];
    at = put_bytes(at, "vt", 2);
    for (int axis = 0; axis < 3 && !isnan(point.at[axis]); axis++)
        at = put_real(put_char(at, ' '), point.at[axis]);
    return put_char(at, '\n');
}

static char *put_statement(char *at, const ObjAttributes *obj_attributes, int64_t index) {
    const Statement *statements = obj_attributes->statements.items;
    int64_t start = index > 0 ? statements[index - 1].end : 0;
    return put_char(put_bytes(at, (const char *)obj_attributes->text.items + start,
                              (size_t)(statements[index].end - start)),
                    '\n');
}

/* The segments of a polyline share a row of the file again. */
static char *put_line(char *at, const Layout *layout, int64_t corner) {
    const GlobalIndex *ends = &layout->mesh->corners[corner];
    if (!layout->textures || layout->textures[corner] != POLYLINE_JOINT)
        at = put_integer(put_bytes(at, "l ", 2), ends[0] + 1);
    at = put_integer(put_char(at, ' '), ends[1] + 1);
    return layout->textures && layout->textures[corner + 1] == POLYLINE_JOINT ? at
                                                                              : put_char(at, '\n');
}

static char *put_cell_or_statement(char *at, const void *context, LocalIndex row) {
    const Layout *layout = context;
    const Mesh *mesh = layout->mesh;
    int64_t before = find_sorted(layout->statement_rows, layout->statement_count, row);
    if (before < layout->statement_count && layout->statement_rows[before] == row)
        return put_statement(at, layout->obj_attributes, layout->first_statement + before);
    int64_t face =
        row - before - (before < layout->statement_count && layout->statement_rows[before] < row);
    if (mesh_cell_kind(mesh, (LocalIndex)face) == LINES)
        return put_line(at, layout, mesh->cell_start[face]);
    at = put_char(at, 'f');
    for (int64_t k = mesh->cell_start[face]; k < mesh->cell_start[face + 1]; k++) {
        GlobalIndex texture = mesh->texture      ? mesh->texture->corners[k] + 1
                              : layout->u        ? mesh->corners[k] + 1
                              : layout->textures ? layout->textures[k]
                                                 : 0;
        at = put_integer(put_char(at, ' '), mesh->corners[k] + 1);
        if (texture > 0)
            at = put_integer(put_char(at, '/'), texture);
    }
    return put_char(at, '\n');
}

/* Those after the last face say nothing. */
static Status place_statements(Pool *pool, Layout *layout) {
    const Slab *cells = &layout->mesh->cells;
    const Statement *statements = layout->obj_attributes->statements.items;
    int64_t count = layout->obj_attributes->statements.count;
    layout->statement_rows = NEW(pool, GlobalIndex, count);
    for (int64_t i = 0; i < count && layout->statement_rows; i++) {
        layout->first_statement += statements[i].cell < cells->first;
        if (slab_holds(cells, statements[i].cell)) {
            layout->statement_rows[layout->statement_count] =
                statements[i].cell - cells->first + layout->statement_count;
            layout->statement_count++;
        }
    }
    return agree(cells->comm, pool_status(pool));
}

Status write_obj(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    (void)options;
    SCRATCH(scratch);
    SCOPED(output_release) Output output = {0};
    Layout layout = {.mesh = mesh,
                     .obj_attributes = mesh->obj_attributes ? mesh->obj_attributes
                                                            : &(ObjAttributes){.extra_owners = 0},
                     .v = mesh_find_field(mesh, TEXTURE_V, ON_VERTICES)};
    layout.u = layout.v ? mesh_find_field(mesh, TEXTURE_U, ON_VERTICES) : NULL;
    TRY(fetch_corner_textures(&scratch, mesh, &layout.textures));
    TRY(place_statements(&scratch, &layout));
    TRY(output_open(&output, mesh->comm, path));
    output_rows(&output, mesh->vertices.count, put_vertex, &layout);
    output_rows(&output,
                mesh->texture ? mesh->texture->vertices.count
                : layout.u    ? mesh->vertices.count
                              : (LocalIndex)layout.obj_attributes->texture_points.count,
                put_texture_point, &layout);
    output_rows(&output, (LocalIndex)(mesh->cells.count + layout.statement_count),
                put_cell_or_statement, &layout);
    return output_finish(&output);
}

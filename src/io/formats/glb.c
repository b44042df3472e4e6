/* Writes binary glTF 2.0: one mesh of triangles, in single precision. A vertex of glTF has one pair
 * of texture coordinates, so those on a seam are repeated. */
#include "andiamo/parameterize.h"
#include "base/ranks.h"
#include "io/formats.h"
#include "mesh/curve.h"
#include "mesh/texture.h"
#include "mesh/triangulation.h"

/* A mesh that lies this many of its sizes from the origin is stored about its centre, which the
 * node's translation puts back. */
static const double far_from_origin = 16;

enum {
    JSON_BYTES = 2048,
    FLOAT = 5126,
    UNSIGNED_INT = 5125,
    ARRAY_BUFFER = 34962,
    ELEMENT_ARRAY_BUFFER = 34963
};

typedef struct Layout {
    const Mesh *mesh;   /* Whose vertices are written: the texture, if there is one. */
    const Vec3 *points; /* Of those, in space. */
    Vec3 *corner_points, origin;
    int64_t triangles;
    bool has_texture;
} Layout;

static char *put_word(char *at, uint32_t word) {
    for (int k = 0; k < 4; k++)
        at = put_char(at, (char)(word >> 8 * k));
    return at;
}

static char *put_float(char *at, double value) {
    uint32_t bits = 0;
    memcpy(&bits, &(float){(float)value}, sizeof bits);
    return put_word(at, bits);
}

static char *put_position(char *at, const void *context, LocalIndex vertex) {
    const Layout *layout = context;
    for (int axis = 0; axis < 3; axis++)
        at = put_float(at, layout->points[vertex].at[axis] - layout->origin.at[axis]);
    return at;
}

/* In glTF, v runs downwards. */
static char *put_texture_point(char *at, const void *context, LocalIndex vertex) {
    Vec3 point = ((const Layout *)context)->mesh->points[vertex];
    return put_float(put_float(at, point.x), 1 - point.y);
}

static char *put_triangles(char *at, const void *context, LocalIndex cell) {
    const Layout *layout = context;
    int64_t first = layout->mesh->cell_start[cell];
    int size = mesh_cell_size(layout->mesh, cell);
    Places places[MAX_CELL_SIZE];
    triangulate_polygon(&layout->corner_points[first], size, places);
    for (int k = 0; k < 3 * (size - 2); k++)
        at = put_word(at, (uint32_t)layout->mesh->corners[first + places[k / 3][k % 3]]);
    return at;
}

static char *put_vector(char *at, const char *key, Vec3 vector, bool as_float) {
    at = stpcpy(stpcpy(stpcpy(at, "\""), key), "\":");
    for (int axis = 0; axis < 3; axis++)
        at = put_real(put_char(at, axis ? ',' : '['),
                      as_float ? (float)vector.at[axis] : vector.at[axis]);
    return put_char(at, ']');
}

/* The buffer has the indices, the positions and the texture coordinates. Returns its length. */
static int64_t describe(const Layout *layout, Box bounds, char json[JSON_BYTES]) {
    int64_t vertices = layout->mesh->vertices.total, offset = 0;
    int64_t sizes[3] = {12 * layout->triangles, 12 * vertices, 8 * vertices};
    char *at =
        stpcpy(json, "{\"asset\":{\"version\":\"2.0\",\"generator\":\"Andiamo\"},\"scene\":0,"
                     "\"scenes\":[{\"nodes\":[0]}],\"nodes\":[{\"mesh\":0,");
    at = put_vector(at, "translation", layout->origin, false);
    at += sprintf(
        at,
        "}],\"materials\":[{\"doubleSided\":true,\"pbrMetallicRoughness\":{"
        "\"metallicFactor\":0}}],\"meshes\":[{\"primitives\":[{\"indices\":0,\"material\":0,"
        "\"attributes\":{\"POSITION\":1%s}}]}],\"accessors\":[{\"bufferView\":0,"
        "\"componentType\":%d,\"type\":\"SCALAR\",\"count\":%" PRId64 "},{\"bufferView\":1,"
        "\"componentType\":%d,\"type\":\"VEC3\",\"count\":%" PRId64 ",",
        layout->has_texture ? ",\"TEXCOORD_0\":2" : "", UNSIGNED_INT, 3 * layout->triangles, FLOAT,
        vertices);
    at = put_char(put_vector(at, "min", vec3_sub(bounds.low, layout->origin), true), ',');
    at = put_char(put_vector(at, "max", vec3_sub(bounds.high, layout->origin), true), '}');
    if (layout->has_texture)
        at += sprintf(
            at, ",{\"bufferView\":2,\"componentType\":%d,\"type\":\"VEC2\",\"count\":%" PRId64 "}",
            FLOAT, vertices);
    for (int view = 0; view < 2 + layout->has_texture; offset += sizes[view++])
        at += sprintf(at,
                      "%s{\"buffer\":0,\"byteOffset\":%" PRId64 ",\"byteLength\":%" PRId64
                      ",\"target\":%d}",
                      view ? "," : "],\"bufferViews\":[", offset, sizes[view],
                      view ? ARRAY_BUFFER : ELEMENT_ARRAY_BUFFER);
    at += sprintf(at, "],\"buffers\":[{\"byteLength\":%" PRId64 "}]}", offset);
    while ((at - json) % 4 != 0)
        at = put_char(at, ' ');
    *at = '\0';
    return offset;
}

/* A file may use one texture point at several vertices. Then each corner becomes a vertex. */
static Status place_texture(Pool *pool, Mesh **texture, Layout *layout) {
    Mesh *flat = *texture;
    int64_t count = mesh_corner_count(flat), first = count_before(flat->comm, count);
    bool is_unique = false;
    Vec3 *points = NEW(pool, Vec3, flat->vertices.count), *own = NULL;
    TRY_COLLECTIVE(flat->comm, pool_status(pool));
    for (LocalIndex vertex = 0; vertex < flat->vertices.count; vertex++)
        points[vertex] = layout->origin;
    TRY(store_corner_values(flat, layout->corner_points, points, &is_unique));
    layout->mesh = flat, layout->points = points, layout->has_texture = true;
    if (is_unique)
        return ANDIAMO_OK;

    SCOPED(release_mesh) Mesh *shared = flat;
    TRY(mesh_with_new_corners(shared, total_count(shared->comm, count), texture));
    TRY(mesh_corner_points(pool, shared, &own));
    layout->mesh = flat = *texture;
    layout->points = points = NEW(pool, Vec3, flat->vertices.count);
    TRY_COLLECTIVE(flat->comm, pool_status(pool));
    for (int64_t k = 0; k < count; k++)
        flat->corners[k] = first + k;
    TRY(slab_store_run(&flat->vertices, flat->points, sizeof(Vec3), first, count, own));
    return slab_store_run(&flat->vertices, points, sizeof(Vec3), first, count,
                          layout->corner_points);
}

Status write_glb(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    (void)options;
    SCRATCH(scratch);
    SCOPED(output_release) Output output = {0};
    SCOPED(release_mesh) Mesh *texture = NULL;
    Box bounds = mesh_bounds(mesh);
    bool is_far = vec3_length(box_centre(bounds)) > far_from_origin * box_scale(bounds);
    Layout layout = {mesh, mesh->points, .origin = is_far ? box_centre(bounds) : vec3(0, 0, 0),
                     total_count(mesh->comm, mesh_corner_count(mesh)) - 2 * mesh->cells.total};
    if (layout.triangles == 0)
        return BAD_INPUT("%s: a .glb file needs faces; write .ply or .vtu", path);
    TRY(mesh_corner_points(&scratch, mesh, &layout.corner_points));
    TRY(andiamo_mesh_get_texture(mesh, &texture));
    if (texture)
        TRY(place_texture(&scratch, &texture, &layout));

    char json[JSON_BYTES], words[20];
    LocalIndex count = layout.mesh->vertices.count;
    int64_t size = describe(&layout, bounds_over_ranks(mesh->comm, layout.points, count), json);
    int64_t text = (int64_t)strlen(json), total = 28 + text + size;
    if (total > UINT32_MAX)
        return BAD_INPUT("%s: a .glb file holds at most 4 GB; write .ply or .vtkhdf", path);
    TRY(output_open(&output, mesh->comm, path));
    char *at = put_word(put_word(put_bytes(words, "glTF", 4), 2), (uint32_t)total);
    put_bytes(put_word(at, (uint32_t)text), "JSON", 4);
    output_bytes(&output, words, 20);
    output_bytes(&output, json, (size_t)text);
    put_bytes(put_word(words, (uint32_t)size), "BIN", 4);
    output_bytes(&output, words, 8);
    output_rows(&output, mesh->cells.count, put_triangles, &layout);
    output_rows(&output, count, put_position, &layout);
    output_rows(&output, texture ? count : 0, put_texture_point, &layout);
    return output_finish(&output);
}

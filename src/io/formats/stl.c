/* STL. Corners at exactly the same point become one vertex. It is written as text, since the binary
 * form has only single precision. */
#include "io/formats.h"
#include "io/source.h"
#include "mesh/point_set.h"
#include "mesh/surface.h"

enum {
    HEADER_BYTES = 84,
    FACET_BYTES = 50
};

static Status add_corner(Draft *draft, const Scanner *scanner, PointSet *set, Vec3 point) {
    TRY(draft_add_vertex(draft, scanner, point));
    int64_t vertex = point_set_add(set, draft->points.items, draft->points.count - 1);
    TRY(pool_status(set->pool));
    draft->points.count -= vertex < draft->points.count - 1;
    return draft_add_corner(draft, scanner, vertex, 0, draft->points.count);
}

static Status read_binary(const Scanner *scanner, int64_t count, PointSet *set, Draft *draft) {
    for (int64_t facet = 0; facet < count; facet++) {
        const char *at = scanner->at + HEADER_BYTES + facet * FACET_BYTES + 3 * sizeof(float);
        for (int k = 0; k < 3; k++) {
            Vec3 point;
            for (int axis = 0; axis < 3; axis++, at += sizeof(float))
                point.at[axis] = decode_scalar(FLOAT32, at, false);
            TRY(add_corner(draft, scanner, set, point));
        }
        TRY(draft_end_cell(draft, scanner));
    }
    return ANDIAMO_OK;
}

static Status read_text(Scanner *scanner, PointSet *set, Draft *draft) {
    bool in_solid = false, in_loop = false;
    while (scan_to_word(scanner)) {
        Word word = scan_word(scanner);
        Vec3 point;
        if (in_loop && word_is_like(word, "vertex")) {
            TRY(scan_point(scanner, 3, &point));
            TRY(add_corner(draft, scanner, set, point));
        } else if (in_loop && word_is_like(word, "endloop")) {
            TRY(draft_end_cell(draft, scanner));
            in_loop = false;
        } else if (in_loop || word_is_like(word, "vertex")) {
            return SCAN_ERROR(scanner, QUOTE " is out of place; a facet's loop holds its vertices",
                              QUOTED(word));
        } else if (word_is_like(word, "solid") || word_is_like(word, "endsolid")) {
            in_solid = word_is_like(word, "solid");
            scanner->at += strcspn(scanner->at, "\r\n");
        } else {
            in_loop = word_is_like(word, "loop");
        }
    }
    return in_solid || in_loop ? SCAN_ERROR(scanner, "the file ends before 'endsolid'")
                               : ANDIAMO_OK;
}

/* A binary file may begin with "solid" too, so its size decides. Some have a little padding. */
Status read_stl(const char *path, Draft *draft) {
    SCRATCH(scratch);
    PointSet set = {.pool = &scratch};
    Scanner scanner;
    List bytes;
    TRY(source_load(&scratch, path, &bytes));
    int64_t count =
        bytes.count < HEADER_BYTES
            ? 0
            : (int64_t)decode_scalar(UINT32, (const char *)bytes.items + HEADER_BYTES - 4, false);
    int64_t spare = bytes.count - HEADER_BYTES - count * FACET_BYTES;
    if (spare >= 0 && spare < FACET_BYTES)
        return read_binary(&(Scanner){.path = path, .at = bytes.items}, count, &set, draft);

    TRY(scanner_begin(&scanner, &scratch, path, bytes));
    if (!memchr(scanner.at, '\0', (size_t)(scanner.end - scanner.at)))
        return scan_line(&scanner) && strncasecmp(scanner.at, "solid", 5) == 0
                   ? read_text(&scanner, &set, draft)
                   : SCAN_ERROR(&scanner, "an STL text begins with 'solid'");
    return BAD_INPUT("%s: the header promises %" PRId64 " facets, but the file has %" PRId64
                     " bytes",
                     path, count, bytes.count);
}

static char *put_facet(char *at, const void *triangles, LocalIndex row) {
    const Vec3 *corners = ((const Triangle *)triangles)[row].corners;
    Vec3 normal = vec3_cross(vec3_sub(corners[1], corners[0]), vec3_sub(corners[2], corners[0]));
    at = put_point(stpcpy(at, "facet normal "),
                   vec3_scale(normal, vec3_length(normal) > 0 ? 1 / vec3_length(normal) : 0));
    at = stpcpy(at, "\nouter loop\n");
    for (int k = 0; k < 3; k++)
        at = put_char(put_point(stpcpy(at, "vertex "), corners[k]), '\n');
    return stpcpy(at, "endloop\nendfacet\n");
}

Status write_stl(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    (void)options;
    SCRATCH(scratch);
    SCOPED(output_release) Output output = {0};
    List triangles;
    TRY(list_triangles(&scratch, mesh, &triangles));
    TRY(output_open(&output, mesh->comm, path));
    output_print(&output, "solid mesh\n");
    output_rows(&output, (LocalIndex)triangles.count, put_facet, triangles.items);
    output_print(&output, "endsolid mesh\n");
    return output_finish(&output);
}

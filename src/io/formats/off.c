/* Geomview's OFF. Colours and normals after a vertex or a face are skipped. */
#include "io/formats.h"

/* The keyword is [ST][C][N]OFF. It may be missing, or run into the first count. */
static Status read_header(Scanner *scanner, int64_t *vertex_count, int64_t *face_count) {
    scan_line(scanner);
    const char *keyword = scanner->at + strspn(scanner->at, "STCN");
    if (strncmp(keyword, "OFF", 3) == 0)
        scanner->at = keyword + 3;
    else if (scanner->at[strspn(scanner->at, "0123456789")] > ' ')
        return SCAN_MISMATCH(scanner, "'OFF', with points in three dimensions,");
    if (scan_has_word(scanner) && strncmp(scanner->at, "BINARY", 6) == 0)
        return SCAN_ERROR(scanner, "binary OFF cannot be read; save it as text");
    if (!scan_has_word(scanner))
        scan_line(scanner);
    TRY(scan_count(scanner, "vertices", vertex_count));
    return scan_count(scanner, "faces", face_count);
}

Status read_off(const char *path, Draft *draft) {
    SCRATCH(scratch);
    Scanner scanner;
    int64_t vertex_count = 0, face_count = 0;
    TRY(scanner_open(&scanner, &scratch, path));
    TRY(read_header(&scanner, &vertex_count, &face_count));
    for (int64_t vertex = 0; vertex < vertex_count; vertex++) {
        TRY(scan_expected_line(&scanner, vertex, vertex_count, "vertices"));
        TRY(draft_scan_vertex(draft, &scanner, 3));
    }
    for (int64_t face = 0; face < face_count; face++) {
        int64_t size = 0;
        TRY(scan_expected_line(&scanner, face, face_count, "faces"));
        TRY(scan_integer(&scanner, "the size of a face", &size));
        TRY(draft_scan_cell(draft, &scanner, size, 0));
    }
    return scan_end(&scanner);
}

static char *put_face(char *at, const void *mesh, LocalIndex face) {
    return put_char(put_corners(put_integer(at, mesh_cell_size(mesh, face)), mesh, face, 0), '\n');
}

Status write_off(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    (void)options;
    SCOPED(output_release) Output output = {0};
    TRY(output_open(&output, mesh->comm, path));
    output_print(&output, "OFF\n%" PRId64 " %" PRId64 " 0\n", mesh->vertices.total,
                 mesh->cells.total);
    output_rows(&output, mesh->vertices.count, put_bare_vertex, mesh);
    output_rows(&output, mesh->cells.count, put_face, mesh);
    return output_finish(&output);
}

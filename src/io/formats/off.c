/* Geomview's OFF. Colours and normals after a vertex or a face are skipped. */
#include "io/formats.h"

typedef struct Counts {
    int64_t vertices, faces;
} Counts;

typedef struct Dialect {
    bool
        by_lines; /* Each item begins a line. Otherwise lines mean nothing, and nothing is extra. */
    int base;     /* Of indices. The format says 0, but some programs count from 1. */
} Dialect;

/* The count of edges is unused and may be missing. It has a line to itself if the others do. */
static Status read_counts(Scanner *scanner, Counts *counts) {
    scan_to_word(scanner);
    TRY(scan_count(scanner, "vertices", &counts->vertices));
    bool on_own_lines = !scan_has_word(scanner);
    scan_to_word(scanner);
    TRY(scan_count(scanner, "faces", &counts->faces));
    if (on_own_lines)
        scan_to_word(scanner);
    scan_word(scanner);
    return ANDIAMO_OK;
}

/* The keyword is [ST][C][N]OFF. It may be missing, or run into the first count. */
static Status read_header(Scanner *scanner, Counts *counts) {
    scan_line(scanner);
    const char *keyword = scanner->at + strspn(scanner->at, "STCN");
    if (strncmp(keyword, "OFF", 3) == 0)
        scanner->at = keyword + 3;
    else if (scanner->at[strspn(scanner->at, "0123456789")] > ' ')
        return SCAN_MISMATCH(scanner, "'OFF', with points in three dimensions,");
    if (scan_has_word(scanner) && strncmp(scanner->at, "BINARY", 6) == 0)
        return SCAN_ERROR(scanner, "binary OFF cannot be read; save it as text");
    return read_counts(scanner, counts);
}

static Status read_vertex(Scanner *scanner, Dialect dialect, Draft *draft) {
    if (dialect.by_lines)
        return draft_scan_vertex(draft, scanner, 3);
    Vec3 point;
    for (int axis = 0; axis < 3; axis++) {
        scan_to_word(scanner);
        TRY(scan_real(scanner, "a finite coordinate", &point.at[axis]));
    }
    return draft_add_vertex(draft, scanner, point);
}

/* It may run over several lines. */
static Status read_face(Scanner *scanner, int base, Draft *draft) {
    int64_t size = 0, index = 0;
    scan_to_word(scanner);
    TRY(scan_integer(scanner, "the size of a face", &size));
    for (int64_t k = 0; k < size; k++) {
        scan_to_word(scanner);
        TRY(scan_integer(scanner, "a vertex index", &index));
        TRY(draft_add_corner(draft, scanner, index, base, draft->points.count));
    }
    return draft_end_cell(draft, scanner);
}

static Status read_body(Scanner scanner, Counts counts, Dialect dialect, Draft *draft) {
    draft->points.count = draft->cell_ends.count = draft->cell_kinds.count = draft->corners.count =
        0;
    for (int64_t vertex = 0; vertex < counts.vertices; vertex++) {
        if (dialect.by_lines)
            TRY(scan_expected_line(&scanner, vertex, counts.vertices, "vertices"));
        TRY(read_vertex(&scanner, dialect, draft));
    }
    for (int64_t face = 0; face < counts.faces; face++) {
        if (dialect.by_lines)
            TRY(scan_expected_line(&scanner, face, counts.faces, "faces"));
        TRY(read_face(&scanner, dialect.base, draft));
    }
    if (!dialect.by_lines && scan_has_word(&scanner))
        return SCAN_MISMATCH(&scanner, "the end of the file");
    return scan_end(&scanner);
}

/* The first dialect that fits the whole file counts. If none does, the usual one gives the error.
 */
Status read_off(const char *path, Draft *draft) {
    static const Dialect dialects[] = {{true, 0}, {true, 1}, {false, 0}, {false, 1}};
    SCRATCH(scratch);
    Scanner scanner;
    Counts counts = {0};
    TRY(scanner_open(&scanner, &scratch, path));
    TRY(read_header(&scanner, &counts));
    for (int i = 0; i < COUNT_OF(dialects); i++) {
        Status status = read_body(scanner, counts, dialects[i], draft);
        if (status == ANDIAMO_OK && dialects[i].base == 1)
            warn("%s: its faces name vertex %" PRId64 " and never vertex 0, so they are read as "
                 "counted from 1",
                 path, counts.vertices);
        if (status != ANDIAMO_BAD_INPUT)
            return status;
    }
    return read_body(scanner, counts, dialects[0], draft);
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

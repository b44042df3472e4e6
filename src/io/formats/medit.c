/* Medit's .mesh, as text. References are skipped. */
#include "io/formats.h"

#include <ctype.h>

static Status read_count(Scanner *scanner, const char *items, int64_t *count) {
    scan_to_word(scanner);
    return scan_count(scanner, items, count);
}

static Status read_vertices(Scanner *scanner, int dimension, Draft *draft) {
    int64_t count = 0;
    TRY(read_count(scanner, "vertices", &count));
    for (int64_t vertex = 0; vertex < count; vertex++) {
        TRY(scan_expected_line(scanner, vertex, count, "vertices"));
        TRY(draft_scan_vertex(draft, scanner, dimension));
        scan_word(scanner);
    }
    return scan_line(scanner) && !isalpha((unsigned char)*scanner->at)
               ? SCAN_ERROR(scanner, "there are more vertices than the header announces")
               : ANDIAMO_OK;
}

static Status read_cells(Scanner *scanner, CellKind kind, int size, Draft *draft) {
    int64_t count = 0;
    TRY(read_count(scanner, "cells", &count));
    for (int64_t cell = 0; cell < count; cell++) {
        TRY(scan_expected_line(scanner, cell, count, "cells"));
        if (draft_wants(draft, kind))
            TRY(draft_scan_cell(draft, scanner, size, 1));
    }
    return scan_line(scanner) && !isalpha((unsigned char)*scanner->at)
               ? SCAN_ERROR(scanner, "there are more cells than the header announces")
               : ANDIAMO_OK;
}

static bool is_other_cell(Word keyword) {
    static const char *const stems[] = {"Hexahedra",   "Prisms",     "Pyramids",
                                        "TetrahedraP", "TrianglesP", "QuadrilateralsQ"};
    for (int i = 0; i < COUNT_OF(stems); i++)
        if (strncasecmp(keyword.text, stems[i], strlen(stems[i])) == 0)
            return true;
    return false;
}

static Status read_section(Scanner *scanner, Word keyword, int64_t *dimension, Draft *draft) {
    int64_t count = 0;
    if (word_is_like(keyword, "Vertices"))
        return read_vertices(scanner, (int)*dimension, draft);
    if (word_is_like(keyword, "Triangles") || word_is_like(keyword, "Quadrilaterals"))
        return read_cells(scanner, POLYGONS, word_is_like(keyword, "Triangles") ? 3 : 4, draft);
    if (word_is_like(keyword, "Edges"))
        return read_cells(scanner, LINES, 2, draft);
    if (word_is_like(keyword, "Tetrahedra"))
        return read_cells(scanner, TETRAHEDRA, 4, draft);
    if (word_is_like(keyword, "Dimension")) {
        scan_to_word(scanner);
        TRY(scan_integer(scanner, "the dimension", dimension));
        if (*dimension != 2 && *dimension != 3)
            return SCAN_ERROR(scanner, "the dimension is %" PRId64 ", not 2 or 3", *dimension);
    }
    if (is_other_cell(keyword))
        TRY(read_count(scanner, "cells", &count));
    return count > 0 ? SCAN_ERROR(scanner, QUOTE " " OTHER_CELLS, QUOTED(keyword)) : ANDIAMO_OK;
}

/* The words of unknown sections pass as unknown keywords. */
Status read_medit(const char *path, Draft *draft) {
    SCRATCH(scratch);
    Scanner scanner;
    int64_t dimension = 3;
    TRY(scanner_open(&scanner, &scratch, path));
    if (!scan_line(&scanner) || !word_is_like(scan_word(&scanner), "MeshVersionFormatted"))
        return SCAN_ERROR(&scanner, "a Medit text begins with 'MeshVersionFormatted'");
    while (scan_to_word(&scanner)) {
        Word keyword = scan_word(&scanner);
        if (word_is_like(keyword, "End"))
            break;
        TRY(read_section(&scanner, keyword, &dimension, draft));
    }
    return ANDIAMO_OK;
}

typedef struct Section {
    const Mesh *mesh;
    int size;
} Section;

static char *put_vertex(char *at, const void *points, LocalIndex vertex) {
    return stpcpy(put_point(at, ((const Vec3 *)points)[vertex]), " 0\n");
}

static char *put_cell(char *at, const void *context, LocalIndex cell) {
    const Section *section = context;
    return mesh_cell_size(section->mesh, cell) == section->size
               ? stpcpy(put_corners(at, section->mesh, cell, 1), " 0\n")
               : at;
}

Status write_medit(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    (void)options;
    SCOPED(output_release) Output output = {0};
    TRY(output_open(&output, mesh->comm, path));
    output_print(&output, "MeshVersionFormatted 2\nDimension 3\nVertices\n%" PRId64 "\n",
                 mesh->vertices.total);
    output_rows(&output, mesh->vertices.count, put_vertex, mesh->points);
    static const char *const sections[] = {[2] = "Edges", "Triangles", "Quadrilaterals"};
    for (int size = 2; size <= 4; size++) {
        int64_t count = mesh_count_cells(mesh, mesh->kind, size, size);
        if (count > 0)
            output_print(&output, "%s\n%" PRId64 "\n",
                         mesh->kind == TETRAHEDRA ? "Tetrahedra" : sections[size], count);
        output_rows(&output, mesh->cells.count, put_cell, &(Section){mesh, size});
    }
    output_print(&output, "End\n");
    return output_finish(&output);
}

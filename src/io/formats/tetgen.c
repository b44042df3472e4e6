/* TetGen's pair of a .node and an .ele file. Attributes and markers are skipped. */
#include "io/formats.h"

#include <ctype.h>

Status tetgen_paths(const char *path, char node_path[PATH_MAX], char ele_path[PATH_MAX]) {
    int length = (int)strlen(path) - (is_gzip_path(path) ? 3 : 0);
    const char *dot = memrchr(path, '.', (size_t)length), *suffix = path + length;
    int stem = (int)(dot - path);
    bool upper = isupper((unsigned char)dot[1]), names_nodes = (dot[1] | ' ') == 'n';
    if (strlen(path) + 1 >= PATH_MAX)
        return BAD_INPUT("%s: the path is too long", path);
    snprintf(names_nodes ? node_path : ele_path, PATH_MAX, "%s", path);
    snprintf(names_nodes ? ele_path : node_path, PATH_MAX, "%.*s.%s%s", stem, path,
             names_nodes ? (upper ? "ELE" : "ele") : (upper ? "NODE" : "node"), suffix);
    return ANDIAMO_OK;
}

/* The first node's number, 0 or 1, is the base of all indices. */
static Status read_nodes(Scanner *scanner, Draft *draft, int *base) {
    int64_t count = 0, dimension = 0;
    scan_line(scanner);
    TRY(scan_count(scanner, "nodes", &count));
    TRY(scan_integer(scanner, "the dimension", &dimension));
    if (dimension != 2 && dimension != 3)
        return SCAN_ERROR(scanner, "the dimension is %" PRId64 ", not 2 or 3", dimension);
    for (int64_t node = 0; node < count; node++) {
        int64_t number = 0;
        TRY(scan_expected_line(scanner, node, count, "nodes"));
        TRY(scan_integer(scanner, "a node number", &number));
        if (node == 0)
            *base = number != 0;
        if (number != node + *base)
            return SCAN_ERROR(scanner, "expected node %" PRId64 ", found node %" PRId64,
                              node + *base, number);
        TRY(draft_scan_vertex(draft, scanner, (int)dimension));
    }
    return scan_end(scanner);
}

static Status read_elements(Scanner *scanner, Draft *draft, int base) {
    int64_t count = 0, size = 0;
    scan_line(scanner);
    TRY(scan_count(scanner, "elements", &count));
    TRY(scan_integer(scanner, "the number of nodes in an element", &size));
    if (size != 3 && size != 4)
        return SCAN_ERROR(scanner,
                          "elements have %" PRId64 " nodes; only tetrahedra (4) and triangles (3) "
                          "can be read",
                          size);
    draft->kind = size == 4 ? TETRAHEDRA : POLYGONS;
    for (int64_t element = 0; element < count; element++) {
        int64_t number = 0;
        TRY(scan_expected_line(scanner, element, count, "elements"));
        TRY(scan_integer(scanner, "an element number", &number));
        TRY(draft_scan_cell(draft, scanner, size, base));
    }
    return scan_end(scanner);
}

Status read_tetgen(const char *path, Draft *draft) {
    SCRATCH(scratch);
    char node_path[PATH_MAX], ele_path[PATH_MAX];
    Scanner nodes, elements;
    int base = 0;
    TRY(tetgen_paths(path, node_path, ele_path));
    TRY(scanner_open(&nodes, &scratch, node_path));
    TRY(scanner_open(&elements, &scratch, ele_path));
    TRY(read_nodes(&nodes, draft, &base));
    return read_elements(&elements, draft, base);
}

static char *put_element(char *at, const void *context, LocalIndex cell) {
    const Mesh *mesh = context;
    return put_char(put_corners(put_integer(at, mesh->cells.first + cell + 1), mesh, cell, 1),
                    '\n');
}

Status write_tetgen(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    (void)options;
    char node_path[PATH_MAX], ele_path[PATH_MAX];
    SCOPED(output_release) Output nodes = {0};
    SCOPED(output_release) Output elements = {0};
    TRY(tetgen_paths(path, node_path, ele_path));
    TRY(output_open(&nodes, mesh->comm, node_path));
    TRY(output_open(&elements, mesh->comm, ele_path));
    output_print(&nodes, "%" PRId64 " 3 0 0\n", mesh->vertices.total);
    output_rows(&nodes, mesh->vertices.count, put_numbered_vertex, mesh);
    output_print(&elements, "%" PRId64 " 4 0\n", mesh->cells.total);
    output_rows(&elements, mesh->cells.count, put_element, mesh);
    TRY(output_close(&nodes)); /* Neither replaces the earlier file until both are whole. */
    TRY(output_finish(&elements));
    return staged_commit(&nodes.file);
}

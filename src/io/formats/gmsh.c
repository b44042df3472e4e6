/* Gmsh's .msh. Versions 2 and 4.1 are read, as text or binary, and 2.2 is written. Vertices keep
 * the order of the file, whatever their tags. */
#include "io/formats.h"

#include <stdlib.h>

enum {
    LINE = 1,
    TRIANGLE,
    QUADRANGLE,
    TETRAHEDRON,
    POINT = 15
};

typedef struct Node {
    int64_t tag, vertex;
} Node;

typedef struct Gmsh {
    Scanner scanner;
    Draft *draft;
    Pool *pool;
    bool binary, big_endian, in_blocks; /* Version 4 is in blocks. */
    Scalar size_type;
    List nodes;  /* By tag, once they are all read. */
    List groups; /* The physical group of each cell, as int64_t; 0 in version 4. */
} Gmsh;

static Status read_number(Gmsh *gmsh, Scalar type, double *value) {
    Scanner *scanner = &gmsh->scanner;
    if (!gmsh->binary) {
        scan_to_word(scanner);
        return scan_real(scanner, "a finite number", value);
    }
    if (scanner->end - scanner->at < scalar_size(type))
        return SCAN_ERROR(scanner, "the file ends inside a section");
    *value = decode_scalar(type, scanner->at, gmsh->big_endian);
    scanner->at += scalar_size(type);
    return ANDIAMO_OK;
}

static Status read_integers(Gmsh *gmsh, Scalar type, int count, int64_t *values) {
    for (int i = 0; i < count; i++) {
        double value = 0;
        TRY(read_number(gmsh, type, &value));
        if (!to_integer(value, &values[i]))
            return SCAN_ERROR(&gmsh->scanner, "%g is no count or tag", value);
    }
    return ANDIAMO_OK;
}

static Status read_count(Gmsh *gmsh, Scalar type, int64_t *count) {
    TRY(read_integers(gmsh, type, 1, count));
    if (*count < 0 || *count > gmsh->scanner.end - gmsh->scanner.at)
        return SCAN_ERROR(&gmsh->scanner,
                          "a header promises %" PRId64 " items, more than the file holds", *count);
    return ANDIAMO_OK;
}

static void enter_data(Gmsh *gmsh) {
    if (gmsh->binary) {
        scan_past_line(&gmsh->scanner);
        gmsh->scanner.line = 0;
    }
}

static Status read_format(Gmsh *gmsh) {
    double version = 0;
    int64_t header[2];
    if (!scan_line(&gmsh->scanner) || !word_is(scan_word(&gmsh->scanner), "$MeshFormat"))
        return SCAN_ERROR(&gmsh->scanner, "a Gmsh file begins with '$MeshFormat'");
    TRY(read_number(gmsh, FLOAT64, &version));
    TRY(read_integers(gmsh, INT32, 2, header));
    if (!(version >= 2 && version < 3) && version != 4.1)
        return SCAN_ERROR(&gmsh->scanner, "version %g cannot be read; save it as 4.1 or 2.2",
                          version);
    gmsh->in_blocks = version > 4;
    gmsh->binary = header[0] != 0;
    gmsh->size_type = !gmsh->in_blocks ? INT32 : header[1] == 4 ? UINT32 : UINT64;
    if (gmsh->binary && !gmsh->in_blocks && header[1] != sizeof(double))
        return SCAN_ERROR(&gmsh->scanner, "numbers of %" PRId64 " bytes cannot be read", header[1]);
    enter_data(gmsh);
    if (gmsh->binary)
        TRY(read_integers(gmsh, INT32, 1, header));
    gmsh->big_endian = gmsh->binary && header[0] != 1;
    return ANDIAMO_OK;
}

/* The blocks of a section in version 4; the items in version 2, whose count is always text. */
static Status read_section_header(Gmsh *gmsh, int64_t *count) {
    if (!gmsh->in_blocks) {
        scan_to_word(&gmsh->scanner);
        TRY(scan_count(&gmsh->scanner, "items", count));
    }
    enter_data(gmsh);
    if (!gmsh->in_blocks)
        return ANDIAMO_OK;
    TRY(read_count(gmsh, gmsh->size_type, count));
    return read_integers(gmsh, gmsh->size_type, 3, (int64_t[3]){0});
}

static Status read_tag(Gmsh *gmsh) {
    Node node = {.vertex = gmsh->nodes.count};
    TRY(read_integers(gmsh, gmsh->size_type, 1, &node.tag));
    APPEND(gmsh->pool, &gmsh->nodes, Node, node);
    return pool_status(gmsh->pool);
}

static Status skip_reals(Gmsh *gmsh, int64_t count) {
    for (int64_t k = 0; k < count; k++)
        TRY(read_number(gmsh, FLOAT64, &(double){0}));
    return ANDIAMO_OK;
}

static Status read_point(Gmsh *gmsh, int64_t parameter_count) {
    Vec3 point;
    for (int axis = 0; axis < 3; axis++)
        TRY(read_number(gmsh, FLOAT64, &point.at[axis]));
    TRY(skip_reals(gmsh, parameter_count));
    return draft_add_vertex(gmsh->draft, &gmsh->scanner, point);
}

/* In version 2 a parametric node ends with its entity, and its place on a curve or a surface. */
static Status skip_entity(Gmsh *gmsh) {
    int64_t entity[2];
    TRY(read_integers(gmsh, INT32, 2, entity));
    return skip_reals(gmsh, entity[0] < 3 ? entity[0] : 0);
}

static int compare_nodes(const void *left, const void *right) {
    const Node *a = left, *b = right;
    return (a->tag > b->tag) - (a->tag < b->tag);
}

static Status read_nodes(Gmsh *gmsh, bool parametric) {
    int64_t blocks = 0;
    TRY(read_section_header(gmsh, &blocks));
    for (int64_t block = 0; block < blocks; block++) {
        int64_t entity[3] = {0},
                count = 1; /* Its dimension, its tag, and whether it is parametric. */
        if (gmsh->in_blocks) {
            TRY(read_integers(gmsh, INT32, 3, entity));
            TRY(read_count(gmsh, gmsh->size_type, &count));
        }
        for (int64_t i = 0; i < count; i++)
            TRY(read_tag(gmsh));
        for (int64_t i = 0; i < count; i++)
            TRY(read_point(gmsh, entity[2] ? entity[0] : 0));
        if (parametric && !gmsh->in_blocks)
            TRY(skip_entity(gmsh));
    }
    Node *nodes = gmsh->nodes.items;
    if (nodes)
        qsort(nodes, (size_t)gmsh->nodes.count, sizeof *nodes, compare_nodes);
    for (int64_t i = 1; nodes && i < gmsh->nodes.count; i++)
        if (nodes[i].tag == nodes[i - 1].tag)
            return SCAN_ERROR(&gmsh->scanner, "two nodes have the tag %" PRId64, nodes[i].tag);
    return ANDIAMO_OK;
}

static const Node *find_node(const Gmsh *gmsh, int64_t tag) {
    const Node *nodes = gmsh->nodes.items;
    if (tag >= 1 && tag <= gmsh->nodes.count && nodes[tag - 1].tag == tag)
        return &nodes[tag - 1];
    return nodes ? bsearch(&(Node){tag, 0}, nodes, (size_t)gmsh->nodes.count, sizeof *nodes,
                           compare_nodes)
                 : NULL;
}

/* `skipped` tags come before the nodes. That at `group_place`, if any, is the physical group. */
static Status read_element(Gmsh *gmsh, int64_t type, int64_t skipped, int64_t group_place) {
    int64_t tags[4], group = 0;
    if (type != POINT && (type < LINE || type > TETRAHEDRON))
        return SCAN_ERROR(&gmsh->scanner, "elements of type %" PRId64 " " OTHER_CELLS, type);
    int size = type == POINT ? 1 : (int)SMALLER(type + 1, 4);
    for (int64_t k = 0; k < skipped; k++)
        TRY(read_integers(gmsh, gmsh->size_type, 1, k == group_place ? &group : tags));
    TRY(read_integers(gmsh, gmsh->size_type, size, tags));
    CellKind kind = type == LINE ? LINES : type == TETRAHEDRON ? TETRAHEDRA : POLYGONS;
    if (type == POINT || !draft_wants(gmsh->draft, kind))
        return ANDIAMO_OK;
    for (int k = 0; k < size; k++) {
        const Node *node = find_node(gmsh, tags[k]);
        if (!node)
            return SCAN_ERROR(&gmsh->scanner, "cell %" PRId64 ": no node has the tag %" PRId64,
                              gmsh->draft->cell_ends.count, tags[k]);
        TRY(draft_add_corner(gmsh->draft, &gmsh->scanner, node->vertex, 0, gmsh->nodes.count));
    }
    gmsh->groups.count = gmsh->draft->cell_ends.count; /* Cells may have been dropped. */
    APPEND(gmsh->pool, &gmsh->groups, int64_t, group);
    TRY(pool_status(gmsh->pool));
    return draft_end_cell(gmsh->draft, &gmsh->scanner);
}

static Status read_elements(Gmsh *gmsh) {
    int64_t total = 0, header[3];
    TRY(read_section_header(gmsh, &total));
    for (int64_t done = 0, count = 1; done < total;
         done += gmsh->in_blocks ? 1 : LARGER(count, 1)) {
        TRY(read_integers(gmsh, INT32, 3, header));
        int64_t type = header[1],
                skipped = header[2]; /* After its own tag, in a text of version 2. */
        if (gmsh->in_blocks) {
            type = header[2], skipped = 1;
            TRY(read_count(gmsh, gmsh->size_type, &count));
        } else if (gmsh->binary) {
            type = header[0], count = header[1], skipped = 1 + header[2];
        }
        for (int64_t i = 0; i < count; i++)
            TRY(read_element(gmsh, type, skipped, gmsh->in_blocks ? -1 : gmsh->binary));
    }
    return ANDIAMO_OK;
}

static Status read_section(Gmsh *gmsh, Word name) {
    Scanner *scanner = &gmsh->scanner;
    char end_mark[64];
    snprintf(end_mark, sizeof end_mark, "$End%.*s", SMALLER(name.length - 1, 40), name.text + 1);
    if (*name.text != '$')
        return SCAN_ERROR(scanner, "expected a section, found " QUOTE, QUOTED(name));
    bool parametric = word_is(name, "$ParametricNodes");
    if (parametric || word_is(name, "$Nodes") || word_is(name, "$Elements")) {
        TRY(word_is(name, "$Elements") ? read_elements(gmsh) : read_nodes(gmsh, parametric));
        if (!scan_to_word(scanner) || strncmp(scanner->at, end_mark, strlen(end_mark)) != 0)
            return SCAN_MISMATCH(scanner, end_mark);
    }
    const char *end =
        memmem(scanner->at, (size_t)(scanner->end - scanner->at), end_mark, strlen(end_mark));
    if (!end)
        return SCAN_ERROR(scanner, "the file ends before %s", end_mark);
    while (!gmsh->binary && scanner->at + strcspn(scanner->at, "\r\n") < end) {
        scan_past_line(scanner);
        scanner->line++;
    }
    scanner->at = LARGER(scanner->at, end + strlen(end_mark));
    return ANDIAMO_OK;
}

typedef struct Listing {
    GlobalIndex vertices[4]; /* Sorted, since a group may turn its cells over. */
    int64_t cell;
} Listing;

static int compare_listings(const void *left, const void *right) {
    const Listing *a = left, *b = right;
    int order = memcmp(a->vertices, b->vertices, sizeof a->vertices);
    return order ? order : (a->cell > b->cell) - (a->cell < b->cell);
}

/* Version 2 lists a cell once for each of its physical groups. A cell that is twice in one group
 * is a defect of the mesh, and stays. */
static Status drop_further_listings(const Gmsh *gmsh) {
    Draft *draft = gmsh->draft;
    const int64_t *groups = gmsh->groups.items, *ends = draft->cell_ends.items;
    int64_t count = draft->cell_ends.count, alike = 0;
    while (alike < count && groups[alike] == groups[0])
        alike++;
    if (alike == count)
        return ANDIAMO_OK;
    Listing *listings = NEW(gmsh->pool, Listing, count);
    bool *dropped = NEW_ZEROED(gmsh->pool, bool, count);
    TRY(pool_status(gmsh->pool));
    for (int64_t cell = 0, start = 0; cell < count; start = ends[cell++]) {
        listings[cell] = (Listing){{-1, -1, -1, -1}, cell};
        memcpy(listings[cell].vertices, (const GlobalIndex *)draft->corners.items + start,
               (size_t)(ends[cell] - start) * sizeof(GlobalIndex));
        sort_indices(listings[cell].vertices, ends[cell] - start);
    }
    qsort(listings, (size_t)count, sizeof *listings, compare_listings);
    for (const Listing *first = listings, *next = listings; next < listings + count; next++) {
        if (memcmp(first->vertices, next->vertices, sizeof next->vertices) != 0)
            first = next;
        dropped[next->cell] = groups[next->cell] != groups[first->cell];
    }
    draft_drop_cells(draft, dropped);
    return ANDIAMO_OK;
}

Status read_gmsh(const char *path, Draft *draft) {
    SCRATCH(scratch);
    Gmsh gmsh = {.draft = draft, .pool = &scratch};
    TRY(scanner_open(&gmsh.scanner, &scratch, path));
    TRY(read_format(&gmsh));
    TRY(read_section(&gmsh, (Word){"$MeshFormat", sizeof "$MeshFormat" - 1}));
    while (scan_to_word(&gmsh.scanner))
        TRY(read_section(&gmsh, scan_word(&gmsh.scanner)));
    return drop_further_listings(&gmsh);
}

static char *put_element(char *at, const void *context, LocalIndex cell) {
    const Mesh *mesh = context;
    int type = mesh->kind == TETRAHEDRA ? TETRAHEDRON : LINE + mesh_cell_size(mesh, cell) - 2;
    at = put_integer(put_char(put_integer(at, mesh->cells.first + cell + 1), ' '), type);
    return put_char(put_corners(stpcpy(at, " 2 0 1"), mesh, cell, 1), '\n');
}

Status write_gmsh(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    (void)options;
    SCOPED(output_release) Output output = {0};
    TRY(output_open(&output, mesh->comm, path));
    output_print(&output, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n%" PRId64 "\n",
                 mesh->vertices.total);
    output_rows(&output, mesh->vertices.count, put_numbered_vertex, mesh);
    output_print(&output, "$EndNodes\n$Elements\n%" PRId64 "\n", mesh->cells.total);
    output_rows(&output, mesh->cells.count, put_element, mesh);
    output_print(&output, "$EndElements\n");
    return output_finish(&output);
}

/* Reads the points and cells of VTK's XML unstructured grid. Pieces follow each other, and are
 * joined where they have equal points. */
#include "io/formats.h"
#include "io/formats/vtu_arrays.h"
#include "mesh/point_set.h"

#include <expat.h>

/* Expat 2.9 deprecates these for their 64-bit forms. */
#if XML_MAJOR_VERSION * 100 + XML_MINOR_VERSION >= 209
#define XML_GetCurrentByteIndex XML_GetCurrentByteIndex64
#define XML_GetCurrentByteCount XML_GetCurrentByteCount64
#define XML_GetCurrentLineNumber XML_GetCurrentLineNumber64
#endif

enum {
    MAX_NESTING = 32,
    PARSED_BYTES = 1 << 24
};

enum {
    POINTS,
    CONNECTIVITY,
    OFFSETS,
    TYPES,
    GHOSTS,
    ARRAYS
};
static const char *const array_names[ARRAYS] = {"Points", "connectivity", "offsets", "types",
                                                "vtkGhostType"};

typedef struct Piece {
    int64_t point_count, cell_count;
    DataArray arrays[ARRAYS];
} Piece;

typedef struct Vtu {
    XML_Parser parser;
    Pool *pool;
    Scanner scanner;
    Status status;
    Encoding encoding;
    List pieces;
    int depth;
    bool in_points, in_cells, in_cell_data;
    DataArray *open_array;
    int array_depth;
    List cell;               /* GlobalIndex: the points of the cell that is being added. */
    PointSet earlier_points; /* Of the pieces before the one that is being added. */
} Vtu;

static void release_vtu(Vtu *vtu) {
    XML_ParserFree(vtu->parser);
}

static const char *attribute(const char **attributes, const char *name, const char *otherwise) {
    for (; *attributes; attributes += 2)
        if (strcmp(attributes[0], name) == 0)
            return attributes[1];
    return otherwise;
}

static int64_t count_attribute(const char **attributes, const char *name, const char *otherwise) {
    const char *text = attribute(attributes, name, otherwise);
    int64_t count = -1;
    return parse_integer(text + strspn(text, " "), &count) ? count : -1;
}

static Scalar find_type(const char *name) {
    Scalar type = 0;
    while (type < NO_SCALAR && strcasecmp(name, scalar_name(type)) != 0)
        type++;
    return type;
}

static Status begin_file(Vtu *vtu, const char *name, const char **attributes) {
    const char *compressor = attribute(attributes, "compressor", "");
    if (strcmp(name, "VTKFile") != 0 ||
        strcmp(attribute(attributes, "type", ""), "UnstructuredGrid") != 0)
        return SCAN_ERROR(&vtu->scanner, "this is no VTKFile of the type UnstructuredGrid");
    if (*compressor && strcmp(compressor, "vtkZLibDataCompressor") != 0)
        return SCAN_ERROR(&vtu->scanner, "%.40s cannot be read; save it with zlib", compressor);
    vtu->encoding.compressed = *compressor;
    vtu->encoding.big_endian = strcmp(attribute(attributes, "byte_order", ""), "BigEndian") == 0;
    vtu->encoding.header_type =
        find_type(attribute(attributes, "header_type", "")) == UINT64 ? UINT64 : UINT32;
    return ANDIAMO_OK;
}

static Status begin_array(Vtu *vtu, const char **attributes) {
    const char *format = attribute(attributes, "format", "ascii");
    int role = vtu->in_points ? POINTS : CONNECTIVITY;
    while (role > POINTS && role < ARRAYS &&
           strcmp(attribute(attributes, "Name", ""), array_names[role]) != 0)
        role++;
    if (role == ARRAYS || vtu->in_cell_data != (role == GHOSTS) || vtu->pieces.count == 0 ||
        vtu->open_array)
        return ANDIAMO_OK;
    DataArray *array = &((Piece *)vtu->pieces.items)[vtu->pieces.count - 1].arrays[role];
    *array = (DataArray){array_names[role],
                         strcmp(format, "appended") == 0 ? APPENDED
                         : strcmp(format, "binary") == 0 ? AS_BASE64
                                                         : AS_TEXT,
                         find_type(attribute(attributes, "type", "")),
                         count_attribute(attributes, "offset", "0"),
                         vtu->scanner.line,
                         {0}};
    vtu->open_array = array;
    vtu->array_depth = vtu->depth;
    return array->type < NO_SCALAR
               ? ANDIAMO_OK
               : SCAN_ERROR(&vtu->scanner, "%s has no type of number", array->name);
}

/* Raw bytes are no XML, so parsing ends here. */
static Status begin_appended(Vtu *vtu, const char **attributes) {
    const char *tag = vtu->scanner.at + XML_GetCurrentByteIndex(vtu->parser) +
                      XML_GetCurrentByteCount(vtu->parser);
    const char *mark = memchr(tag, '_', (size_t)(vtu->scanner.end - tag));
    if (!mark)
        return SCAN_ERROR(&vtu->scanner, "the appended data does not begin with '_'");
    vtu->encoding.appended = mark + 1;
    vtu->encoding.appended_is_raw = strcmp(attribute(attributes, "encoding", ""), "raw") == 0;
    XML_StopParser(vtu->parser, XML_FALSE);
    return ANDIAMO_OK;
}

static Status begin_element(Vtu *vtu, const char *name, const char **attributes) {
    vtu->scanner.line = (int64_t)XML_GetCurrentLineNumber(vtu->parser);
    if (++vtu->depth > MAX_NESTING)
        return SCAN_ERROR(&vtu->scanner, "elements nest deeper than the limit of %d", MAX_NESTING);
    if (vtu->depth == 1)
        return begin_file(vtu, name, attributes);
    if (strcmp(name, "AppendedData") == 0)
        return begin_appended(vtu, attributes);
    if (strcmp(name, "DataArray") == 0 && (vtu->in_points || vtu->in_cells || vtu->in_cell_data))
        return begin_array(vtu, attributes);
    vtu->in_points |= strcmp(name, "Points") == 0;
    vtu->in_cells |= strcmp(name, "Cells") == 0;
    vtu->in_cell_data |= strcmp(name, "CellData") == 0;
    if (strcmp(name, "Piece") == 0 && !vtu->open_array)
        APPEND(vtu->pool, &vtu->pieces, Piece,
               ((Piece){.point_count = count_attribute(attributes, "NumberOfPoints", ""),
                        .cell_count = count_attribute(attributes, "NumberOfCells", "0")}));
    return pool_status(vtu->pool);
}

static void stop_unless_ok(Vtu *vtu, Status status) {
    if (status != ANDIAMO_OK) {
        vtu->status = status;
        XML_StopParser(vtu->parser, XML_FALSE);
    }
}

static void on_start(void *vtu, const char *name, const char **attributes) {
    stop_unless_ok(vtu, begin_element(vtu, name, attributes));
}

static void on_end(void *context, const char *name) {
    Vtu *vtu = context;
    if (vtu->depth-- == vtu->array_depth)
        vtu->open_array = NULL;
    vtu->in_points &= strcmp(name, "Points") != 0;
    vtu->in_cells &= strcmp(name, "Cells") != 0;
    vtu->in_cell_data &= strcmp(name, "CellData") != 0;
}

static void on_text(void *context, const char *text, int length) {
    Vtu *vtu = context;
    char *copy = vtu->open_array && vtu->depth == vtu->array_depth
                     ? EXTEND(vtu->pool, &vtu->open_array->text, char, length)
                     : NULL;
    if (copy)
        memcpy(copy, text, (size_t)length);
    stop_unless_ok(vtu, pool_status(vtu->pool));
}

/* Entities could expand without bound, or lead to other files. */
static void on_doctype(void *context, const char *name, const char *system, const char *public,
                       int has_subset) {
    (void)name, (void)system, (void)public, (void)has_subset;
    Vtu *vtu = context;
    stop_unless_ok(vtu, SCAN_ERROR(&vtu->scanner, "a VTU file has no DOCTYPE"));
}

static Status parse_xml(Vtu *vtu) {
    if (!vtu->parser)
        return FAILURE("%s: out of memory while reading it", vtu->scanner.path);
    XML_SetUserData(vtu->parser, vtu);
    XML_SetElementHandler(vtu->parser, on_start, on_end);
    XML_SetCharacterDataHandler(vtu->parser, on_text);
    XML_SetStartDoctypeDeclHandler(vtu->parser, on_doctype);
    const char *at = vtu->scanner.at, *end = vtu->scanner.end;
    for (bool last = false; !last; at += last ? 0 : PARSED_BYTES) {
        last = end - at <= PARSED_BYTES;
        if (XML_Parse(vtu->parser, at, last ? (int)(end - at) : PARSED_BYTES, last) ==
            XML_STATUS_OK)
            continue;
        vtu->scanner.line = (int64_t)XML_GetCurrentLineNumber(vtu->parser);
        if (vtu->status != ANDIAMO_OK || vtu->encoding.appended)
            return vtu->status;
        return SCAN_ERROR(&vtu->scanner, "the XML is truncated or damaged: %s",
                          XML_ErrorString(XML_GetErrorCode(vtu->parser)));
    }
    return vtu->status;
}

/* `vertices` has the GlobalIndex of each point of the piece. */
static Status add_cell(Vtu *vtu, int64_t type, const double *points, int64_t size,
                       const List *vertices, Draft *draft) {
    const Scanner *scanner = &(Scanner){.path = vtu->scanner.path};
    if (!vtk_is_readable(type, size))
        return SCAN_ERROR(scanner,
                          "cells of VTK type %" PRId64 " and %" PRId64 " vertices " OTHER_CELLS,
                          type, size);
    draft->kind = vtk_cell_kind(type);
    vtu->cell.count = 0;
    GlobalIndex corners[MAX_CELL_SIZE], *given = EXTEND(vtu->pool, &vtu->cell, GlobalIndex, size);
    TRY(pool_status(vtu->pool));
    for (int64_t k = 0; k < size; k++)
        if (!to_integer(points[k], &given[k]))
            return SCAN_ERROR(scanner, "%g is no vertex index", points[k]);
    for (int64_t i = 0; i < vtk_split_count(type, size); i++) {
        int count = vtk_split(type, given, size, i, corners);
        for (int k = 0; k < count; k++) {
            TRY(draft_add_corner(draft, scanner, corners[k], 0, vertices->count));
            ((GlobalIndex *)draft->corners.items)[draft->corners.count - 1] =
                ((const GlobalIndex *)vertices->items)[corners[k]];
        }
        TRY(count > 0 ? draft_end_cell(draft, scanner) : ANDIAMO_OK);
    }
    return ANDIAMO_OK;
}

/* Equal points within one piece stay apart: that is how a mesh has a slit. */
static Status add_points(Vtu *vtu, const Scanner *scanner, const List *coordinates, Draft *draft,
                         List *vertices) {
    int64_t first = draft->points.count;
    for (int64_t k = 0; k < coordinates->count; k += 3) {
        Vec3 point = vec3_of((const double *)coordinates->items + k);
        GlobalIndex twin = point_set_find(&vtu->earlier_points, draft->points.items, point);
        APPEND(vtu->pool, vertices, GlobalIndex, twin >= 0 ? twin : draft->points.count);
        if (twin < 0)
            TRY(draft_add_vertex(draft, scanner, point));
    }
    for (int64_t vertex = first; vtu->pieces.count > 1 && vertex < draft->points.count; vertex++)
        point_set_add(&vtu->earlier_points, draft->points.items, vertex);
    return pool_status(vtu->pool);
}

static Status add_piece(Vtu *vtu, Piece *piece, Draft *draft) {
    List lists[ARRAYS] = {0}, vertices = {0};
    const Scanner *scanner = &(Scanner){.path = vtu->scanner.path};
    bool has_ghosts = vtu->pieces.count > 1 && piece->arrays[GHOSTS].name;
    int64_t expected[ARRAYS] = {3 * piece->point_count, 0, piece->cell_count, piece->cell_count,
                                piece->cell_count};
    for (int role = 0; role < (has_ghosts ? ARRAYS : GHOSTS); role++) {
        if (piece->arrays[role].name)
            TRY(decode_array(vtu->pool, &vtu->encoding, &piece->arrays[role], &lists[role]));
        if (role != CONNECTIVITY && lists[role].count != expected[role])
            return SCAN_ERROR(scanner, "%s has %" PRId64 " values, but its piece promises %" PRId64,
                              array_names[role], lists[role].count, expected[role]);
    }
    const double *corners = lists[CONNECTIVITY].items, *offsets = lists[OFFSETS].items,
                 *types = lists[TYPES].items, *ghosts = lists[GHOSTS].items;
    TRY(add_points(vtu, scanner, &lists[POINTS], draft, &vertices));
    for (int64_t cell = 0, start = 0, end = 0, type = 0;
         offsets && types && cell < piece->cell_count; cell++, start = end) {
        if (!corners || !to_integer(offsets[cell], &end) || !to_integer(types[cell], &type) ||
            end < start || end > lists[CONNECTIVITY].count)
            return SCAN_ERROR(scanner, "cell %" PRId64 ": its offset or its type is out of range",
                              cell);
        if (!ghosts || fmod(ghosts[cell], 2) == 0) /* The lowest bit marks another piece's cell. */
            TRY(add_cell(vtu, type, corners + start, end - start, &vertices, draft));
    }
    return ANDIAMO_OK;
}

Status read_vtu(const char *path, Draft *draft) {
    SCRATCH(scratch);
    SCOPED(release_vtu)
    Vtu vtu = {.parser = XML_ParserCreate("ISO-8859-1"), .pool = &scratch}; /* Any name will do. */
    TRY(scanner_open(&vtu.scanner, &scratch, path));
    vtu.encoding = (Encoding){.path = path, .end = vtu.scanner.end};
    vtu.earlier_points.pool = &scratch;
    TRY(parse_xml(&vtu));
    for (int64_t piece = 0; piece < vtu.pieces.count; piece++)
        TRY(add_piece(&vtu, (Piece *)vtu.pieces.items + piece, draft));
    return ANDIAMO_OK;
}

/* Reads Stanford PLY, as text or binary of either byte order. Of the elements it keeps vertex,
 * face, tristrips and edge, and of their properties the coordinates and the vertex indices. */
#include "io/formats.h"

static const char *const old_names[NO_SCALAR] = {"char", "uchar", "short", "ushort", "int",
                                                 "uint", "long",  "ulong", "float",  "double"};

typedef enum Role {
    ROLE_X,
    ROLE_Y,
    ROLE_Z,
    ROLE_FACE,
    ROLE_STRIPS,
    ROLE_FIRST_END,
    ROLE_SECOND_END,
    ROLE_NONE
} Role;

typedef struct Property {
    Scalar type, count_type; /* count_type is NO_SCALAR unless this is a list. */
    Role role;
} Property;

typedef struct Element {
    Word name;
    int64_t count;
    List properties;
    unsigned roles; /* One bit each. */
} Element;

typedef struct Ply {
    Scanner scanner;
    bool binary, big_endian;
    List elements;
    int64_t vertex_count;
    /* Where reading is, for messages. */
    const Element *element;
    int64_t row;
} Ply;

static Scalar find_scalar(Word word) {
    Scalar type = 0;
    while (type < NO_SCALAR && !word_is(word, old_names[type]) && !word_is(word, scalar_name(type)))
        type++;
    return type;
}

static Status parse_scalar(const Scanner *scanner, Word word, Scalar *type) {
    *type = find_scalar(word);
    return *type < NO_SCALAR ? ANDIAMO_OK
                             : SCAN_ERROR(scanner, QUOTE " is no PLY type", QUOTED(word));
}

static Role role_of(Word element, Word property, bool is_list) {
    if (word_is(element, "vertex") && !is_list && property.length == 1 && *property.text >= 'x' &&
        *property.text <= 'z')
        return (Role)(*property.text - 'x');
    if (word_is(element, "edge") && !is_list &&
        (word_is(property, "vertex1") || word_is(property, "vertex2")))
        return word_is(property, "vertex1") ? ROLE_FIRST_END : ROLE_SECOND_END;
    if (!is_list || (!word_is(property, "vertex_indices") && !word_is(property, "vertex_index")))
        return ROLE_NONE;
    return word_is(element, "face")        ? ROLE_FACE
           : word_is(element, "tristrips") ? ROLE_STRIPS
                                           : ROLE_NONE;
}

static Status read_property(Ply *ply, Pool *pool) {
    Scanner *scanner = &ply->scanner;
    if (ply->elements.count == 0)
        return SCAN_ERROR(scanner, "a property comes before any element");
    Element *element = (Element *)ply->elements.items + ply->elements.count - 1;
    Property property = {.count_type = NO_SCALAR};
    Word type = scan_word(scanner);
    if (word_is(type, "list")) {
        TRY(parse_scalar(scanner, scan_word(scanner), &property.count_type));
        type = scan_word(scanner);
    }
    TRY(parse_scalar(scanner, type, &property.type));
    property.role = role_of(element->name, scan_word(scanner), property.count_type != NO_SCALAR);
    element->roles |= 1U << property.role;
    APPEND(pool, &element->properties, Property, property);
    return pool_status(pool);
}

static Status read_element_line(Ply *ply, Pool *pool) {
    Element element = {.name = scan_word(&ply->scanner)};
    TRY(scan_count(&ply->scanner, "elements", &element.count));
    if (word_is(element.name, "vertex"))
        ply->vertex_count += element.count;
    APPEND(pool, &ply->elements, Element, element);
    return pool_status(pool);
}

static Status read_format(Ply *ply) {
    Word format = scan_word(&ply->scanner);
    ply->big_endian = word_is(format, "binary_big_endian");
    ply->binary = ply->big_endian || word_is(format, "binary_little_endian");
    if (!ply->binary && !word_is(format, "ascii"))
        return SCAN_ERROR(&ply->scanner, QUOTE " is no PLY format", QUOTED(format));
    return ANDIAMO_OK;
}

/* Exporters leave remarks without "comment" before them, which do no harm. To skip a misspelt
 * declaration would shift the data. This looks at what follows the first word. */
static bool resembles_declaration(Scanner rest) {
    Word second = scan_word(&rest), third = scan_word(&rest);
    bool counts = third.length > 0 && !scan_has_word(&rest) &&
                  parse_integer(third.text, &(int64_t){0}) == third.text + third.length;
    return find_scalar(second) < NO_SCALAR ||
           (word_is(second, "list") && find_scalar(third) < NO_SCALAR) ||
           strncmp(second.text, "binary_", 7) == 0 ||
           (counts && (word_is(second, "vertex") || word_is(second, "face") ||
                       word_is(second, "tristrips") || word_is(second, "edge")));
}

static Status read_header(Ply *ply, Pool *pool) {
    Scanner *scanner = &ply->scanner;
    if (!scan_line(scanner) || !word_is(scan_word(scanner), "ply"))
        return SCAN_ERROR(scanner, "a PLY file begins with 'ply'");
    while (scan_line(scanner)) {
        Word keyword = scan_word(scanner);
        if (word_is(keyword, "end_header"))
            return ANDIAMO_OK;
        if (word_is(keyword, "format"))
            TRY(read_format(ply));
        else if (word_is(keyword, "element"))
            TRY(read_element_line(ply, pool));
        else if (word_is(keyword, "property"))
            TRY(read_property(ply, pool));
        else if (!word_is(keyword, "comment") && !word_is(keyword, "obj_info") &&
                 (resembles_declaration(*scanner) || find_scalar(keyword) < NO_SCALAR))
            return SCAN_ERROR(scanner, QUOTE " begins no PLY header line", QUOTED(keyword));
    }
    return SCAN_ERROR(scanner, "the file ends inside the header");
}

#define ROW_ERROR(ply, format, ...)                                                                \
    SCAN_ERROR(&(ply)->scanner, "%.*s %" PRId64 ": " format, QUOTED((ply)->element->name),         \
               (ply)->row, __VA_ARGS__)

static inline Status read_value(Ply *ply, Scalar type, double *value) {
    Scanner *scanner = &ply->scanner;
    if (!ply->binary)
        return scan_real(scanner, "a finite number", value);
    int size = scalar_size(type);
    if (scanner->end - scanner->at < size)
        return ROW_ERROR(ply, "the file ends; the header announces %" PRId64, ply->element->count);
    *value = decode_scalar(type, scanner->at, ply->big_endian);
    scanner->at += size;
    return ANDIAMO_OK;
}

static Status read_whole_number(Ply *ply, Scalar type, int64_t *number) {
    double value = 0;
    TRY(read_value(ply, type, &value));
    return to_integer(value, number) ? ANDIAMO_OK
                                     : ROW_ERROR(ply, "%g is no count or index", value);
}

static Status read_face(Ply *ply, Scalar type, int64_t size, Draft *draft) {
    for (int64_t k = 0; k < size; k++) {
        int64_t index = 0;
        if (!ply->binary) /* A face may run over several lines. */
            scan_to_word(&ply->scanner);
        TRY(read_whole_number(ply, type, &index));
        TRY(draft_add_corner(draft, &ply->scanner, index, 0, ply->vertex_count));
    }
    return draft_end_cell(draft, &ply->scanner);
}

/* -1 ends a strip. Every second triangle is turned over, and those that only join strips go. */
static Status read_strips(Ply *ply, Scalar type, int64_t size, Draft *draft) {
    int64_t last[3] = {0}, length = 0;
    for (int64_t k = 0; k < size; k++) {
        last[0] = last[1], last[1] = last[2];
        TRY(read_whole_number(ply, type, &last[2]));
        length = last[2] == -1 ? 0 : length + 1;
        if (length < 3 || last[0] == last[1] || last[1] == last[2] || last[0] == last[2])
            continue;
        int64_t corners[3] = {last[length % 2 == 0], last[length % 2], last[2]};
        for (int i = 0; i < 3; i++)
            TRY(draft_add_corner(draft, &ply->scanner, corners[i], 0, ply->vertex_count));
        TRY(draft_end_cell(draft, &ply->scanner));
    }
    return ANDIAMO_OK;
}

static Status add_edge(const Ply *ply, const int64_t ends[2], Draft *draft) {
    for (int k = 0; k < 2; k++)
        TRY(draft_add_corner(draft, &ply->scanner, ends[k], 0, ply->vertex_count));
    return draft_end_cell(draft, &ply->scanner);
}

static Status skip_values(Ply *ply, Scalar type, int64_t count) {
    for (int64_t k = 0; k < count; k++) {
        double ignored = 0;
        if (ply->binary || scan_word(&ply->scanner).length == 0) /* A skipped word may be "nan". */
            TRY(read_value(ply, type, &ignored));
    }
    return ANDIAMO_OK;
}

static Status read_row(Ply *ply, Vec3 *point, int64_t ends[2], Draft *draft) {
    const Property *property = ply->element->properties.items;
    for (int64_t i = 0; i < ply->element->properties.count; i++, property++) {
        int64_t size = 1;
        if (property->count_type != NO_SCALAR)
            TRY(read_whole_number(ply, property->count_type, &size));
        if (property->role <= ROLE_Z) {
            TRY(read_value(ply, property->type, &point->at[property->role]));
            if (!is_coordinate(point->at[property->role]))
                return ROW_ERROR(ply, "the coordinate %g is not a finite number within %g",
                                 point->at[property->role], MAX_COORDINATE);
        } else if (property->role == ROLE_FACE) {
            TRY(read_face(ply, property->type, size, draft));
        } else if (property->role == ROLE_STRIPS) {
            TRY(read_strips(ply, property->type, size, draft));
        } else if (property->role != ROLE_NONE) {
            TRY(read_whole_number(ply, property->type, &ends[property->role - ROLE_FIRST_END]));
        } else {
            TRY(skip_values(ply, property->type, size));
        }
    }
    return ANDIAMO_OK;
}

static Status read_element(Ply *ply, const Element *element, Draft *draft) {
    bool is_vertex = word_is(element->name, "vertex");
    unsigned planar = 1U << ROLE_X | 1U << ROLE_Y,
             both_ends = 1U << ROLE_FIRST_END | 1U << ROLE_SECOND_END;
    draft->kind = (element->roles & both_ends) == both_ends ? LINES : POLYGONS;
    if (is_vertex && (element->roles & planar) != planar)
        return BAD_INPUT("%s: the vertex element has no properties x and y", ply->scanner.path);
    if (word_is(element->name, "face") && element->count > 0 && !(element->roles & 1U << ROLE_FACE))
        return BAD_INPUT("%s: the face element has no list vertex_indices", ply->scanner.path);
    ply->element = element;
    for (ply->row = 0; ply->row < element->count && element->properties.count > 0; ply->row++) {
        Vec3 point = vec3(0, 0, 0);
        if (!ply->binary)
            TRY(scan_expected_line(&ply->scanner, ply->row, element->count,
                                   is_vertex ? "vertices" : "rows of an element"));
        int64_t line = ply->scanner.line, ends[2] = {0};
        TRY(read_row(ply, &point, ends, draft));
        if (ply->scanner.line > line && scan_has_word(&ply->scanner))
            return ROW_ERROR(ply, "it has too few values on line %" PRId64, line);
        if (draft->kind == LINES)
            TRY(add_edge(ply, ends, draft));
        if (is_vertex)
            APPEND(&draft->memory, &draft->points, Vec3, point);
    }
    return pool_status(&draft->memory);
}

Status read_ply(const char *path, Draft *draft) {
    SCRATCH(scratch);
    Ply ply = {0};
    TRY(scanner_open(&ply.scanner, &scratch, path));
    TRY(read_header(&ply, &scratch));
    if (ply.binary) {
        scan_past_line(&ply.scanner);
        ply.scanner.line = 0;
    }
    for (int64_t i = 0; i < ply.elements.count; i++)
        TRY(read_element(&ply, (const Element *)ply.elements.items + i, draft));
    return ply.binary ? ANDIAMO_OK : scan_end(&ply.scanner);
}

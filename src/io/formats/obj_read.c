/* Reads Wavefront OBJ. Normals, which a solve would outdate, colours and curves are skipped. */
#include "io/formats.h"

#include <ctype.h>

/* A face may name a vertex that comes later, so the highest index is checked at the end. */
typedef struct HighestIndex {
    int64_t index, line;
} HighestIndex;

/* Gives the newest corner its entry. The list stays empty until an entry is not 0. */
static void note_texture(Draft *draft, int64_t entry) {
    List *textures = &draft->obj_attributes.corner_textures;
    if (entry == 0 && textures->count == 0)
        return;
    int64_t missing = draft->corners.count - textures->count;
    GlobalIndex *added = EXTEND(&draft->memory, textures, GlobalIndex, missing);
    for (int64_t k = 0; added && k < missing; k++)
        added[k] = k + 1 < missing ? 0 : entry;
}

/* Both count from 1. The texture point is 0 if there is none. */
typedef struct Corner {
    int64_t vertex, texture;
} Corner;

/* A corner is v, v/vt, v//vn or v/vt/vn. A negative index counts back from the newest. */
static Status scan_corner(Scanner *scanner, const Draft *draft, HighestIndex *highest,
                          Corner *corner) {
    int64_t index = 0, texture = 0, normal = 0, known = draft->points.count;
    const char *end = parse_integer(scanner->at, &index);
    for (int part = 0; part < 2 && end && *end == '/'; part++) {
        const char *further = parse_integer(++end, part == 0 ? &texture : &normal);
        end = further ? further : end;
    }
    if (!end || !ends_word(scanner, end))
        return SCAN_MISMATCH(scanner, "a vertex index");
    scanner->at = end;
    if (index > highest->index)
        *highest = (HighestIndex){index, scanner->line};
    texture += texture < 0 ? draft->obj_attributes.texture_points.count + 1 : 0;
    *corner =
        (Corner){index < 0 && index >= -known ? index + known + 1 : index, LARGER(texture, 0)};
    return ANDIAMO_OK;
}

static Status add_corner(const Scanner *scanner, Corner corner, Draft *draft) {
    TRY(draft_add_corner(draft, scanner, corner.vertex, 1,
                         LARGER(draft->points.count, corner.vertex)));
    note_texture(draft, corner.texture);
    return ANDIAMO_OK;
}

static Status read_face(Scanner *scanner, Draft *draft, HighestIndex *highest) {
    Corner corner = {0};
    draft->kind = POLYGONS;
    while (scan_has_word(scanner)) {
        TRY(scan_corner(scanner, draft, highest, &corner));
        TRY(add_corner(scanner, corner, draft));
    }
    return draft_end_cell(draft, scanner);
}

/* Each segment becomes a cell. */
static Status read_polyline(Scanner *scanner, Draft *draft, HighestIndex *highest) {
    Corner from = {0}, to = {0};
    draft->kind = LINES;
    for (int64_t k = 0; scan_has_word(scanner); k++, from = to) {
        TRY(scan_corner(scanner, draft, highest, &to));
        to.texture = k > 0 && scan_has_word(scanner) ? POLYLINE_JOINT : 0;
        if (k == 0)
            continue;
        TRY(add_corner(scanner, from, draft));
        TRY(add_corner(scanner, to, draft));
        TRY(draft_end_cell(draft, scanner));
    }
    return ANDIAMO_OK;
}

/* Exporters write nan where they have no value, which must not cost the mesh. */
static Status read_texture_point(Scanner *scanner, Draft *draft) {
    Vec3 point = vec3(0, NAN, NAN);
    for (int axis = 0; axis < 3 && scan_has_word(scanner); axis++) {
        Word word = scan_word(scanner);
        if (parse_real(word.text, &point.at[axis]) != word.text + word.length ||
            !isfinite(point.at[axis]))
            point.at[axis] = 0;
    }
    APPEND(&draft->memory, &draft->obj_attributes.texture_points, Vec3, point);
    return pool_status(&draft->memory);
}

static Status keep_statement(Scanner *scanner, Word keyword, Draft *draft) {
    ObjAttributes *obj_attributes = &draft->obj_attributes;
    int64_t length = (int64_t)strcspn(keyword.text, "\r\n");
    if (length > MAX_STATEMENT_BYTES)
        return SCAN_ERROR(scanner, "the line is longer than the limit of %d bytes",
                          MAX_STATEMENT_BYTES);
    for (; scan_has_word(scanner); scan_word(scanner)) /* To the end of a continued line. */
        continue;
    while (keyword.text[length - 1] == '\\')
        length--;
    char *text = EXTEND(&draft->memory, &obj_attributes->text, char, length);
    APPEND(&draft->memory, &obj_attributes->statements, Statement,
           ((Statement){draft->cell_ends.count, obj_attributes->text.count}));
    TRY(pool_status(&draft->memory));
    memcpy(text, keyword.text, (size_t)length);
    return ANDIAMO_OK;
}

static bool is_among(Word word, const char *const *names) {
    while (*names && !word_is(word, *names))
        names++;
    return *names != NULL;
}

static Status read_other(Scanner *scanner, Word keyword, Draft *draft) {
    static const char *const kept[] = {"g", "o", "s", "usemtl", "mtllib", NULL};
    if (is_among(keyword, kept))
        return keep_statement(scanner, keyword, draft);
    bool is_keyword =
        isalpha((unsigned char)*keyword.text) && !word_is(keyword, "V") && !word_is(keyword, "F");
    for (int i = 1; i < keyword.length; i++)
        is_keyword &= isalpha((unsigned char)keyword.text[i]) || keyword.text[i] == '_' ||
                      word_is(keyword, "curv2");
    if (!is_keyword)
        return SCAN_ERROR(scanner, QUOTE " begins no OBJ statement", QUOTED(keyword));
    for (const char *end = scanner->at + strcspn(scanner->at, "\\\r\n");
         *end == '\\' && scan_has_word(scanner);)
        scan_word(scanner);
    return ANDIAMO_OK;
}

Status read_obj(const char *path, Draft *draft) {
    SCRATCH(scratch);
    Scanner scanner;
    HighestIndex highest = {0};
    TRY(scanner_open(&scanner, &scratch, path));
    while (scan_line(&scanner)) {
        Word keyword = scan_word(&scanner);
        if (keyword.length == 1 && *keyword.text == 'v')
            TRY(draft_scan_vertex(draft, &scanner, 3));
        else if (keyword.length == 1 && *keyword.text == 'f')
            TRY(read_face(&scanner, draft, &highest));
        else if (word_is(keyword, "l"))
            TRY(read_polyline(&scanner, draft, &highest));
        else if (word_is(keyword, "vt"))
            TRY(read_texture_point(&scanner, draft));
        else
            TRY(read_other(&scanner, keyword, draft));
    }
    GlobalIndex *textures = draft->obj_attributes.corner_textures.items;
    for (int64_t k = 0; k < draft->obj_attributes.corner_textures.count; k++)
        textures[k] = textures[k] > draft->obj_attributes.texture_points.count ? 0 : textures[k];
    if (highest.index <= draft->points.count)
        return pool_status(&draft->memory);
    scanner.line = highest.line;
    return SCAN_ERROR(&scanner,
                      "the vertex index %" PRId64 " is out of range; there are %" PRId64
                      " vertices, numbered from 1",
                      highest.index, draft->points.count);
}

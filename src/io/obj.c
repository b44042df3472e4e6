/* Wavefront OBJ: the vertices and faces. */
#include "io/formats.h"

#include <ctype.h>

/* A face may name a vertex that comes later, so the highest index is checked at the end. */
typedef struct HighestIndex {
    int64_t index, line;
} HighestIndex;

/* A corner is v, v/vt, v//vn or v/vt/vn. A negative v counts back from the newest vertex. */
static Status read_face(Scanner *scanner, Draft *draft, HighestIndex *highest) {
    while (scan_has_word(scanner)) {
        int64_t index = 0, known = draft->points.count;
        const char *end = parse_integer(scanner->at, &index);
        if (!end || (*end != '/' && !ends_word(scanner, end)))
            return SCAN_MISMATCH(scanner, "a vertex index");
        for (scanner->at = end; !ends_word(scanner, scanner->at);)
            scanner->at++;
        if (index > highest->index)
            *highest = (HighestIndex){index, scanner->line};
        if (index < 0 && index >= -known)
            index += known + 1;
        TRY(draft_add_corner(draft, scanner, index, 1, LARGER(known, index)));
    }
    return draft_end_cell(draft, scanner);
}

static bool is_keyword(Word word) {
    for (int i = 0; i < word.length; i++)
        if (!isalpha((unsigned char)word.text[i]) &&
            (i == 0 || (word.text[i] != '_' && word.text[i] != '2')))
            return false;
    return true;
}

Status read_obj(const char *path, Draft *draft) {
    SCRATCH(scratch);
    Scanner scanner;
    HighestIndex highest = {0};
    TRY(scanner_open(&scanner, &scratch, path));
    while (scan_line(&scanner)) {
        Word keyword = scan_word(&scanner);
        if (word_is(keyword, "v"))
            TRY(draft_scan_vertex(draft, &scanner, 3));
        else if (word_is(keyword, "f"))
            TRY(read_face(&scanner, draft, &highest));
        else if (!is_keyword(keyword))
            return SCAN_ERROR(&scanner, QUOTE " begins no OBJ statement", QUOTED(keyword));
    }
    if (highest.index <= draft->points.count)
        return ANDIAMO_OK;
    scanner.line = highest.line;
    return SCAN_ERROR(&scanner,
                      "the vertex index %" PRId64 " is out of range; there are %" PRId64
                      " vertices, numbered from 1",
                      highest.index, draft->points.count);
}

static char *put_vertex(char *at, const void *context, LocalIndex vertex) {
    const Mesh *mesh = context;
    return put_char(put_point(put_bytes(at, "v ", 2), mesh->points[vertex]), '\n');
}

static char *put_face(char *at, const void *mesh, LocalIndex face) {
    return put_char(put_corners(put_char(at, 'f'), mesh, face, 1), '\n');
}

Status write_obj(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    (void)options;
    SCOPED(output_release) Output output = {0};
    TRY(output_open(&output, mesh->comm, path));
    output_rows(&output, mesh->vertices.count, put_vertex, mesh);
    output_rows(&output, mesh->cells.count, put_face, mesh);
    return output_finish(&output);
}

#include "io/scanner.h"

#include "io/numbers.h"
#include "io/source.h"
#include "mesh/mesh.h"

#include <stdarg.h>
#include <stdio.h>

Status scanner_begin(Scanner *scanner, Pool *pool, const char *path, List bytes) {
    TRY(source_decode(pool, path, &bytes));
    *scanner = (Scanner){path, bytes.items, (char *)bytes.items + bytes.count, 0};
    return ANDIAMO_OK;
}

Status scanner_open(Scanner *scanner, Pool *pool, const char *path) {
    List bytes;
    TRY(source_load(pool, path, &bytes));
    return scanner_begin(scanner, pool, path, bytes);
}

bool scan_rare_blank(Scanner *scanner) {
    const char *at = scanner->at;
    if (*at != '\\') {
        scanner->at += at[1] == '\xA0' ? 2 : 0;
        return scanner->at > at;
    }
    at += 1 + strspn(at + 1, " \t");
    if (*at != '\n' && *at != '\r')
        return false;
    scan_past_line(scanner);
    scanner->line++;
    return true;
}

void scan_past_line(Scanner *scanner) {
    const char *at = scanner->at;
    while (at < scanner->end && *at != '\n' && *at != '\r')
        at++;
    if (at < scanner->end)
        at += at[0] == '\r' && at[1] == '\n' ? 2 : 1;
    scanner->at = at;
}

bool scan_line(Scanner *scanner) {
    do {
        if (scanner->line > 0)
            scan_past_line(scanner);
        if (scanner->at == scanner->end)
            return false;
        scanner->line++;
    } while (!scan_has_word(scanner));
    return true;
}

Status scan_expected_line(Scanner *scanner, int64_t done, int64_t count, const char *items) {
    if (scan_line(scanner))
        return ANDIAMO_OK;
    return SCAN_ERROR(scanner, "the file ends after %" PRId64 " of %" PRId64 " %s", done, count,
                      items);
}

Status scan_end(Scanner *scanner) {
    return scan_line(scanner) ? SCAN_ERROR(scanner, "there are more rows than the header announces")
                              : ANDIAMO_OK;
}

Word scan_word(Scanner *scanner) {
    Word word = {scanner->at, 0};
    if (!scan_has_word(scanner))
        return word;
    word.text = scanner->at;
    do
        word.length += word.length < INT32_MAX;
    while (!ends_word(scanner, ++scanner->at));
    return word;
}

bool scan_to_word(Scanner *scanner) {
    return (scanner->line > 0 && scan_has_word(scanner)) || scan_line(scanner);
}

bool word_is_like(Word word, const char *text) {
    return (size_t)word.length == strlen(text) &&
           strncasecmp(word.text, text, (size_t)word.length) == 0;
}

bool word_is(Word word, const char *text) {
    return (size_t)word.length == strlen(text) && memcmp(word.text, text, (size_t)word.length) == 0;
}

void set_scan_error(const Scanner *scanner, const char *format, ...) {
    char cause[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (scanner->line > 0)
        set_error_message("%s:%" PRId64 ": %s", scanner->path, scanner->line, cause);
    else
        set_error_message("%s: %s", scanner->path, cause);
}

void set_mismatch_error(Scanner *scanner, const char *what) {
    Word word = scan_word(scanner);
    if (word.length > 0)
        set_scan_error(scanner, "expected %s, found " QUOTE, what, QUOTED(word));
    else
        set_scan_error(scanner, "expected %s, found the end of the %s", what,
                       scanner->at == scanner->end ? "file" : "line");
}

static Status accept_number(Scanner *scanner, const char *end, const char *what) {
    if (!end || !ends_word(scanner, end))
        return SCAN_MISMATCH(scanner, what);
    scanner->at = end;
    return ANDIAMO_OK;
}

Status scan_integer(Scanner *scanner, const char *what, int64_t *value) {
    scan_has_word(scanner);
    return accept_number(scanner, parse_integer(scanner->at, value), what);
}

Status scan_real(Scanner *scanner, const char *what, double *value) {
    scan_has_word(scanner);
    return accept_number(scanner, parse_real(scanner->at, value), what);
}

Status scan_point(Scanner *scanner, int dimension, Vec3 *point) {
    *point = vec3(0, 0, 0);
    for (int axis = 0; axis < dimension; axis++) {
        TRY(scan_real(scanner, "a finite coordinate", &point->at[axis]));
        if (!is_coordinate(point->at[axis]))
            return SCAN_ERROR(scanner, "the coordinate %g is beyond the limit of %g",
                              point->at[axis], MAX_COORDINATE);
    }
    return ANDIAMO_OK;
}

Status scan_count(Scanner *scanner, const char *items, int64_t *count) {
    TRY(scan_integer(scanner, "a count", count));
    if (*count < 0)
        return SCAN_ERROR(scanner, "the number of %s is negative", items);
    if (*count > scanner->end - scanner->at)
        return SCAN_ERROR(scanner, "the header promises %" PRId64 " %s, more than the file holds",
                          *count, items);
    return ANDIAMO_OK;
}

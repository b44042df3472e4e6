#include "io/scanner.h"

#include "io/numbers.h"
#include "mesh/mesh.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>

enum {
    READ_BYTES = 1 << 16
};

/* A pipe has no size, so the list may have to grow. */
static Status load(FILE *stream, const char *path, Pool *pool, List *text) {
    struct stat facts;
    int64_t size = fstat(fileno(stream), &facts) == 0 && S_ISREG(facts.st_mode) ? facts.st_size : 0;
    for (int64_t wanted = size + 1;; wanted = READ_BYTES) {
        char *room = EXTEND(pool, text, char, wanted);
        TRY(pool_status(pool));
        int64_t got = (int64_t)fread(room, 1, (size_t)wanted, stream);
        text->count -= wanted - got;
        if (ferror(stream))
            return BAD_INPUT("%s: cannot be read: %s", path, strerror(errno));
        if (got < wanted) {
            room[got] = '\0';
            return ANDIAMO_OK;
        }
    }
}

Status scanner_open(Scanner *scanner, Pool *pool, const char *path) {
    FILE *stream = fopen(path, "rb");
    if (!stream)
        return BAD_INPUT("%s: cannot be read: %s", path, strerror(errno));
    List text = {0};
    Status status = load(stream, path, pool, &text);
    fclose(stream);
    TRY(status);
    *scanner = (Scanner){path, text.items, (char *)text.items + text.count, 0};
    if (strncmp(scanner->at, "\xEF\xBB\xBF", 3) == 0)
        scanner->at += 3;
    if (strncmp(scanner->at, "\xFF\xFE", 2) == 0 || strncmp(scanner->at, "\xFE\xFF", 2) == 0)
        return BAD_INPUT("%s: is UTF-16 text; save it as UTF-8", path);
    return ANDIAMO_OK;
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
    scan_has_word(scanner);
    Word word = {scanner->at, 0};
    for (; !ends_word(scanner, scanner->at); scanner->at++)
        word.length += word.length < INT32_MAX;
    return word;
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

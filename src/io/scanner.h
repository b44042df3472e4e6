/* Reads a file line by line and word by word, and words its errors with the place. Lines end in LF,
 * CRLF or CR; '#' starts a comment, and a backslash at the end of a line continues it. */
#pragma once

#include "base/pool.h"
#include "base/vec3.h"

typedef struct Scanner {
    const char *path;
    const char *at, *end; /* *end is NUL. */
    int64_t line;         /* From 1; 0 before the first call of scan_line, and in binary data. */
} Scanner;

typedef struct Word {
    const char *text;
    int length;
} Word;

/* For a message: printf(QUOTE, QUOTED(word)). */
#define QUOTE "'%.*s'"
#define QUOTED(word) SMALLER((word).length, 40), (word).text

/* Loads the whole file. */
Status scanner_open(Scanner *scanner, Pool *pool, const char *path);
/* The same for a file that source_load has loaded. */
Status scanner_begin(Scanner *scanner, Pool *pool, const char *path, List bytes);

/* Drops the rest of the line, with its ending. */
void scan_past_line(Scanner *scanner);

/* Goes to the first word of the next line that has one. False at the end of the file. */
bool scan_line(Scanner *scanner);

/* As scan_line, for item `done` + 1 of `count`. */
Status scan_expected_line(Scanner *scanner, int64_t done, int64_t count, const char *items);

/* Fails if there is another line, after all that a header announced. */
Status scan_end(Scanner *scanner);

/* Passes over a continuation or a no-break space, if the scanner is at one. */
bool scan_rare_blank(Scanner *scanner);

/* Whether the line has another word. */
static inline bool scan_has_word(Scanner *scanner) {
    do
        while (*scanner->at == ' ' || *scanner->at == '\t')
            scanner->at++;
    while ((*scanner->at == '\\' || *scanner->at == '\xC2') && scan_rare_blank(scanner));
    char next = *scanner->at;
    return next != '\n' && next != '\r' && next != '#' && scanner->at < scanner->end;
}

/* Goes to the next word, on this line or a later one. False at the end of the file. */
bool scan_to_word(Scanner *scanner);

static inline bool ends_word(const Scanner *scanner, const char *at) {
    return *at == ' ' || *at == '\n' || *at == '\t' || *at == '\r' || *at == '#' || *at == '\\' ||
           *at == '\xC2' || at == scanner->end;
}

/* Empty at the end of the line. */
Word scan_word(Scanner *scanner);
bool word_is(Word word, const char *text);
bool word_is_like(Word word, const char *text); /* In either case. */

/* `what` names the expected thing, with its article. */
Status scan_integer(Scanner *scanner, const char *what, int64_t *value);
Status scan_real(Scanner *scanner, const char *what, double *value);
Status scan_point(Scanner *scanner, int dimension, Vec3 *point);

/* A count of items that the rest of the file has room for, at a byte or more each. */
Status scan_count(Scanner *scanner, const char *items, int64_t *count);

PRINTF_LIKE(2) void set_scan_error(const Scanner *scanner, const char *format, ...);
#define SCAN_ERROR(scanner, ...) (set_scan_error(scanner, __VA_ARGS__), ANDIAMO_BAD_INPUT)

/* The error for a next word that is not `what`. */
void set_mismatch_error(Scanner *scanner, const char *what);
#define SCAN_MISMATCH(scanner, what) (set_mismatch_error(scanner, what), ANDIAMO_BAD_INPUT)

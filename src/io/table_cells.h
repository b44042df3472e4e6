/* The lines of a table: their cells, and whether they hold numbers or a heading. */
#pragma once

#include "io/scanner.h"

#include <string.h>

enum {
    MAX_CELLS = 64
};

typedef struct Cells {
    int first, end; /* The first cell that is not empty, and the one after the last. */
    Word at[MAX_CELLS];
} Cells;

/* Without the comment at its end. A spreadsheet's #REF! is no comment. */
Word strip_comment(Word line);

/* ' ' stands for any run of blanks. */
char find_separator(Word line, bool commas_may_part);

Cells split_cells(Word line, char separator);

/* Takes a decimal comma, the typographic minus and full-width digits. False unless it is finite. */
bool parse_cell(Word cell, double *value);

/* Whether it is a title or a header, and not a mistyped row. */
bool is_heading(Word line);

static inline bool word_has(Word word, char letter) {
    return memchr(word.text, letter, (size_t)word.length) != NULL;
}

/* In either case. `list` has a blank after each word. */
bool word_is_among(Word word, const char *list);

/* A table of numbers, as typed or as a spreadsheet or pandas saves it.
 *
 * Cells are parted by semicolons, blanks or commas, and may be quoted. Commas that do not part
 * cells are decimal. Titles before the numbers, empty rows and comments are skipped. A header's
 * names pick the columns. What could be read in two ways is refused. */
#pragma once

#include "io/scanner.h"

enum {
    MAX_COLUMNS = 5
};

/* What a column holds. A table's columns are a run of those before OTHER_COLUMN. */
typedef enum ColumnRole {
    TIME_COLUMN,
    INDEX_COLUMN,
    X_COLUMN,
    Y_COLUMN,
    Z_COLUMN,
    VALUE_COLUMN,
    OTHER_COLUMN,
    ROW_NUMBER_COLUMN,
    LABEL_COLUMN,
    FRAME_COLUMN,
    DISPLACEMENT_COLUMN
} ColumnRole;

typedef struct TableShape {
    ColumnRole first;
    int least, most;  /* Columns. */
    const char *form; /* Of a row, for messages: "index x y [z]". */
    bool row_for_row; /* Rows belong to the items of another file, so their order matters. */
} TableShape;

typedef struct TableRow {
    int64_t line;
    int count;
    unsigned plain_integers;    /* A bit for each value that is written in digits alone. */
    double values[MAX_COLUMNS]; /* Finite, and in the shape's order. */
} TableRow;

typedef struct Table {
    const char *path;
    const TableRow *rows;
    int64_t count;  /* At least 1. */
    bool has_names; /* A header says which column is x. */
} Table;

Status read_table(Pool *pool, const char *path, TableShape shape, Table *table);

#define ROW_FAULT(table, row, ...)                                                                 \
    SCAN_ERROR((&(Scanner){.path = (table)->path, .line = (row)->line}), __VA_ARGS__)

/* The coordinates from column `first` on; z is `height` if the row has none. */
Status table_point(const Table *table, const TableRow *row, int first, double height, Vec3 *point);

/* Whether rows of `width` values with an optional z could be rows without it, after a row number:
 * there are no names, and the first column counts from 0 or 1. */
bool may_have_row_numbers(const Table *table, int width);

/* The error for that, if the caller finds it likely. */
Status refuse_row_numbers(const Table *table, const char *names);

/* A table of numbers, as typed or as a spreadsheet saves it.
 *
 * Cells are parted by semicolons, blanks or commas, and may be quoted. Commas that do not part
 * cells are decimal. Titles and a header before the numbers, empty rows and comments are skipped.
 */
#pragma once

#include "io/scanner.h"

enum {
    MAX_COLUMNS = 5
};

typedef struct TableRow {
    int64_t line;
    int count;
    double values[MAX_COLUMNS];
} TableRow;

typedef struct TableShape {
    int least, most;  /* Columns. */
    int x_column;     /* Where a header must have x, y and z; -1 if there are none. */
    const char *form; /* Of a row, for messages: "index x y [z]". */
} TableShape;

/* Gives a list of TableRow. Values are finite. */
Status read_table(Pool *pool, const char *path, TableShape shape, List *rows);

#define ROW_FAULT(file, row, ...)                                                                  \
    SCAN_ERROR((&(Scanner){.path = (file), .line = (row)->line}), __VA_ARGS__)

/* The coordinates from column `first` on; z is `height` if the row has none. */
Status table_point(const char *path, const TableRow *row, int first, double height, Vec3 *point);

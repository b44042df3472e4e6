/* Finds a table's columns by the names in its header. */
#pragma once

#include "io/table.h"
#include "io/table_cells.h"

typedef struct Heading {
    Word text;
    int64_t line;
    bool is_comment; /* NumPy writes its header as one. */
} Heading;

/* Where a row's cells are. */
typedef struct Columns {
    bool has_names;      /* A header says which is x. */
    int first, end;      /* Without a header, a row fills them from the first on. */
    int count;           /* Of the values that the header places; 0 if it places none. */
    int of[MAX_COLUMNS]; /* The cell of each of those. */
    int row_numbers;     /* The cell that must count the rows; -1 if none must. */
} Columns;

/* Whether a heading shows that the first row's commas part cells, and are not decimal. */
bool is_header_with_commas(Word heading, Word row);

/* From the headings before the first row, which is `row`. */
Status find_columns(const char *path, TableShape shape, const Heading *headings, int count,
                    Word row, char separator, Columns *columns);

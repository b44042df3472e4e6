#include "io/table.h"

#include "io/table_header.h"
#include "mesh/mesh.h"

enum {
    MAX_HEADINGS = 8 /* Of more, the last ones count. */
};

typedef struct TableReader {
    Scanner scanner;
    TableShape shape;
    Heading headings[MAX_HEADINGS];
    int heading_count;
    char separator; /* ' ' for any run of blanks. */
    Columns columns;
    List rows;
    double first_row_number;
    /* The last lines with a decimal point, a sure decimal comma, and a comma that may be either. */
    int64_t point_line, comma_line, doubtful_line;
    int64_t comma_rows;    /* With a decimal comma in the first value. */
    bool has_printed_real; /* Such as 1.0, or one of many digits, which few would type. */
} TableReader;

/* The next line, with its blanks and its comment. */
static bool next_line(Scanner *scanner, Word *line) {
    if (scanner->line > 0)
        scan_past_line(scanner);
    const char *end = scanner->at;
    while (end < scanner->end && *end != '\r' && *end != '\n')
        end++;
    *line = (Word){scanner->at, (int)SMALLER(end - scanner->at, INT32_MAX)};
    scanner->line++;
    return scanner->at < scanner->end;
}

static Word without_indent(Word line) {
    int blanks = SMALLER((int)strspn(line.text, " \t"), line.length);
    return (Word){line.text + blanks, line.length - blanks};
}

static bool is_empty(Word text) {
    return strspn(text.text, ",;|\" \t\xC2\xA0") >= (size_t)text.length;
}

static void add_heading(TableReader *reader, Word text, bool is_comment) {
    if (reader->heading_count == MAX_HEADINGS)
        memmove(reader->headings, reader->headings + 1,
                (size_t)--reader->heading_count * sizeof(Heading));
    reader->headings[reader->heading_count++] = (Heading){text, reader->scanner.line, is_comment};
}

/* pandas numbers the columns that have no name, and saves them after its row numbers. */
static bool is_numbered_header(const Scanner *scanner, Word text) {
    char separator = *text.text;
    if (!strchr(",;\t", separator) || text.length % 2 != 0 || text.length > 2 * MAX_COLUMNS)
        return false;
    for (int i = 0; i < text.length; i++)
        if (text.text[i] != (i % 2 ? '0' + i / 2 : separator))
            return false;
    Scanner ahead = *scanner;
    Word next;
    return next_line(&ahead, &next) && *next.text >= '0' && *next.text <= '9' &&
           split_cells(next, separator).end == text.length / 2 + 1;
}

/* False if the line is the first row. */
static bool take_heading(TableReader *reader, Word line, Word text) {
    Word comment = without_indent(line);
    if (is_empty(text) && comment.length > 1 && *comment.text == '#')
        add_heading(reader, (Word){comment.text + 1, comment.length - 1}, true);
    if (is_empty(text))
        return true;
    if (!is_heading(text) && !is_numbered_header(&reader->scanner, text))
        return false;
    add_heading(reader, text, false);
    return true;
}

/* In a table of one column a comma is decimal, unless the header says otherwise. */
static Status begin_rows(TableReader *reader, Word text) {
    bool commas_may_part = reader->shape.most > 1;
    for (int i = 0; i < reader->heading_count; i++)
        commas_may_part |= is_header_with_commas(reader->headings[i].text, text);
    reader->separator = find_separator(without_indent(text), commas_may_part);
    return find_columns(reader->scanner.path, reader->shape, reader->headings,
                        reader->heading_count, text, reader->separator, &reader->columns);
}

static void note_marks(TableReader *reader, Word cell) {
    const char *comma = memchr(cell.text, ',', (size_t)cell.length),
               *digits = cell.text + (*cell.text == '-');
    if (word_has(cell, '.')) {
        reader->point_line = reader->scanner.line;
        reader->has_printed_real |= cell.length > 12 || cell.text[cell.length - 1] == '0';
    }
    if (comma && cell.text + cell.length - comma == 4 && comma - digits <= 3 && *digits != '0')
        reader->doubtful_line = reader->scanner.line;
    else if (comma)
        reader->comma_line = reader->scanner.line;
}

static Status read_cell(TableReader *reader, const Cells *cells, int place, double *value) {
    Word cell = place < cells->end ? cells->at[place] : (Word){"", 0};
    if (parse_cell(cell, value))
        return ANDIAMO_OK;
    bool in_brackets = word_has(cell, '[') || memmem(cell.text, (size_t)cell.length, "np.", 3) ||
                       word_has(cell, ']');
    return SCAN_ERROR(
        &reader->scanner,
        "expected a finite number in column %d, found " QUOTE "; a row must be '%s'%s", place + 1,
        QUOTED(cell), reader->shape.form,
        in_brackets ? ", so save an array with numpy.savetxt, and do not print it" : "");
}

static Status check_row_number(TableReader *reader, const Cells *cells) {
    double number = 0;
    TRY(read_cell(reader, cells, reader->columns.row_numbers, &number));
    if (reader->rows.count == 1)
        reader->first_row_number = number == 1;
    double expected = reader->first_row_number + (double)(reader->rows.count - 1);
    if (number == expected)
        return ANDIAMO_OK;
    return SCAN_ERROR(
        &reader->scanner,
        "column %d seems to number the rows, but has %.15g in place of %.15g; put the "
        "rows in order, or remove that column",
        reader->columns.row_numbers + 1, number, expected);
}

/* Tabs may align the cells, so only a row that falls short shows that one is empty. */
static bool skips_tabbed_cell(const TableReader *reader, Word text, const Cells *cells) {
    return reader->separator == ' ' && cells->end < reader->columns.end &&
           split_cells(text, '\t').end == reader->columns.end &&
           memmem(text.text, (size_t)text.length, "\t\t", 2);
}

static Status check_width(const TableReader *reader, Word text, const Cells *cells) {
    const Columns *columns = &reader->columns;
    TableShape shape = reader->shape;
    int count = cells->end - cells->first;
    bool after_gap = (columns->count == 0 && cells->first > columns->first) ||
                     skips_tabbed_cell(reader, text, cells);
    bool too_many = columns->count > 0 ? cells->end > columns->end : count > shape.most;
    bool too_few = columns->count == 0 && (count < shape.least || cells->first < columns->first);
    if (!after_gap && !too_many && !too_few)
        return ANDIAMO_OK;
    return SCAN_ERROR(
        &reader->scanner, "expected a row of '%s', found %d cells%s", shape.form, count,
        after_gap ? " and an empty one"
        : too_many && count == shape.most + 1 && reader->rows.count == 1
            ? "; if one is a row number, name the columns in a header"
        : too_many && reader->separator == ',' ? "; with decimal commas, part them by semicolons"
                                               : "");
}

static Status read_row(TableReader *reader, Word text, TableRow *row) {
    const Columns *columns = &reader->columns;
    Cells cells = split_cells(text, reader->separator);
    int count =
        columns->count > 0 ? columns->count : SMALLER(cells.end - cells.first, reader->shape.most);
    if (columns->count > reader->shape.least && columns->of[count - 1] >= cells.end)
        count--;
    *row = (TableRow){.line = reader->scanner.line, .count = count};
    for (int k = 0; k < count; k++) {
        int place = columns->count > 0 ? columns->of[k] : cells.first + k;
        TRY(read_cell(reader, &cells, place, &row->values[k]));
        Word cell = cells.at[place];
        note_marks(reader, cell);
        reader->comma_rows += k == 0 && word_has(cell, ',');
        row->plain_integers |= (unsigned)(strspn(cell.text, "0123456789") >= (size_t)cell.length)
                               << k;
    }
    TRY(check_width(reader, text, &cells));
    return columns->row_numbers >= 0 ? check_row_number(reader, &cells) : ANDIAMO_OK;
}

static Status check_marks(TableReader *reader) {
    int64_t comma_line = LARGER(reader->comma_line, reader->doubtful_line);
    reader->scanner.line = comma_line;
    if (comma_line && reader->point_line)
        return SCAN_ERROR(&reader->scanner,
                          "has a comma in a number, and line %" PRId64
                          " a point; write numbers without thousands separators",
                          reader->point_line);
    if (comma_line && (!reader->comma_line || (reader->shape.most == 1 && reader->rows.count == 1)))
        return SCAN_ERROR(&reader->scanner,
                          "the comma may be decimal, or part thousands or cells; write decimal "
                          "points, no thousands separators, and rows of '%s'",
                          reader->shape.form);
    return ANDIAMO_OK;
}

static bool counts_rows(const Table *table) {
    double first = floor(table->rows[0].values[0]);
    bool counts = table->count > 1 && (first == 0 || first == 1);
    for (int64_t i = 0; counts && i < table->count; i++)
        counts = floor(table->rows[i].values[0]) == first + (double)i;
    return counts;
}

/* Without its row numbers, pandas' header for columns that have no name reads as a row. */
static bool may_begin_with_header(const TableReader *reader, const Table *table) {
    const TableRow *rows = table->rows;
    unsigned coordinates = ~0U << (X_COLUMN - SMALLER(reader->shape.first, X_COLUMN));
    bool may = reader->heading_count == 0 && reader->separator == ',' && reader->has_printed_real &&
               rows[0].count > 1 && rows[0].plain_integers + 1 == 1U << rows[0].count;
    for (int k = 0; may && k < rows[0].count; k++)
        may = rows[0].values[k] == k;
    for (int64_t i = 1; may && i < table->count; i++)
        may = !(rows[i].plain_integers & coordinates);
    return may;
}

static Status check_table(TableReader *reader, const Table *table) {
    if (table->count == 0)
        return BAD_INPUT("%s: holds no rows of '%s'", table->path, reader->shape.form);
    TRY(check_marks(reader));
    if (reader->shape.most == 1 && reader->columns.count == 0 && reader->separator == ' ' &&
        reader->comma_rows == table->count && table->count > 2 && counts_rows(table))
        return ROW_FAULT(table, table->rows,
                         "the comma may be decimal, or follow a row number; write decimal points, "
                         "or name the columns in a header");
    if (may_begin_with_header(reader, table))
        return ROW_FAULT(table, table->rows,
                         "this may be a row, or the numbers of the columns as pandas saves them; "
                         "remove it, or put a header above it");
    return ANDIAMO_OK;
}

Status read_table(Pool *pool, const char *path, TableShape shape, Table *table) {
    SCRATCH(scratch);
    TableReader reader = {.shape = shape};
    TRY(scanner_open(&reader.scanner, &scratch, path));
    for (Word line; next_line(&reader.scanner, &line);) {
        Word text = strip_comment(line);
        if (reader.rows.count == 0 ? take_heading(&reader, line, text) : is_empty(text))
            continue;
        if (reader.rows.count == 0)
            TRY(begin_rows(&reader, text));
        TableRow *row = EXTEND(pool, &reader.rows, TableRow, 1);
        TRY(pool_status(pool));
        TRY(read_row(&reader, text, row));
    }
    *table = (Table){path, reader.rows.items, reader.rows.count, reader.columns.has_names};
    return check_table(&reader, table);
}

Status table_point(const Table *table, const TableRow *row, int first, double height, Vec3 *point) {
    *point = vec3(row->values[first], row->values[first + 1],
                  row->count > first + 2 ? row->values[first + 2] : height);
    for (int axis = 0; axis < 3; axis++)
        if (!is_coordinate(point->at[axis]))
            return ROW_FAULT(table, row, "the coordinate %g is beyond the limit of %g",
                             point->at[axis], MAX_COORDINATE);
    return ANDIAMO_OK;
}

bool may_have_row_numbers(const Table *table, int width) {
    bool may = !table->has_names && counts_rows(table);
    for (int64_t i = 0; may && i < table->count; i++)
        may = table->rows[i].count == width && (table->rows[i].plain_integers & 1);
    return may;
}

Status refuse_row_numbers(const Table *table, const char *names) {
    return ROW_FAULT(table, table->rows,
                     "the first column may number the rows, or the last may be z; put a header "
                     "above them, such as 'row %s' or '%s z'",
                     names, names);
}

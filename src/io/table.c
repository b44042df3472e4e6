#include "io/table.h"

#include "io/numbers.h"
#include "mesh/mesh.h"

#include <ctype.h>

enum {
    MAX_CELLS = 32,
    MAX_CELL_BYTES = 128
};

typedef struct Line {
    int leading,
        count; /* The empty cells before the first that is not, and the cells from there. */
    Word cells[MAX_CELLS];
} Line;

typedef struct Table {
    Scanner scanner;
    TableShape shape;
    char separator; /* ' ' for any run of blanks. */
    int leading;
    /* The last lines with a decimal point, a sure decimal comma, and a comma that may be either. */
    int64_t point_line, comma_line, doubtful_line;
} Table;

static Word rest_of_line(const Scanner *scanner) {
    const char *end = scanner->at;
    while (end < scanner->end && *end != '\r' && *end != '\n' &&
           (*end != '#' || strchr(",;", end[-1]))) /* A spreadsheet's #N/A is no comment. */
        end++;
    return (Word){scanner->at, (int)SMALLER(end - scanner->at, INT32_MAX)};
}

static bool is_blank(char letter) {
    return letter == ' ' || letter == '\t' || letter == '\xC2' || letter == '\xA0';
}

/* A blank parts cells where it stands between two numbers with no comma beside it. */
static char find_separator(Word line, int most_columns) {
    bool quoted = false, commas = false, blanks = false;
    for (int i = 0; i < line.length; i++) {
        char letter = line.text[i];
        quoted ^= letter == '"';
        if (!quoted && (letter == ';' || letter == '|'))
            return letter;
        commas |= !quoted && letter == ',';
        if (quoted || i == 0 || !is_blank(letter) || is_blank(line.text[i - 1]) ||
            line.text[i - 1] == ',')
            continue;
        int next = i;
        while (next < line.length && is_blank(line.text[next]))
            next++;
        blanks |= next < line.length && line.text[next] != ',';
    }
    bool only_pads = line.length > 0 && (line.text[0] == ',' || line.text[line.length - 1] == ',');
    return commas && !blanks && (most_columns > 1 || only_pads) ? ',' : ' ';
}

static Word trimmed(const char *first, const char *end) {
    while (first < end && (is_blank(*first) || *first == '"' || *first == '\''))
        first++;
    while (first < end && (is_blank(end[-1]) || end[-1] == '"'))
        end--;
    return (Word){first, (int)(end - first)};
}

static Line split_line(Word text, char separator) {
    Line line = {0};
    bool quoted = false;
    for (int i = 0, start = 0, filled = 0; i <= text.length; i++) {
        quoted ^= i < text.length && text.text[i] == '"';
        if (i < text.length &&
            (quoted || !(separator == ' ' ? is_blank(text.text[i]) : text.text[i] == separator)))
            continue;
        Word cell = trimmed(text.text + start, text.text + i);
        start = i + 1;
        if (cell.length == 0 && (separator == ' ' || filled == 0)) {
            line.leading += separator != ' ';
        } else if (filled < MAX_CELLS) {
            line.cells[filled++] = cell;
            line.count = cell.length > 0 ? filled : line.count;
        }
    }
    return line;
}

/* Takes a decimal comma, and the typographic minus. */
static bool parse_cell(Word cell, double *value) {
    char copy[MAX_CELL_BYTES], *end = copy;
    if (cell.length >= MAX_CELL_BYTES)
        return false;
    for (int i = 0; i < cell.length; i++) {
        bool minus = cell.length - i >= 3 && memcmp(cell.text + i, "\xE2\x88\x92", 3) == 0;
        *end++ = (char)(minus ? '-' : cell.text[i] == ',' ? '.' : cell.text[i]);
        i += 2 * minus;
    }
    *end = '\0';
    return parse_real(copy, value) == end && isfinite(*value);
}

/* A mistyped first row must not pass for a title. */
static bool is_heading(Word text) {
    int numbers = 0, words = 0;
    bool begins_with_number = false;
    for (int i = 0, start = 0; i <= text.length; i++) {
        if (i < text.length && !is_blank(text.text[i]) && !strchr(",;|", text.text[i]))
            continue;
        Word word = trimmed(text.text + start, text.text + i);
        double value = 0;
        bool numeric = word.length > 0 &&
                       (parse_cell(word, &value) ||
                        (isdigit((unsigned char)word.text[word.length - 1]) && word.length < 8) ||
                        word_is_like(word, "nan") || word_is_like(word, "inf"));
        begins_with_number |= numeric && numbers + words == 0;
        numbers += numeric, words += word.length > 0 && !numeric;
        start = i + 1;
    }
    return words > 0 && (begins_with_number ? words > numbers + 2 : words > 1 || numbers < 2);
}

static Status check_header(const Table *table, Word text) {
    Line line = split_line(text, find_separator(text, table->shape.most));
    for (int k = 0; k < line.count && table->shape.x_column >= 0 && line.count <= MAX_COLUMNS;
         k++) {
        int axis = line.cells[k].length == 1 ? (*line.cells[k].text | ' ') - 'x' : -1;
        if (axis >= 0 && axis < 3 && k != table->shape.x_column + axis)
            return SCAN_ERROR(&table->scanner,
                              "the header has " QUOTE " in column %d, but a row must be '%s'",
                              QUOTED(line.cells[k]), k + 1, table->shape.form);
    }
    return ANDIAMO_OK;
}

static void note_marks(Table *table, Word cell) {
    const char *comma = memchr(cell.text, ',', (size_t)cell.length),
               *digits = cell.text + (*cell.text == '-');
    if (memchr(cell.text, '.', (size_t)cell.length))
        table->point_line = table->scanner.line;
    if (comma && cell.text + cell.length - comma == 4 && comma - digits <= 3 && *digits != '0')
        table->doubtful_line = table->scanner.line;
    else if (comma)
        table->comma_line = table->scanner.line;
}

static Status read_row(Table *table, const Line *line, TableRow *row) {
    const Scanner *scanner = &table->scanner;
    TableShape shape = table->shape;
    *row = (TableRow){scanner->line, line->count, {0}};
    for (int k = 0; k < SMALLER(line->count, shape.most); k++) {
        if (!parse_cell(line->cells[k], &row->values[k]))
            return SCAN_ERROR(scanner,
                              "expected a finite number in column %d of '%s', found " QUOTE, k + 1,
                              shape.form, QUOTED(line->cells[k]));
        note_marks(table, line->cells[k]);
    }
    if (line->count < shape.least || line->count > shape.most || line->leading != table->leading)
        return SCAN_ERROR(scanner, "expected a row of '%s', found %d cells%s", shape.form,
                          line->count,
                          line->leading > table->leading ? " after an empty one"
                          : table->separator == ',' && line->count > shape.most
                              ? "; with decimal commas, part them by semicolons"
                              : "");
    return ANDIAMO_OK;
}

static Status check_marks(Table *table, int64_t row_count) {
    int64_t comma_line = LARGER(table->comma_line, table->doubtful_line);
    table->scanner.line = comma_line;
    if (comma_line && table->point_line)
        return SCAN_ERROR(&table->scanner,
                          "has a comma in a number, and line %" PRId64
                          " a point; write numbers without thousands separators",
                          table->point_line);
    if (comma_line && (!table->comma_line || (table->shape.most == 1 && row_count == 1)))
        return SCAN_ERROR(&table->scanner,
                          "the comma may be decimal, or part thousands or cells; write decimal "
                          "points, no thousands separators, and rows of '%s'",
                          table->shape.form);
    return ANDIAMO_OK;
}

Status read_table(Pool *pool, const char *path, TableShape shape, List *rows) {
    SCRATCH(scratch);
    Table table = {.shape = shape};
    *rows = (List){0};
    TRY(scanner_open(&table.scanner, &scratch, path));
    while (scan_line(&table.scanner)) {
        Word text = rest_of_line(&table.scanner);
        if (rows->count == 0 && is_heading(text)) {
            TRY(check_header(&table, text));
            continue;
        }
        if (strspn(text.text, ",;|\" \t") >= (size_t)text.length)
            continue;
        if (rows->count == 0)
            table.separator = find_separator(text, shape.most);
        Line line = split_line(text, table.separator);
        table.leading = rows->count == 0 ? line.leading : table.leading;
        TableRow *row = EXTEND(pool, rows, TableRow, 1);
        TRY(pool_status(pool));
        TRY(read_row(&table, &line, row));
    }
    return check_marks(&table, rows->count);
}

Status table_point(const char *path, const TableRow *row, int first, double height, Vec3 *point) {
    *point = vec3(row->values[first], row->values[first + 1],
                  row->count > first + 2 ? row->values[first + 2] : height);
    for (int axis = 0; axis < 3; axis++)
        if (!is_coordinate(point->at[axis]))
            return ROW_FAULT(path, row, "the coordinate %g is beyond the limit of %g",
                             point->at[axis], MAX_COORDINATE);
    return ANDIAMO_OK;
}

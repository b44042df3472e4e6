#include "io/table_header.h"

#include <ctype.h>

static const char *const role_names[OTHER_COLUMN] = {"time", "index", "x", "y", "z", "value"};

/* A name is read word by word, so that "Vertex ID", "target_x" and "x (mm)" are all known. */
static const char vertex_words[] =
    "vertex vertices vert vid node nodes vertexid vertexindex nodeid "
    "vtkoriginalpointids ",
                  index_words[] = "index indices idx id ids i pin pins handle handles point ",
                  number_words[] = "row line no nr num number n unnamed level rowid ",
                  time_words[] = "time t seconds sec ", z_words[] = "z height elevation depth ",
                  value_words[] = "density densities rho value values weight ",
                  displacement_words[] = "dx dy dz ux uy uz delta disp displacement offset ",
                  label_words[] =
                      "name label note notes remark remarks comment comments description ";

typedef struct Name {
    ColumnRole role;
    bool says_vertex; /* "index" and "id" alone may also number the rows. */
} Name;

typedef struct Header {
    Scanner place;
    Cells cells;
    Name names[MAX_CELLS];
    int known;        /* How many cells have a name that is known. */
    bool lacks_first; /* It is one short, so the first column is taken for row numbers. */
} Header;

static bool holds_role(TableShape shape, ColumnRole role) {
    return role >= shape.first && (int)(role - shape.first) < shape.most;
}

static bool is_letter(char letter) {
    return isalpha((unsigned char)letter) || (letter & 0x80);
}

/* Takes the next run of letters from the text, up to a unit in brackets. */
static Word take_word(Word *text) {
    const char *at = text->text, *end = at + text->length;
    while (at < end && !is_letter(*at))
        at = *at == '(' || *at == '[' ? end : at + 1;
    const char *first = at;
    while (at < end && is_letter(*at))
        at++;
    *text = (Word){at, (int)(end - at)};
    return (Word){first, (int)(at - first)};
}

static ColumnRole role_of_word(Word word) {
    return word_is_like(word, "x")                ? X_COLUMN
           : word_is_like(word, "y")              ? Y_COLUMN
           : word_is_among(word, z_words)         ? Z_COLUMN
           : word_is_among(word, time_words)      ? TIME_COLUMN
           : word_is_among(word, value_words)     ? VALUE_COLUMN
           : word_is_among(word, label_words)     ? LABEL_COLUMN
           : word_is_among(word, "frame frames ") ? FRAME_COLUMN
                                                  : OTHER_COLUMN;
}

static bool names_displacement(Word cell) {
    for (Word word; (word = take_word(&cell)).length > 0;)
        if (word_is_among(word, displacement_words))
            return true;
    return false;
}

static Name read_name(Word cell) {
    if (names_displacement(cell))
        return (Name){DISPLACEMENT_COLUMN, false};
    bool vertex = false, index = false, number = word_is(cell, "#"), other = false;
    Word rest = cell, word;
    if (cell.length == 8 && strncmp(cell.text, "Points", 6) == 0 && cell.text[7] >= '0' &&
        cell.text[7] <= '2') /* ParaView's "Points:0". */
        return (Name){(ColumnRole)(X_COLUMN + cell.text[7] - '0'), false};
    while ((word = take_word(&rest)).length > 0) {
        if (role_of_word(word) != OTHER_COLUMN)
            return (Name){role_of_word(word), false};
        if (word_is_among(word, vertex_words))
            vertex = true;
        else if (word_is_among(word, index_words))
            index = true;
        else if (word_is_among(word, number_words))
            number = true;
        else
            other |= !word_is_among(word, "pinned fixed mesh ");
    }
    if (!other && (vertex || (index && strncasecmp(cell.text, "row", 3) != 0)))
        return (Name){INDEX_COLUMN, vertex};
    return (Name){!other && (number || cell.length == 0) ? ROW_NUMBER_COLUMN : OTHER_COLUMN, false};
}

static bool is_numbering(Name name) {
    return name.role == INDEX_COLUMN || name.role == ROW_NUMBER_COLUMN;
}

bool is_header_with_commas(Word heading, Word row) {
    Cells cells = split_cells(heading, ','), values = split_cells(row, ',');
    bool found = cells.end == values.end &&
                 (values.end > 2 || (values.end == 2 && is_heading(values.at[1])));
    for (int k = 0; k < cells.end; k++)
        found |= is_numbering(read_name(cells.at[k]));
    return found && cells.end > 1;
}

/* Where blanks part the rows, names with blanks in them are parted by tabs, or are units. */
static Cells split_header(Word text, char separator) {
    if (separator != ' ')
        return split_cells(text,
                           word_has(text, separator) ? separator : find_separator(text, true));
    Cells all = split_cells(text, word_has(text, '\t') ? '\t' : find_separator(text, true)),
          cells = {0};
    for (int k = all.first; k < all.end; k++)
        if (all.at[k].length > 0 && *all.at[k].text != '(' && *all.at[k].text != '[')
            cells.at[cells.end++] = all.at[k];
    return cells;
}

static void shift_cells(Cells *cells, int places) {
    for (int k = MAX_CELLS - 1; k >= 0; k--)
        cells->at[k] = k >= places ? cells->at[k - places] : (Word){"", 0};
    cells->first += places;
    cells->end = SMALLER(cells->end + places, MAX_CELLS);
}

static void name_cells(Header *header, TableShape shape) {
    header->known = 0;
    for (int k = 0; k < header->cells.end; k++) {
        Name *name = &header->names[k];
        *name = read_name(header->cells.at[k]);
        if (shape.first == INDEX_COLUMN && shape.most == 3 && /* A row of 'index u v'. */
            word_is_among(header->cells.at[k], "u v "))
            name->role = word_is_like(header->cells.at[k], "u") ? X_COLUMN : Y_COLUMN;
        if ((name->role == TIME_COLUMN || name->role == VALUE_COLUMN) &&
            !holds_role(shape, name->role))
            name->role = OTHER_COLUMN;
        header->known += name->role != OTHER_COLUMN && header->cells.at[k].length > 0;
    }
}

static bool has_role(const Header *header, ColumnRole role) {
    bool found = false;
    for (int k = 0; k < header->cells.end; k++)
        found |= header->names[k].role == role;
    return found;
}

/* False if the heading is a title. pandas and R leave a column of row numbers without a name, and
 * R leaves out its separator too. */
static bool fit_header(Header *header, const Heading *heading, TableShape shape, const Cells *row,
                       Word row_text, char separator) {
    Cells *cells = &header->cells;
    *cells = split_header(heading->text, separator);
    if (cells->first < row->first && cells->end < row->end)
        shift_cells(cells, row->first - cells->first);
    name_cells(header, shape);
    bool all_known = header->known == cells->end - cells->first,
         has_axes = has_role(header, X_COLUMN) && has_role(header, Y_COLUMN),
         is_parted = separator != ' ' || word_has(heading->text, '\t');
    bool after_tab = separator == ' ' && *heading->text.text == '\t' && *row_text.text != '\t';
    header->lacks_first = cells->end + 1 == row->end &&
                          (after_tab || (all_known && row->end - row->first > shape.most));
    if (heading->is_comment)
        return all_known && cells->end == row->end && header->known > 1;
    if (header->lacks_first) {
        shift_cells(cells, 1);
        name_cells(header, shape);
    }
    if (cells->end == row->end)
        return is_parted || all_known || has_axes;
    return has_axes && (is_parted || all_known);
}

/* Whether the cells from `first` on can be taken in the shape's order, against no name. */
static bool is_in_order(const Header *header, TableShape shape, int first) {
    if (header->cells.end - first > shape.most || header->cells.first > first)
        return false;
    for (int k = first; k < header->cells.end && shape.most > 1; k++) {
        ColumnRole named = header->names[k].role, wanted = (ColumnRole)(shape.first + k - first);
        bool optional = wanted == Z_COLUMN && k - first >= shape.least;
        bool unknown = (named == OTHER_COLUMN || named == LABEL_COLUMN) &&
                       !(optional && has_role(header, Y_COLUMN));
        bool numbers_vertices = wanted == INDEX_COLUMN && named == ROW_NUMBER_COLUMN &&
                                strncmp(header->cells.at[k].text, "Unnamed", 7) != 0;
        if (named != wanted && !unknown && !numbers_vertices)
            return false;
    }
    return true;
}

/* Beside a column that says it holds vertices, one called "index" or "id" numbers the rows. */
static void demote_indices(Header *header) {
    bool has_vertices = false;
    for (int k = 0; k < header->cells.end; k++)
        has_vertices |= header->names[k].says_vertex;
    for (int k = 0; k < header->cells.end && has_vertices; k++)
        if (header->names[k].role == INDEX_COLUMN && !header->names[k].says_vertex)
            header->names[k].role = ROW_NUMBER_COLUMN;
}

static Status place_role(const Header *header, ColumnRole role, int *cell) {
    const Word *at = header->cells.at;
    *cell = -1;
    for (int k = 0; k < header->cells.end; k++) {
        if (header->names[k].role != role)
            continue;
        if (*cell >= 0)
            return SCAN_ERROR(
                &header->place, "the header's " QUOTE " and " QUOTE " may both be the %s; %s",
                QUOTED(at[*cell]), QUOTED(at[k]), role_names[role],
                role == INDEX_COLUMN ? "call only the right one 'vertex'" : "remove one of them");
        *cell = k;
    }
    return ANDIAMO_OK;
}

/* A column of text holds labels, whatever its name. */
static void find_labels(Header *header, const Cells *row) {
    for (int k = 0; k < SMALLER(header->cells.end, row->end); k++)
        if (header->names[k].role == OTHER_COLUMN && is_heading(row->at[k]) &&
            row->at[k].length > 1 && !word_is_among(row->at[k], "yes no on off "))
            header->names[k].role = LABEL_COLUMN;
}

/* In a list of vertices another column may be the true index, or say which rows count. After y it
 * may be z. Anywhere else it does no harm. */
static Status check_unused(const Header *header, TableShape shape, Columns *columns) {
    for (int k = header->cells.end - 1; k >= columns->first; k--) {
        Name name = header->names[k];
        bool may_be_z = holds_role(shape, Z_COLUMN) && columns->count < shape.most &&
                        k == columns->of[columns->count - 1] + 1;
        bool unknown = name.role == OTHER_COLUMN || name.role == DISPLACEMENT_COLUMN;
        if (unknown && (holds_role(shape, INDEX_COLUMN) || may_be_z))
            return SCAN_ERROR(&header->place,
                              "the header's column " QUOTE " has no place in a row of '%s'; "
                              "rename or remove it",
                              QUOTED(header->cells.at[k]), shape.form);
        if (shape.row_for_row && is_numbering(name) &&
            (columns->row_numbers < 0 || !header->names[columns->row_numbers].says_vertex))
            columns->row_numbers = k;
    }
    return ANDIAMO_OK;
}

static const char *explain_missing(const Header *header, ColumnRole missing) {
    if (missing == TIME_COLUMN && has_role(header, FRAME_COLUMN))
        return ", which is in seconds and not in frames";
    if (missing == X_COLUMN && has_role(header, DISPLACEMENT_COLUMN))
        return ", which is a position and not a displacement";
    return "";
}

static Status place_by_names(Header *header, TableShape shape, Columns *columns) {
    demote_indices(header);
    for (int cell = 0; columns->count < shape.most; columns->of[columns->count++] = cell) {
        TRY(place_role(header, (ColumnRole)(shape.first + columns->count), &cell));
        if (cell < 0)
            break;
    }
    ColumnRole missing = (ColumnRole)(shape.first + columns->count);
    if (columns->count >= shape.least && (columns->count == shape.most || missing == Z_COLUMN))
        return check_unused(header, shape, columns);

    /* Names that say nothing, such as pandas' 0, 1, 2, after row numbers. */
    int first = columns->first + 1;
    if (is_numbering(header->names[columns->first]) && header->cells.end - first >= shape.least &&
        missing == shape.first && is_in_order(header, shape, first)) {
        columns->row_numbers = columns->first;
        for (columns->count = 0; first + columns->count < header->cells.end; columns->count++)
            columns->of[columns->count] = first + columns->count;
        return ANDIAMO_OK;
    }
    return SCAN_ERROR(&header->place, "the header names no column '%s'%s; a row must be '%s'",
                      role_names[missing], explain_missing(header, missing), shape.form);
}

/* Above a single column, "Table 2" is a title. But "about 2" or "Pin 2" may be the first row. */
static Status check_title(const char *path, TableShape shape, const Heading *title) {
    Cells cells = split_cells(title->text, ' ');
    if (shape.most > 1 || title->is_comment || cells.end != 2 ||
        !parse_cell(cells.at[1], &(double){0}) ||
        !(islower((unsigned char)*cells.at[0].text) || read_name(cells.at[0]).role == INDEX_COLUMN))
        return ANDIAMO_OK;
    return SCAN_ERROR((&(Scanner){.path = path, .line = title->line}),
                      QUOTE " may be a title or a row; write %s, or begin it with '#'",
                      QUOTED(title->text), shape.form);
}

Status find_columns(const char *path, TableShape shape, const Heading *headings, int count,
                    Word row_text, char separator, Columns *columns) {
    Cells row = split_cells(row_text, separator);
    Header header = {.known = -1}, candidate;
    *columns = (Columns){.first = row.first, .end = row.end, .row_numbers = -1};
    if (count > 0)
        TRY(check_title(path, shape, &headings[count - 1]));
    for (const Heading *heading = headings; heading < headings + count; heading++) {
        candidate.place = (Scanner){.path = path, .line = heading->line};
        if (fit_header(&candidate, heading, shape, &row, row_text, separator) &&
            candidate.known >= header.known &&
            (!heading->is_comment || has_role(&candidate, shape.first)))
            header = candidate;
    }
    if (header.known < 0)
        return ANDIAMO_OK;
    columns->has_names = has_role(&header, X_COLUMN);
    if (header.cells.end < row.end)
        return SCAN_ERROR(&header.place,
                          "the header names %d columns, but the first row has %d; name them all, "
                          "or remove the row numbers",
                          header.cells.end - header.cells.first, row.end - row.first);
    columns->first = SMALLER(row.first, header.cells.first);
    columns->end = header.cells.end;
    columns->row_numbers = header.lacks_first ? 0 : -1;
    if (is_in_order(&header, shape, columns->first))
        return ANDIAMO_OK;
    find_labels(&header, &row);
    return place_by_names(&header, shape, columns);
}

#include "io/table_cells.h"

#include "io/numbers.h"

#include <ctype.h>

enum {
    MAX_CELL_BYTES = 128
};

/* The last two are the bytes of a no-break space. */
static bool is_blank(char letter) {
    return letter == ' ' || letter == '\t' || letter == '\xC2' || letter == '\xA0';
}

bool word_is_among(Word word, const char *list) {
    for (size_t length = 0; *list; list += length + 1) {
        length = strcspn(list, " ");
        if (length == (size_t)word.length && strncasecmp(list, word.text, length) == 0)
            return true;
    }
    return false;
}

static bool ends_token(char letter) {
    return is_blank(letter) || strchr(",;|\"", letter);
}

/* In any language these are capitals up to ! or ?, or a short form of "not available". */
static bool is_spreadsheet_error(Word text) {
    int end = 1, next = 0;
    while (end < text.length && (!ends_token(text.text[end]) || (text.text[end] & 0x80)))
        if (islower((unsigned char)text.text[end++]))
            return false;
    for (next = end; next < text.length && is_blank(text.text[next]);)
        next++;
    Word name = {text.text + 1, end - 1};
    if (next < text.length && isalpha((unsigned char)text.text[next]))
        return false;
    return (name.length > 2 && strchr("!?", text.text[end - 1])) ||
           (name.length > 2 && word_has(name, '/') && name.length <= 5) ||
           word_is_among(name, "NA NV ND GETTING_DATA ");
}

Word strip_comment(Word line) {
    for (int i = 0; i < line.length; i++) {
        Word rest = {line.text + i, line.length - i};
        if (*rest.text != '#' || (i > 0 && strchr(",;\"", rest.text[-1])))
            continue;
        bool ends_name = isalpha((unsigned char)*line.text) && rest.length > 1 &&
                         strchr(",;\t", rest.text[1]); /* As in "Row #". */
        if (!ends_name && !is_spreadsheet_error(rest))
            return (Word){line.text, i};
    }
    return line;
}

/* A blank parts cells where it stands between two numbers with no comma beside it. */
char find_separator(Word line, bool commas_may_part) {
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
    return commas && !blanks && (commas_may_part || only_pads) ? ',' : ' ';
}

static Word trimmed(const char *first, const char *end) {
    while (first < end && (is_blank(*first) || *first == '"' || *first == '\''))
        first++;
    while (first < end && (is_blank(end[-1]) || end[-1] == '"'))
        end--;
    return (Word){first, (int)(end - first)};
}

Cells split_cells(Word line, char separator) {
    Cells cells;
    bool quoted = false;
    cells.first = cells.end = 0;
    for (int i = 0, start = 0, filled = 0; i <= line.length && filled < MAX_CELLS; i++) {
        quoted ^= i < line.length && line.text[i] == '"';
        if (i < line.length &&
            (quoted || !(separator == ' ' ? is_blank(line.text[i]) : line.text[i] == separator)))
            continue;
        Word cell = cells.at[filled] = trimmed(line.text + start, line.text + i);
        start = i + 1;
        if (cell.length > 0) {
            cells.first = cells.end > 0 ? cells.first : filled;
            cells.end = filled + 1;
        }
        filled += cell.length > 0 || separator != ' ';
    }
    return cells;
}

/* The ASCII form of a typographic minus, or of a full-width digit, sign or point; else NUL. */
static char narrow_form(const char *at) {
    if (memcmp(at, "\xE2\x88\x92", 3) == 0)
        return '-';
    unsigned char last = (unsigned char)at[2];
    return (char)(memcmp(at, "\xEF\xBC", 2) == 0 && last > 0x8A && last < 0x9A ? last - 0x60 : 0);
}

bool parse_cell(Word cell, double *value) {
    char copy[MAX_CELL_BYTES], *end = copy;
    if (cell.length >= MAX_CELL_BYTES)
        return false;
    for (int i = 0; i < cell.length; i++) {
        if (cell.length - i >= 3 && narrow_form(cell.text + i)) {
            *end++ = narrow_form(cell.text + i);
            i += 2;
        } else {
            *end++ = (char)(cell.text[i] == ',' ? '.' : cell.text[i]);
        }
    }
    *end = '\0';
    return parse_real(copy, value) == end && isfinite(*value);
}

/* A number, or what programs write in place of one. */
static bool stands_for_number(Word token) {
    return parse_cell(token, &(double){0}) ||
           (isdigit((unsigned char)token.text[token.length - 1]) && token.length < 8) ||
           word_is_among(token, "nan inf -inf ");
}

/* Letters that are no slip for a digit, a date, a ruled line, or the dash for no unit. */
static bool is_text(Word token) {
    int letters = 0, digits = 0, dividers = 0;
    for (int i = 0; i < token.length; i++) {
        char letter = token.text[i];
        digits += isdigit((unsigned char)letter) != 0;
        dividers += strchr("-/.:", letter) != NULL;
        letters += (isalpha((unsigned char)letter) && !strchr("Ool", letter)) || (letter & 0x80);
    }
    if (digits > 0)
        return (letters > 1 && !isdigit((unsigned char)*token.text)) || letters > 2 ||
               (digits > 5 && dividers > 1);
    return (letters > 0 || token.length > 2 || word_is(token, "-")) &&
           !word_is_among(token, "na n/a <na> null none true false ");
}

bool is_heading(Word line) {
    int numbers = 0, words = 0;
    bool begins_with_number = false, has_text = false;
    const char *mark = memchr(line.text, '#', (size_t)line.length);
    if (mark && is_spreadsheet_error((Word){mark, line.length - (int)(mark - line.text)}))
        return false;
    if (memmem(line.text, (size_t)line.length, "([", 2)) /* A printed "array([4, 20])". */
        return false;
    for (int i = 0, start = 0; i <= line.length; i++) {
        if (i < line.length && !is_blank(line.text[i]) && !strchr(",;|", line.text[i]))
            continue;
        Word token = trimmed(line.text + start, line.text + i);
        start = i + 1;
        if (token.length == 0)
            continue;
        bool numeric = stands_for_number(token);
        begins_with_number |= numeric && numbers + words == 0;
        has_text |= !numeric && is_text(token);
        numbers += numeric, words += !numeric;
    }
    return has_text && (begins_with_number ? words > numbers + 2 : words > 1 || numbers < 2);
}

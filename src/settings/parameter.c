#include "settings/parameter.h"

#include "io/serializer.h"

#include <assert.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_real(const Parameter *row) {
    return row->type <= ANDIAMO_PARAMETER_WEIGHT || row->type == ANDIAMO_PARAMETER_ROWS;
}

static bool is_flag(const Parameter *row) {
    return row->type == ANDIAMO_PARAMETER_FLAG || row->type == ANDIAMO_PARAMETER_HARD;
}

/* Whether the numbers lie in the structure itself. */
static bool is_inline(const Parameter *row) {
    return row->type != ANDIAMO_PARAMETER_TEXT && row->type != ANDIAMO_PARAMETER_ROWS;
}

double andiamo_parameter_get(const Parameter *parameter, const void *structure, int index) {
    const void *field = (const char *)structure + parameter->offset;
    assert(parameter->type != ANDIAMO_PARAMETER_TEXT);
    if (is_real(parameter))
        return (is_inline(parameter) ? (const double *)field : *(double *const *)field)[index];
    if (parameter->type == ANDIAMO_PARAMETER_INT64)
        return (double)*(const int64_t *)field;
    return is_flag(parameter) ? *(const bool *)field : *(const int *)field;
}

void set_parameter(const Parameter *row, void *structure, int index, double value) {
    void *field = (char *)structure + row->offset;
    assert(is_inline(row) && index < row->count);
    if (is_real(row))
        ((double *)field)[index] = value;
    else if (row->type == ANDIAMO_PARAMETER_INT64)
        *(int64_t *)field = (int64_t)value;
    else if (is_flag(row))
        *(bool *)field = value != 0;
    else
        *(int *)field = (int)value;
}

void andiamo_parameters_reset(const Parameter *table, void *structure) {
    for (const Parameter *row = table; row->name; row++)
        for (int i = 0; is_inline(row) && i < row->count; i++)
            set_parameter(row, structure, i, row->defaults[i]);
}

static double least_of(const Parameter *row) {
    return row->least == 0 && row->most == 0 ? -MAX_COORDINATE : row->least;
}

static double most_of(const Parameter *row) {
    return row->least == 0 && row->most == 0 ? MAX_COORDINATE : row->most;
}

static bool is_in_range(const Parameter *row, double value) {
    if (row->choice_name)
        return value >= 0 && row->choice_name((unsigned)value);
    return value >= least_of(row) && value <= most_of(row) &&
           (is_real(row) || value == floor(value));
}

#define ADD_TEXT(text, ...)                                                                        \
    snprintf((text) + strlen(text), sizeof(text) - strlen(text), __VA_ARGS__)

/* As in "a whole number from 1 to 32". */
static const char *describe_range(const Parameter *row) {
    static _Thread_local char text[512];
    const char *kind = !is_real(row) ? "whole " : row->least == DBL_MIN ? "positive " : "";
    text[0] = '\0';
    for (unsigned i = 0; row->choice_name && row->choice_name(i); i++)
        ADD_TEXT(text, "%s %s", i ? "," : "one of", row->choice_name(i));
    if (row->choice_name)
        return text;
    row->count > 1 ? ADD_TEXT(text, "%d %snumbers", row->count, kind)
                   : ADD_TEXT(text, "a %snumber", kind);
    if (row->least != DBL_MIN && row->least > -INFINITY)
        ADD_TEXT(text, row->most < DBL_MAX ? " from %g to %g" : " from %g up", least_of(row),
                 most_of(row));
    else if (row->most < DBL_MAX)
        ADD_TEXT(text, " up to %g", row->most);
    if (row->word)
        ADD_TEXT(text, " or '%s'", row->word);
    return text;
}

const char *andiamo_parameter_parse(const Parameter *parameter, const char *text, void *structure) {
    if (parameter->type == ANDIAMO_PARAMETER_TEXT) {
        *(const char **)((char *)structure + parameter->offset) = text;
        return *text ? NULL : "a name";
    }
    for (int i = parameter->word ? -1 : 0; i < 0 || parameter->choice_name; i++) {
        const char *name = i < 0 ? parameter->word : parameter->choice_name((unsigned)i);
        if (!name)
            return describe_range(parameter);
        if (strcmp(text, name) == 0)
            return set_parameter(parameter, structure, 0, i), NULL;
    }
    double largest = is_real(parameter)                           ? DBL_MAX
                     : parameter->type == ANDIAMO_PARAMETER_INT64 ? 1e18
                                                                  : INT_MAX;
    for (int i = 0; i < parameter->count; i++) {
        char *end = NULL;
        double value = strtod(text, &end);
        if (end == text || *end != (i + 1 < parameter->count ? ',' : '\0') ||
            !(fabs(value) <= largest) || !is_in_range(parameter, value))
            return describe_range(parameter);
        set_parameter(parameter, structure, i, value);
        text = end + 1;
    }
    return NULL;
}

Status check_parameters(const Parameter *table, const void *structure) {
    for (const Parameter *row = table; row->name; row++) {
        int count = row->type == ANDIAMO_PARAMETER_TEXT || row->for_frames ? 0 : row->count;
        if (row->type == ANDIAMO_PARAMETER_ROWS)
            count *= *(const int *)((const char *)structure + row->length_offset);
        for (int i = 0; i < count; i++) {
            double value = andiamo_parameter_get(row, structure, i),
                   usual = row->defaults[i % row->count];
            bool automatic = row->automatic && (value == usual || (value < 0 && usual == -1) ||
                                                (isnan(value) && isnan(usual)));
            if (!is_in_range(row, value) && !automatic && !(row->word && value == -1))
                return BAD_INPUT("%s must be %s, not %g", row->name, describe_range(row), value);
        }
    }
    return ANDIAMO_OK;
}

Status serialize_parameters(Serializer *serializer, const Parameter *table, void *structure) {
    for (const Parameter *row = table; row->name; row++) {
        void *field = (char *)structure + row->offset;
        if (!is_inline(row))
            continue;
        if (row->added && serializer_lacks(serializer, row->name))
            for (int i = 0; i < row->count; i++)
                set_parameter(row, structure, i, row->earlier);
        else
            TRY(is_real(row)   ? serialize_reals(serializer, row->name, row->count, field)
                : is_flag(row) ? serialize_flag(serializer, row->name, field)
                : row->type == ANDIAMO_PARAMETER_INT64
                    ? serialize_integer(serializer, row->name, field)
                    : serialize_choice(serializer, row->name, INT_MAX, field));
    }
    return ANDIAMO_OK;
}

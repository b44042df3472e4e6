#include "cli/json.h"

#include "io/utf8.h"

#include <inttypes.h>
#include <math.h>

/* A file's name may be in any encoding. Bytes that are not UTF-8 are taken as Latin-1. */
static void put_string(FILE *stream, const char *text) {
    fputc('"', stream);
    for (const char *start = text; *text; start = text) {
        uint32_t code = take_character(&text);
        if (code < ' ' || code == '"' || code == '\\' || (code >= 0x80 && text == start + 1))
            fprintf(stream, "\\u%04x", code);
        else
            fwrite(start, 1, (size_t)(text - start), stream);
    }
    fputc('"', stream);
}

static FILE *begin_value(Json *json, const char *key) {
    if (json->depth > 0)
        fprintf(json->stream, "%s\n%*s", json->needs_comma ? "," : "", 2 * json->depth, "");
    if (key) {
        put_string(json->stream, key);
        fputs(": ", json->stream);
    }
    json->needs_comma = true;
    return json->stream;
}

static void open_bracket(Json *json, const char *key, char bracket) {
    fputc(bracket, begin_value(json, key));
    json->depth++;
    json->needs_comma = false;
}

static void close_bracket(Json *json, char bracket) {
    json->depth--;
    if (json->needs_comma)
        fprintf(json->stream, "\n%*s", 2 * json->depth, "");
    fputc(bracket, json->stream);
    json->needs_comma = true;
}

void json_open_object(Json *json, const char *key) {
    open_bracket(json, key, '{');
}

void json_close_object(Json *json) {
    close_bracket(json, '}');
}

void json_open_list(Json *json, const char *key) {
    open_bracket(json, key, '[');
}

void json_close_list(Json *json) {
    close_bracket(json, ']');
}

void json_real(Json *json, const char *key, double value) {
    fprintf(begin_value(json, key), isfinite(value) ? "%.17g" : "null", value);
}

void json_text(Json *json, const char *key, const char *text) {
    if (text)
        put_string(begin_value(json, key), text);
    else
        fputs("null", begin_value(json, key));
}

void json_reals(Json *json, const char *key, int count, const double *values) {
    FILE *stream = begin_value(json, key);
    for (int i = 0; i < count; i++)
        fprintf(stream, "%s%.17g", i ? ", " : "[", values[i]);
    fputc(']', stream);
}

void json_integer(Json *json, const char *key, int64_t value) {
    fprintf(begin_value(json, key), "%" PRId64, value);
}

void json_flag(Json *json, const char *key, bool value) {
    fputs(value ? "true" : "false", begin_value(json, key));
}

/* Writes indented JSON. Within a list, and for the outermost object, the key is NULL. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef struct Json {
    FILE *stream;
    int depth;
    bool needs_comma;
} Json;

void json_open_object(Json *json, const char *key);
void json_close_object(Json *json);
void json_open_list(Json *json, const char *key);
void json_close_list(Json *json);

/* A real that is not finite, and a NULL text, are null. */
void json_real(Json *json, const char *key, double value);
void json_text(Json *json, const char *key, const char *text);

void json_reals(Json *json, const char *key, int count, const double *values);
void json_integer(Json *json, const char *key, int64_t value);
void json_flag(Json *json, const char *key, bool value);

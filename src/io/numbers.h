/* Numbers to and from text: exact, free of the locale, and several times faster than the C
 * library, which serves the rare forms. */
#pragma once

#include "base/vec3.h"

#include <stdint.h>
#include <string.h>

/* Each returns the end of the number, or NULL if there is none at text. */
const char *parse_real(const char *text, double *value);
const char *parse_integer(const char *text, int64_t *value);

/* Each returns the end of what it wrote, and adds no NUL. A real reads back bit for bit. */
char *put_real(char *at, double value);
char *put_all_digits(char *at, double value); /* As %.17g, in up to 32 bytes. */
char *put_integer(char *at, int64_t value);
char *put_point(char *at, Vec3 point);

static inline char *put_bytes(char *at, const void *bytes, size_t size) {
    return (char *)memcpy(at, bytes, size) + size;
}

static inline char *put_char(char *at, char character) {
    *at = character;
    return at + 1;
}

/* Names may hold any bytes, and text formats may not. */
#pragma once

#include <stdint.h>

/* Takes one character from a text that ends with NUL. A byte that begins no valid UTF-8 character
 * counts as Latin-1. */
static inline uint32_t take_character(const char **text) {
    static const uint32_t least[4] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *at = (const unsigned char *)(*text)++;
    int more = *at >= 0xF8 ? 0 : *at >= 0xF0 ? 3 : *at >= 0xE0 ? 2 : *at >= 0xC0;
    uint32_t code = *at & (0x3FU >> more);
    for (int k = 1; k <= more; k++) {
        if ((at[k] & 0xC0) != 0x80)
            return *at;
        code = code << 6 | (at[k] & 0x3FU);
    }
    if (more == 0 || code < least[more] || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000))
        return *at;
    *text += more;
    return code;
}

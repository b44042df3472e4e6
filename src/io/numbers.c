#include "io/numbers.h"

#include <float.h>
#include <locale.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    MAX_EXACT_POWER = 22, /* Of ten, in a double. */
    MAX_DIGITS = 18,      /* In an int64_t. */
    MAX_NUMBER_BYTES = 1024
};

static const double powers_of_ten[MAX_EXACT_POWER + 1] = {
    1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static locale_t c_locale;

static void create_c_locale(void) {
    c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

static locale_t get_c_locale(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_c_locale);
    return c_locale;
}

static bool is_digit(char character) {
    return character >= '0' && character <= '9';
}

static const char *take_digits(const char *at, uint64_t *digits) {
    for (; is_digit(*at); at++)
        *digits = *digits * 10 + (uint64_t)(*at - '0');
    return at;
}

const char *parse_integer(const char *text, int64_t *value) {
    const char *first = text + (*text == '-' || *text == '+');
    uint64_t digits = 0;
    const char *end = take_digits(first, &digits);
    if (end == first || end - first > MAX_DIGITS)
        return NULL;
    *value = *text == '-' ? -(int64_t)digits : (int64_t)digits;
    return end;
}

/* With 64 bits of mantissa, one operation is right to the last of them. Rounding that again is
 * wrong only from the very middle between two doubles. */
static bool scale_widely(uint64_t digits, int64_t exponent, double *magnitude) {
#if LDBL_MANT_DIG == 64
    long double power = powers_of_ten[llabs(exponent)];
    long double wide = exponent < 0 ? (long double)digits / power : (long double)digits * power;
    uint64_t mantissa = 0;
    memcpy(&mantissa, &wide, sizeof mantissa);
    *magnitude = (double)wide;
    return (mantissa & 0x7FF) != 0x400;
#else
    (void)digits, (void)exponent, (void)magnitude;
    return false;
#endif
}

static const char *parse_slowly(const char *text, const char *end, double *value) {
    char copy[MAX_NUMBER_BYTES];
    if (!end || end - text >= MAX_NUMBER_BYTES)
        return NULL;
    *put_bytes(copy, text, (size_t)(end - text)) = '\0';
    if (strpbrk(copy, "dD"))
        *strpbrk(copy, "dD") = 'e';
    *value = strtod_l(copy, NULL, get_c_locale());
    return end;
}

const char *parse_real(const char *text, double *value) {
    const char *first = text + (*text == '-' || *text == '+');
    uint64_t digits = 0;
    const char *end = take_digits(first, &digits);
    int64_t count = end - first, decimals = 0, exponent = 0;
    if (*end == '.') {
        const char *fraction = end + 1;
        end = take_digits(fraction, &digits);
        decimals = end - fraction;
    }
    if (count + decimals == 0)
        return NULL;
    for (const char *at = first; count + decimals > MAX_DIGITS && (*at == '0' || *at == '.'); at++)
        count -= *at == '0';
    if ((*end | ' ') == 'e' || (*end | ' ') == 'd') /* The latter is Fortran's. */
        end = parse_integer(end + 1, &exponent);
    exponent -= decimals;
    if (count + decimals > MAX_DIGITS + 1 || llabs(exponent) > MAX_EXACT_POWER)
        return parse_slowly(text, end, value);

    double magnitude = 0;
    if (digits >> 53 == 0) /* Both operands are exact, so the one rounding is the right one. */
        magnitude = exponent < 0 ? (double)digits / powers_of_ten[-exponent]
                                 : (double)digits * powers_of_ten[exponent];
    else if (!scale_widely(digits, exponent, &magnitude))
        return parse_slowly(text, end, value);
    *value = *text == '-' ? -magnitude : magnitude;
    return end;
}

/* digits / 10^decimals, without trailing zeros after the point. */
static char *put_decimal(char *at, uint64_t digits, int decimals) {
    for (; decimals > 0 && digits % 10 == 0; decimals--)
        digits /= 10;
    char text[32], *end = text + sizeof text, *first = end;
    for (int place = 0; digits > 0 || place <= decimals; place++, digits /= 10) {
        if (place == decimals && place > 0)
            *--first = '.';
        *--first = (char)('0' + digits % 10);
    }
    return put_bytes(at, first, (size_t)(end - first));
}

char *put_integer(char *at, int64_t value) {
    return put_decimal(value < 0 ? put_char(at, '-') : at, (uint64_t)llabs(value), 0);
}

char *put_all_digits(char *at, double value) {
    locale_t previous = uselocale(get_c_locale());
    at += snprintf(at, 32, "%.17g", value);
    uselocale(previous);
    return at;
}

char *put_real(char *at, double value) {
    double size = fabs(value);
    if (size != 0 && !(size >= 1e-4 && size < 1e14))
        return put_all_digits(at, value);
    if (signbit(value))
        at = put_char(at, '-');
    int binary_exponent = 0;
    uint64_t mantissa = (uint64_t)(frexp(size, &binary_exponent) * 0x1p53);
    int decimals = 14 - (int)floor((binary_exponent - 1) * 0.30102999566398120);
    decimals -= size * powers_of_ten[decimals] >= 1e15;
    /* Fifteen digits keep a typed 0.1 short, where they are enough. Seventeen always are. */
    double brief = rint(size * powers_of_ten[decimals]);
    if (brief / powers_of_ten[decimals] == size)
        return put_decimal(at, (uint64_t)brief, decimals);
    int shift = 53 - binary_exponent;
    __uint128_t scaled = (__uint128_t)mantissa * (uint64_t)powers_of_ten[decimals] * 100;
    return put_decimal(at, (uint64_t)(((scaled >> (shift - 1)) + 1) >> 1), decimals + 2);
}

char *put_point(char *at, Vec3 point) {
    at = put_char(put_real(at, point.x), ' ');
    at = put_char(put_real(at, point.y), ' ');
    return put_real(at, point.z);
}

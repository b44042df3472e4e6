/* Our number conversions against the C library's. */
#include "io/numbers.h"
#include "support.h"

#include <stdio.h>

static double random_magnitude(void) {
    double exponent = 22 * random_real();
    return random_real() * pow(10, exponent);
}

static void assert_reads_back(double value) {
    char text[64];
    *put_real(text, value) = '\0';
    double parsed = strtod(text, NULL);
    assert_memory_equal(&parsed, &value, sizeof value);
}

static void written_reals_read_back_exactly(void **state) {
    (void)state;
    for (int i = 0; i < 200000; i++)
        assert_reads_back(random_magnitude());
    for (int exponent = -30; exponent <= 60; exponent++)
        for (int base = 2; base <= 10; base += 8) {
            double power = pow(base, exponent);
            assert_reads_back(power);
            assert_reads_back(nextafter(power, 0));
            assert_reads_back(nextafter(power, INFINITY));
        }
    assert_reads_back(-0.0);
}

static void short_reals_stay_short(void **state) {
    (void)state;
    const char *const texts[] = {"0", "0.1", "-2.2727", "100", "0.000125", "12345678.9"};
    for (int i = 0; i < COUNT_OF(texts); i++) {
        char text[64];
        *put_real(text, strtod(texts[i], NULL)) = '\0';
        assert_string_equal(text, texts[i]);
    }
}

static void parsed_reals_match_strtod(void **state) {
    (void)state;
    for (int i = 0; i < 200000; i++) {
        char text[128];
        snprintf(text, sizeof text, i % 2 ? "%.*e" : "%.*f", i % 21, random_magnitude());
        double parsed = 0, expected = strtod(text, NULL);
        assert_ptr_equal(parse_real(text, &parsed), text + strlen(text));
        assert_memory_equal(&parsed, &expected, sizeof parsed);
    }
}

static void other_words_are_no_numbers(void **state) {
    (void)state;
    const char *const texts[] = {"", "-", ".", "nan", "inf", "e5", "1e", "1e+"};
    for (int i = 0; i < COUNT_OF(texts); i++)
        assert_null(parse_real(texts[i], &(double){0}));
    assert_null(parse_integer("99999999999999999999", &(int64_t){0}));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(written_reals_read_back_exactly), cmocka_unit_test(short_reals_stay_short),
        cmocka_unit_test(parsed_reals_match_strtod), cmocka_unit_test(other_words_are_no_numbers)};
    return RUN_TESTS(tests);
}

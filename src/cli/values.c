#include "cli/values.h"

#include "cli/cli.h"
#include "cli/spelling.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Exactly `count` finite numbers, with commas between. */
static bool read_numbers(const char *text, int count, double *numbers) {
    for (int i = 0; i < count; i++) {
        char *end = NULL;
        numbers[i] = strtod(text, &end);
        if (end == text || !isfinite(numbers[i]) || *end != (i + 1 < count ? ',' : '\0'))
            return false;
        text = end + 1;
    }
    return true;
}

static bool read_whole_number(const char *text, double least, double most, double *number) {
    return read_numbers(text, 1, number) && *number == floor(*number) && *number >= least &&
           *number <= most;
}

const char *parse_text(const char *text, void *target) {
    *(const char **)target = text;
    return *text ? NULL : "a name";
}

const char *parse_positive(const char *text, void *target) {
    return read_numbers(text, 1, target) && *(double *)target > 0 ? NULL : "a positive number";
}

const char *parse_non_negative(const char *text, void *target) {
    return read_numbers(text, 1, target) && *(double *)target >= 0 ? NULL : "a number from 0 up";
}

const char *parse_count(const char *text, void *target) {
    double number = 0;
    if (!read_whole_number(text, 0, 1e18, &number))
        return "a whole number from 0 up";
    *(int64_t *)target = (int64_t)number;
    return NULL;
}

const char *parse_real(const char *text, void *target) {
    return read_numbers(text, 1, target) ? NULL : "a number";
}

const char *parse_interval(const char *text, void *target) {
    return parse_count(text, target) || *(int64_t *)target == 0 ? "a whole number from 1 up" : NULL;
}

const char *parse_size(const char *text, void *target) {
    double number = 0;
    if (!read_whole_number(text, 1, INT_MAX, &number))
        return "a whole number from 1 up";
    *(int *)target = (int)number;
    return NULL;
}

const char *parse_times(const char *text, void *target) {
    double number = 0;
    if (!read_whole_number(text, 0, 30, &number))
        return "a whole number from 0 to 30";
    *(int *)target = (int)number;
    return NULL;
}

const char *parse_index_base(const char *text, void *target) {
    *(int *)target = strcmp(text, "1") == 0;
    return *(int *)target || strcmp(text, "0") == 0 ? NULL : "0 or 1";
}

const char *parse_pair(const char *text, void *target) {
    return read_numbers(text, 2, target) ? NULL : "two numbers with a comma between";
}

const char *parse_vector(const char *text, void *target) {
    return read_numbers(text, 3, target) ? NULL : "three numbers with commas between";
}

static const char *add_repeat(const char *text, Repeats *repeats, int size, const char *expected) {
    if (repeats->count == MAX_REPEATS)
        return "it at most 64 times";
    return read_numbers(text, size, &repeats->numbers[size * repeats->count++]) ? NULL : expected;
}

const char *parse_sphere(const char *text, void *target) {
    return add_repeat(text, target, 4, "a centre and a radius, as x,y,z,r");
}

const char *parse_box(const char *text, void *target) {
    return add_repeat(text, target, 6, "two corners, as x,y,z,x,y,z");
}

const char *parse_mixing(const char *text, void *target) {
    *(double *)target = ANDIAMO_ADAPTIVE_MIXING;
    return strcmp(text, "adaptive") == 0 || !parse_positive(text, target)
               ? NULL
               : "a positive number or 'adaptive'";
}

static const char *parse_choice(const char *text, const char *(*name_of)(int), int *choice) {
    static char expected[256];
    int length = snprintf(expected, sizeof expected, "one of");
    Spelling spelling = {.word = text};
    for (*choice = 0; name_of(*choice); ++*choice) {
        if (strcmp(text, name_of(*choice)) == 0)
            return NULL;
        length += snprintf(expected + length, sizeof expected - (size_t)length, "%s %s",
                           *choice ? "," : "", name_of(*choice));
        spelling_offer(&spelling, name_of(*choice));
    }
    snprintf(expected + length, sizeof expected - (size_t)length, "%s", spelling_hint(&spelling));
    return expected;
}

static const char *method_name(int method) {
    return andiamo_method_name((AndiamoMethod)method);
}

static const char *global_step_name(int step) {
    return andiamo_global_step_name((AndiamoGlobalStep)step);
}

static const char *partitioner_name(int partitioner) {
    return andiamo_partitioner_name((AndiamoPartitioner)partitioner);
}

static const char *safeguard_name(int safeguard) {
    return andiamo_safeguard_name((AndiamoSafeguard)safeguard);
}

const char *parse_method(const char *text, void *target) {
    return parse_choice(text, method_name, target);
}

const char *parse_global_step(const char *text, void *target) {
    return parse_choice(text, global_step_name, target);
}

const char *parse_partitioner(const char *text, void *target) {
    return parse_choice(text, partitioner_name, target);
}

const char *parse_safeguard(const char *text, void *target) {
    return parse_choice(text, safeguard_name, target);
}

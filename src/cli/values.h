/* Parsers for the values of options. Each returns NULL, or else what it expected. */
#pragma once

enum {
    MAX_REPEATS = 64
};

/* The numbers of an option that may be given several times. */
typedef struct Repeats {
    int count;
    double numbers[6 * MAX_REPEATS];
} Repeats;

typedef const char *ValueParser(const char *text, void *target);

ValueParser parse_text;              /* const char * */
ValueParser parse_positive;          /* double */
ValueParser parse_non_negative;      /* double */
ValueParser parse_real;              /* double */
ValueParser parse_interval;          /* int64_t, from 1 */
ValueParser parse_count;             /* int64_t, from 0 */
ValueParser parse_size;              /* int, from 1 */
ValueParser parse_times;             /* int, from 0 */
ValueParser parse_index_base;        /* int */
ValueParser parse_pair;              /* double[2] */
ValueParser parse_vector;            /* double[3] */
ValueParser parse_sphere, parse_box; /* Repeats */
ValueParser parse_mixing;            /* double */
ValueParser parse_method;            /* AndiamoMethod */
ValueParser parse_global_step;       /* AndiamoGlobalStep */
ValueParser parse_partitioner;       /* AndiamoPartitioner */
ValueParser parse_safeguard;         /* AndiamoSafeguard */

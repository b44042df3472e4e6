/* Parsers for the values of options. Each returns NULL, or else what it expected. */
#pragma once

typedef const char *ValueParser(const char *text, void *target);

ValueParser parse_text;         /* const char * */
ValueParser parse_positive;     /* double */
ValueParser parse_non_negative; /* double */
ValueParser parse_count;        /* int64_t, from 0 */
ValueParser parse_size;         /* int, from 1 */
ValueParser parse_index_base;   /* int */
ValueParser parse_pair;         /* double[2] */
ValueParser parse_mixing;       /* double */
ValueParser parse_method;       /* AndiamoMethod */
ValueParser parse_global_step;  /* AndiamoGlobalStep */

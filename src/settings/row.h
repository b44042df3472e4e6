/* Shorthand for the rows of a table of parameters:
 *
 *     {"damping", FIELD(Options, damping), .defaults = {1}, RANGE(0, 1), .help = "..."} */
#pragma once

#include "andiamo/parameters.h"

#include <float.h>
#include <math.h>
#include <stdint.h>

typedef AndiamoParameter Parameter;

/* clang-format off */
/* The type, the count and the offset follow from the field's declaration. */
#define FIELD(Structure, field)                                                                    \
    .type = _Generic(((Structure *)0)->field, double: ANDIAMO_PARAMETER_REAL,                      \
                     double *: ANDIAMO_PARAMETER_REAL, bool: ANDIAMO_PARAMETER_FLAG,               \
                     int: ANDIAMO_PARAMETER_INT, int64_t: ANDIAMO_PARAMETER_INT64,                 \
                     unsigned: ANDIAMO_PARAMETER_CHOICE, const char *: ANDIAMO_PARAMETER_TEXT),    \
    .count = (sizeof(((Structure *)0)->field) + sizeof(double) - 1) / sizeof(double),              \
    .offset = offsetof(Structure, field)
/* clang-format on */

#define RANGE(from, to) .least = (from), .most = (to)
#define POSITIVE(to) RANGE(DBL_MIN, to)
#define WEIGHT_RANGE RANGE(0, 1e30)
#define ADDED(value_before) .added = true, .earlier = (value_before)

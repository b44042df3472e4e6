/* What the library does with any table of parameters, beside include/andiamo/parameters.h. */
#pragma once

#include "base/error.h"
#include "settings/row.h"

struct Serializer;

/* One of its numbers. Not for texts and rows. */
void set_parameter(const Parameter *row, void *structure, int index, double value);

/* Refuses a number that is neither in its range nor the default. Skips those for frames. Local. */
Status check_parameters(const Parameter *table, const void *structure);

/* Writes or reads the numbers and flags, each under its name, in the current group. Collective. */
Status serialize_parameters(struct Serializer *serializer, const Parameter *table, void *structure);

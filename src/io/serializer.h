/* Moves values between memory and an archive, in either direction, so that one description of a
 * file serves to write it and to read it. All collective. */
#pragma once

#include "io/archive.h"
#include "partition/domain.h"

typedef struct Serializer {
    Archive archive;
    bool reading;
    Pool *pool;        /* For what reading allocates. */
    const char *group; /* Names are within it. */
} Serializer;

Status serializer_enter(Serializer *serializer, const char *group);

/* The same on every rank. */
Status serialize_reals(Serializer *serializer, const char *name, int count, double *values);
Status serialize_integer(Serializer *serializer, const char *name, int64_t *value);

/* Read values must lie in [0, end). */
Status serialize_choice(Serializer *serializer, const char *name, int end, int *value);
Status serialize_flag(Serializer *serializer, const char *name, bool *flag);

/* An empty text reads as NULL. */
Status serialize_text(Serializer *serializer, const char *name, const char **text);

/* Rows that every rank has alike. */
Status serialize_shared_rows(Serializer *serializer, const char *name, ValueType type, int columns,
                             List *rows);

/* Rows that any rank may hold; reading spreads them evenly. */
Status serialize_rows(Serializer *serializer, const char *name, ValueType type, int columns,
                      List *rows);

/* One row for each owned vertex, stored in file order. */
Status serialize_vertex_rows(Serializer *serializer, const Domain *domain, const char *name,
                             ValueType type, int columns, void *owned);

/* The functions above fail on a missing key. A key added after format 1 is missing from older
 * files, and must take the value that was in effect when they were written, which need not be
 * today's default. These three take that value. */
Status serialize_added_real(Serializer *serializer, const char *name, double *value,
                            double earlier);
Status serialize_added_integer(Serializer *serializer, const char *name, int64_t *value,
                               int64_t earlier);
Status serialize_added_flag(Serializer *serializer, const char *name, bool *flag, bool earlier);

/* For any other added key, table or group: true if the file being read is older than it, and false
 * in writing.
 *
 *     if (serializer_lacks(serializer, "Pins"))
 *         pins = (List){0};
 *     else
 *         TRY(serialize_rows(serializer, "Pins", INTEGERS, 0, &pins)); */
bool serializer_lacks(const Serializer *serializer, const char *name);

void serializer_release(Serializer *serializer);

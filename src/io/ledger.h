/* Moves values between memory and an archive, in either direction, so that one description of a
 * file serves to write it and to read it. All collective. */
#pragma once

#include "io/archive.h"
#include "partition/domain.h"

typedef struct Ledger {
    Archive archive;
    bool reading;
    Pool *pool;        /* For what reading allocates. */
    const char *group; /* Names are within it. */
} Ledger;

Status ledger_enter(Ledger *ledger, const char *group);

/* The same on every rank. */
Status keep_reals(Ledger *ledger, const char *name, int count, double *values);
Status keep_integer(Ledger *ledger, const char *name, int64_t *value);

/* Read values must lie in [0, end). */
Status keep_choice(Ledger *ledger, const char *name, int end, int *value);
Status keep_flag(Ledger *ledger, const char *name, bool *flag);

/* An empty text reads as NULL. */
Status keep_text(Ledger *ledger, const char *name, const char **text);

/* Rows that every rank has alike. */
Status keep_shared_rows(Ledger *ledger, const char *name, ValueType type, int columns, List *rows);

/* Rows that any rank may hold; reading spreads them evenly. */
Status keep_rows(Ledger *ledger, const char *name, ValueType type, int columns, List *rows);

/* One row for each owned vertex, stored in file order. */
Status keep_vertex_rows(Ledger *ledger, const Domain *domain, const char *name, ValueType type,
                        int columns, void *owned);

/* The functions above fail on a missing key. A key added after format 1 is missing from older
 * files, and must take the value that was in effect when they were written, which need not be
 * today's default. These three take that value. */
Status keep_added_real(Ledger *ledger, const char *name, double *value, double earlier);
Status keep_added_integer(Ledger *ledger, const char *name, int64_t *value, int64_t earlier);
Status keep_added_flag(Ledger *ledger, const char *name, bool *flag, bool earlier);

/* For any other added key, table or group: true if the file being read is older than it, and false
 * in writing.
 *
 *     if (ledger_lacks(ledger, "Pins"))
 *         pins = (List){0};
 *     else
 *         TRY(keep_rows(ledger, "Pins", INTEGERS, 0, &pins)); */
bool ledger_lacks(const Ledger *ledger, const char *name);

void ledger_release(Ledger *ledger);

#include "io/io_hints.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VARIABLE "ANDIAMO_IO_HINTS"

enum {
    MOST_BYTES = 4096,
    DEFAULT_STRIPE_BYTES = 1 << 20
};

static Status add_hint(IoHints *hints, char *key) {
    char *value = strchrnul(key, '='), *end = NULL;
    if (value == key || value - key >= MPI_MAX_INFO_KEY || strlen(value) < 2 ||
        strlen(value) > MPI_MAX_INFO_VAL)
        return BAD_INPUT(VARIABLE ": '%s' is no hint of the form key=value", key);
    *value++ = '\0';
    if (strcmp(key, "striping_unit") == 0) {
        hints->stripe_bytes = strtoll(value, &end, 10);
        if (*end || hints->stripe_bytes < 1 || hints->stripe_bytes > INT32_MAX)
            return BAD_INPUT(VARIABLE ": striping_unit is '%s', not a number of bytes", value);
    }
    hints->given = true;
    MPI_Info_set(hints->info, key, value);
    return ANDIAMO_OK;
}

Status io_hints_read(MPI_Comm comm, IoHints *hints) {
    char text[MOST_BYTES + 2] = "", *rest = NULL;
    const char *given = getenv(VARIABLE);
    *hints = (IoHints){.stripe_bytes = DEFAULT_STRIPE_BYTES};
    MPI_Info_create(&hints->info);
#ifdef OPEN_MPI
    /* The aggregators of OMPIO hang when one of them fails to write. It reads this hint the wrong
     * way round, and then goes without them. */
    MPI_Info_set(hints->info, "collective_buffering", "true");
#endif
    snprintf(text, sizeof text, "%s", given ? given : "");
    MPI_Bcast(text, sizeof text, MPI_CHAR, 0, comm);
    if (strlen(text) > MOST_BYTES)
        return BAD_INPUT(VARIABLE ": is longer than %d bytes", MOST_BYTES);
    for (char *pair = strtok_r(text, ", ", &rest); pair; pair = strtok_r(NULL, ", ", &rest))
        TRY(add_hint(hints, pair));
    return ANDIAMO_OK;
}

void io_hints_release(IoHints *hints) {
    MPI_Info_free(&hints->info);
}

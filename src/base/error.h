/* Errors are a status and one message.
 *
 * A local function may fail on one rank alone. A collective function passes every such failure
 * through agree() before it communicates again, so no rank is left waiting. */
#pragma once

#include "andiamo/base.h"

#include <assert.h>

typedef AndiamoStatus Status;

#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))

PRINTF_LIKE(1) void set_error_message(const char *format, ...);

/* Set the message and yield the status. */
#define BAD_INPUT(...) (set_error_message(__VA_ARGS__), ANDIAMO_BAD_INPUT)
#define FAILURE(...) (set_error_message(__VA_ARGS__), ANDIAMO_FAILED)

Status share_first_failure(MPI_Comm comm, Status status);

/* Collective. Every rank gets the status and the message of the lowest rank that failed. */
static inline Status agree(MPI_Comm comm, Status status) {
    Status shared = share_first_failure(comm, status);
    return shared != ANDIAMO_OK ? shared : status;
}

#define TRY(call)                                                                                  \
    do {                                                                                           \
        Status tried = (call);                                                                     \
        if (tried != ANDIAMO_OK)                                                                   \
            return tried;                                                                          \
    } while (0)

#define TRY_COLLECTIVE(comm, call) TRY(agree(comm, call))

PRINTF_LIKE(1) void warn(const char *format, ...);

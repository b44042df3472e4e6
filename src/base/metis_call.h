/* While METIS runs, it takes SIGTERM for an error of its own, and returns METIS_ERROR. A real error
 * would recur, so a call that succeeds the second time has swallowed the signal, and passes it on.
 */
#pragma once

#include <metis.h>
#include <signal.h>

static inline int resend_if_swallowed(int second_result) {
    if (second_result == METIS_OK)
        raise(SIGTERM);
    return second_result;
}

#define CALL_METIS(call)                                                                           \
    ({                                                                                             \
        int first_result = (call);                                                                 \
        first_result == METIS_ERROR ? resend_if_swallowed(call) : first_result;                    \
    })

/* Stopping early, on a signal or when nobody reads standard output any more. */
#pragma once

#include <stdbool.h>

enum {
    EXIT_RESUMABLE = 75 /* EX_TEMPFAIL: try again. */
};

/* Records the signals that the process was started to ignore. */
void note_ignored_signals(void);

/* From here on the signals are only noted. It comes first, so that none is lost during the start.
 */
void catch_stop_signals(void);

/* For a run with no checkpoint to write: the signals end the process again, also one already noted.
 */
void release_stop_signals(void);

/* On this rank. A closed standard output counts as SIGPIPE. */
bool was_signalled(void);

/* Whether the program is to end with EXIT_RESUMABLE. */
void note_early_stop(void);
bool has_stopped_early(void);

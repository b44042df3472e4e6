/* Follows a solve: one line that updates on a terminal, and plain lines in a log. */
#pragma once

#include "cli/cli.h"

typedef struct Monitor {
    bool silent, terminal;
    double next_seconds;    /* When the next line is due. */
    int64_t next_milestone; /* An iteration, or a frame. */
} Monitor;

Monitor monitor_start(bool quiet);
void monitor_show(Monitor *monitor, const AndiamoProgress *progress);

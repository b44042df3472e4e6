/* Follows a solve: one line that updates on a terminal, plain lines in a log, and the history. */
#pragma once

#include "cli/cli.h"

typedef struct Monitor {
    bool silent, terminal, line_open;
    double next_seconds; /* When the next line is due. */
    int64_t next_iteration;
    Text history;
} Monitor;

AndiamoStatus monitor_start(Monitor *monitor, bool quiet, bool keep_history);

/* The context is the monitor. */
AndiamoProgressCallback monitor_progress;

/* Clears the terminal's line. */
void monitor_stop(Monitor *monitor);

void monitor_release(Monitor *monitor);

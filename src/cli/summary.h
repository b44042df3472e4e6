/* The figures of a finished run, for people and as JSON. */
#pragma once

#include "cli/arguments.h"
#include "cli/cli.h"

typedef struct Summary {
    const Arguments *arguments;
    AndiamoSolveReport report;
    AndiamoQuality quality;
    AndiamoTotals totals;
    int64_t peak_memory_bytes;
    const char *stop_reason;
    bool resumable; /* It stopped early, with a checkpoint and without a result. */
    int ranks, threads;
    double read_seconds, sizing_seconds, write_seconds, total_seconds;
} Summary;

void print_summary(const Summary *summary);

/* As JSON, into a text that is not yet open. Collective. */
AndiamoStatus format_summary(const Summary *summary, Text *text);

/* andiamo doctor: what a job runs on, and what to change. Each part prints its section, and adds
 * to the findings, which are printed last. All are collective. */
#pragma once

#include "cli/arguments.h"

AndiamoStatus run_doctor(Arguments *arguments);

typedef enum Severity {
    NOTE,    /* Worth knowing. */
    WARNING, /* Runs are slower, or less safe, than they could be. */
    FAULT    /* Runs will fail. */
} Severity;

typedef struct Findings {
    Text text;
    int faults;
} Findings;

/* The text says what is wrong, and then the remedy. Only rank 0's is printed. */
__attribute__((format(printf, 3, 4))) void add_finding(Findings *findings, Severity severity,
                                                       const char *format, ...);

/* One row of a section. */
__attribute__((format(printf, 2, 3))) void say_row(const char *label, const char *format, ...);

/* The nodes, the binding and the instruction sets. */
AndiamoStatus examine_ranks(Findings *findings);

/* The file system, a parallel write and a checkpoint. Leaves nothing behind. */
AndiamoStatus examine_folder(const char *folder, Findings *findings);

/* These two write into a folder that all ranks see. */
void try_parallel_write(const char *folder, Findings *findings);
void try_checkpoint(const char *folder, Findings *findings);

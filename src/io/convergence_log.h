/* The convergence history, on rank 0. All but its newest rows wait in an anonymous temporary file,
 * so a long run needs no more memory than a short one. */
#pragma once

#include "andiamo/solve.h"
#include "base/pool.h"
#include "io/archive.h"

#include <stdio.h>

enum {
    LOG_BLOCK = 2048,
    LOG_COLUMNS = 7,
    LOG_EVALUATIONS = 4
};

/* iteration, seconds, energy, residual, evaluations, rejected, frame */
typedef double LogRow[LOG_COLUMNS];

typedef struct ConvergenceLog {
    int64_t count;
    FILE *full_blocks;
    int error; /* The errno with which the file failed; it is reported when the rows are wanted. */
    bool warned; /* Of the rows that were lost with it. */
    LogRow newest[LOG_BLOCK];
} ConvergenceLog;

void convergence_log_add(ConvergenceLog *convergence_log, const AndiamoProgress *progress);

/* Leaves it empty. */
void convergence_log_release(ConvergenceLog *convergence_log);

/* All collective. Where the temporary file has failed, so does a CSV file; an archive gets zeros.
 */
Status convergence_log_write_csv(ConvergenceLog *convergence_log, MPI_Comm comm, const char *path,
                                 bool with_frames);
Status convergence_log_save(ConvergenceLog *convergence_log, Archive *archive, const char *name);
Status convergence_log_load(ConvergenceLog *convergence_log, const Archive *archive,
                            const char *name);

/* Appends up to `most` rows to rank 0's list, evenly spaced from the first to the last. */
Status convergence_log_thin(ConvergenceLog *convergence_log, MPI_Comm comm, const char *path,
                            int64_t most, Pool *pool, List *rows);

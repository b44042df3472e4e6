/* The convergence history, on rank 0. All but its newest rows wait in an anonymous temporary file,
 * so a long run needs no more memory than a short one. */
#pragma once

#include "andiamo/solve.h"
#include "base/pool.h"
#include "io/archive.h"

#include <stdio.h>

enum {
    JOURNAL_BLOCK = 2048,
    JOURNAL_COLUMNS = 7,
    JOURNAL_EVALUATIONS = 4
};

/* iteration, seconds, energy, residual, evaluations, rejected, frame */
typedef double JournalRow[JOURNAL_COLUMNS];

typedef struct Journal {
    int64_t count;
    FILE *full_blocks;
    int error; /* The errno with which the file failed; it is reported when the rows are wanted. */
    bool warned; /* Of the rows that were lost with it. */
    JournalRow newest[JOURNAL_BLOCK];
} Journal;

void journal_add(Journal *journal, const AndiamoProgress *progress);

/* Leaves it empty. */
void journal_release(Journal *journal);

/* All collective. Where the temporary file has failed, so does a CSV file; an archive gets zeros.
 */
Status journal_write_csv(Journal *journal, MPI_Comm comm, const char *path, bool with_frames);
Status journal_save(Journal *journal, Archive *archive, const char *name);
Status journal_load(Journal *journal, const Archive *archive, const char *name);

/* Appends up to `most` rows to rank 0's list, evenly spaced from the first to the last. */
Status journal_thin(Journal *journal, MPI_Comm comm, const char *path, int64_t most, Pool *pool,
                    List *rows);

#include "io/journal.h"

#include "base/ranks.h"
#include "io/numbers.h"
#include "io/output.h"

#include <errno.h>

static void add_row(Journal *journal, const JournalRow row) {
    memcpy(journal->newest[journal->count++ % JOURNAL_BLOCK], row, sizeof(JournalRow));
    if (journal->count % JOURNAL_BLOCK != 0 || journal->error)
        return;
    if (!journal->full_blocks)
        journal->full_blocks = tmpfile();
    if (!journal->full_blocks || fseeko(journal->full_blocks, 0, SEEK_END) != 0 ||
        fwrite(journal->newest, sizeof journal->newest, 1, journal->full_blocks) != 1 ||
        fflush(journal->full_blocks) != 0)
        journal->error = errno;
}

void journal_add(Journal *journal, const AndiamoProgress *progress) {
    add_row(journal, (JournalRow){(double)progress->iteration, progress->seconds, progress->energy,
                                  progress->residual, (double)progress->evaluations,
                                  (double)progress->rejected, (double)progress->frame});
}

void journal_release(Journal *journal) {
    if (journal->full_blocks)
        fclose(journal->full_blocks);
    journal->full_blocks = NULL;
    journal->count = journal->error = 0;
    journal->warned = false;
}

/* The block that begins at row `first`, and its length. Only rank 0 gets rows. Those that the
 * temporary file has lost are zeros. */
static int64_t fetch_block(Journal *journal, int64_t first, JournalRow *block) {
    int64_t count = LARGER(SMALLER(journal->count - first, JOURNAL_BLOCK), 0);
    if (count < JOURNAL_BLOCK) {
        memcpy(block, journal->newest, (size_t)count * sizeof *block);
    } else if (!journal->full_blocks ||
               fseeko(journal->full_blocks, first * (off_t)sizeof *block, SEEK_SET) != 0 ||
               fread(block, sizeof journal->newest, 1, journal->full_blocks) != 1) {
        memset(block, 0, sizeof journal->newest);
        journal->error = journal->error ? journal->error : EIO;
    }
    return count;
}

static Status check_whole(const Journal *journal, MPI_Comm comm, const char *path) {
    return agree(comm, journal->error ? FAILURE("%s: the history's temporary file failed: %s", path,
                                                strerror(journal->error))
                                      : ANDIAMO_OK);
}

/* A checkpoint or a result is worth more than its history. */
static void warn_of_gaps(Journal *journal, MPI_Comm comm, const char *path) {
    if (journal->warned || check_whole(journal, comm, path) == ANDIAMO_OK)
        return;
    warn("%s; rows of the history are missing", andiamo_last_error());
    journal->warned = true;
}

static void print_row(Output *output, const JournalRow row, int columns) {
    char line[32 * JOURNAL_COLUMNS], *at = line;
    for (int k = 0; k < columns; k++)
        at = put_char(put_all_digits(at, row[k]), k + 1 < columns ? ',' : '\n');
    output_bytes(output, line, (size_t)(at - line));
}

Status journal_write_csv(Journal *journal, MPI_Comm comm, const char *path, bool with_frames) {
    SCOPED(output_release) Output output = {0};
    TRY(output_open(&output, comm, path));
    output_print(&output, "iteration,seconds,energy,residual,evaluations,rejected%s\n",
                 with_frames ? ",frame" : "");
    JournalRow block[JOURNAL_BLOCK];
    for (int64_t first = 0, total = total_count(comm, journal->count), count = 0; first < total;
         first += JOURNAL_BLOCK) {
        count = fetch_block(journal, first, block);
        for (int64_t row = 0; row < count; row++)
            print_row(&output, block[row], JOURNAL_COLUMNS - !with_frames);
    }
    TRY(check_whole(journal, comm, path));
    return output_finish(&output);
}

Status journal_save(Journal *journal, Archive *archive, const char *name) {
    int64_t total = total_count(archive->comm, journal->count);
    JournalRow block[JOURNAL_BLOCK];
    Rows rows = {name, REALS, JOURNAL_COLUMNS, 0, 0};
    TRY(archive_add_table(archive, rows, total));
    do {
        rows.count = fetch_block(journal, rows.first, block);
        TRY(archive_write(archive, rows, block));
        rows.first += JOURNAL_BLOCK;
    } while (rows.first < total);
    warn_of_gaps(journal, archive->comm, archive->path);
    return ANDIAMO_OK;
}

static Status load_rows(Journal *journal, const Archive *archive, const char *name) {
    JournalRow block[JOURNAL_BLOCK];
    GlobalIndex total = 0;
    TRY(archive_count_rows(archive, name, JOURNAL_COLUMNS, &total));
    for (Rows rows = {name, REALS, JOURNAL_COLUMNS, 0, 0}; rows.first < total;
         rows.first += rows.count) {
        rows.count = SMALLER(total - rows.first, JOURNAL_BLOCK);
        TRY(archive_read(archive, rows, block));
        for (int64_t row = 0; row < rows.count; row++)
            if (block[row][JOURNAL_EVALUATIONS] > 0) /* A time series has room to spare. */
                add_row(journal, block[row]);
    }
    return ANDIAMO_OK;
}

Status journal_load(Journal *journal, const Archive *archive, const char *name) {
    return agree(archive->comm,
                 rank_of(archive->comm) == 0 ? load_rows(journal, archive, name) : ANDIAMO_OK);
}

Status journal_thin(Journal *journal, MPI_Comm comm, const char *path, int64_t most, Pool *pool,
                    List *rows) {
    int64_t total = total_count(comm, journal->count),
            stride = LARGER(divide_up(total, most - 1), 1);
    JournalRow block[JOURNAL_BLOCK];
    for (int64_t first = 0, count = 0; first < total; first += JOURNAL_BLOCK) {
        count = fetch_block(journal, first, block);
        for (int64_t row = 0; row < count; row++) {
            bool wanted = (first + row) % stride == 0 || first + row == total - 1;
            JournalRow *kept = wanted ? EXTEND(pool, rows, JournalRow, 1) : NULL;
            if (kept)
                memcpy(kept, block[row], sizeof *kept);
        }
    }
    warn_of_gaps(journal, comm, path);
    return agree(comm, pool_status(pool));
}

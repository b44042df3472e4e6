#include "io/convergence_log.h"

#include "base/ranks.h"
#include "io/numbers.h"
#include "io/output.h"

#include <errno.h>

static void add_row(ConvergenceLog *convergence_log, const LogRow row) {
    memcpy(convergence_log->newest[convergence_log->count++ % LOG_BLOCK], row, sizeof(LogRow));
    if (convergence_log->count % LOG_BLOCK != 0 || convergence_log->error)
        return;
    if (!convergence_log->full_blocks)
        convergence_log->full_blocks = tmpfile();
    if (!convergence_log->full_blocks || fseeko(convergence_log->full_blocks, 0, SEEK_END) != 0 ||
        fwrite(convergence_log->newest, sizeof convergence_log->newest, 1,
               convergence_log->full_blocks) != 1 ||
        fflush(convergence_log->full_blocks) != 0)
        convergence_log->error = errno;
}

void convergence_log_add(ConvergenceLog *convergence_log, const AndiamoProgress *progress) {
    add_row(convergence_log,
            (LogRow){(double)progress->iteration, progress->seconds, progress->energy,
                     progress->residual, (double)progress->evaluations, (double)progress->rejected,
                     (double)progress->frame});
}

void convergence_log_release(ConvergenceLog *convergence_log) {
    if (convergence_log->full_blocks)
        fclose(convergence_log->full_blocks);
    convergence_log->full_blocks = NULL;
    convergence_log->count = convergence_log->error = 0;
    convergence_log->warned = false;
}

/* The block that begins at row `first`, and its length. Only rank 0 gets rows. Those that the
 * temporary file has lost are zeros. */
static int64_t fetch_block(ConvergenceLog *convergence_log, int64_t first, LogRow *block) {
    int64_t count = LARGER(SMALLER(convergence_log->count - first, LOG_BLOCK), 0);
    if (count < LOG_BLOCK) {
        memcpy(block, convergence_log->newest, (size_t)count * sizeof *block);
    } else if (!convergence_log->full_blocks ||
               fseeko(convergence_log->full_blocks, first * (off_t)sizeof *block, SEEK_SET) != 0 ||
               fread(block, sizeof convergence_log->newest, 1, convergence_log->full_blocks) != 1) {
        memset(block, 0, sizeof convergence_log->newest);
        convergence_log->error = convergence_log->error ? convergence_log->error : EIO;
    }
    return count;
}

static Status check_whole(const ConvergenceLog *convergence_log, MPI_Comm comm, const char *path) {
    return agree(comm, convergence_log->error
                           ? FAILURE("%s: the history's temporary file failed: %s", path,
                                     strerror(convergence_log->error))
                           : ANDIAMO_OK);
}

/* A checkpoint or a result is worth more than its history. */
static void warn_of_gaps(ConvergenceLog *convergence_log, MPI_Comm comm, const char *path) {
    if (convergence_log->warned || check_whole(convergence_log, comm, path) == ANDIAMO_OK)
        return;
    warn("%s; rows of the history are missing", andiamo_last_error());
    convergence_log->warned = true;
}

static void print_row(Output *output, const LogRow row, int columns) {
    char line[32 * LOG_COLUMNS], *at = line;
    for (int k = 0; k < columns; k++)
        at = put_char(put_all_digits(at, row[k]), k + 1 < columns ? ',' : '\n');
    output_bytes(output, line, (size_t)(at - line));
}

Status convergence_log_write_csv(ConvergenceLog *convergence_log, MPI_Comm comm, const char *path,
                                 bool with_frames) {
    SCOPED(output_release) Output output = {0};
    TRY(output_open(&output, comm, path));
    output_print(&output, "iteration,seconds,energy,residual,evaluations,rejected%s\n",
                 with_frames ? ",frame" : "");
    LogRow block[LOG_BLOCK];
    for (int64_t first = 0, total = total_count(comm, convergence_log->count), count = 0;
         first < total; first += LOG_BLOCK) {
        count = fetch_block(convergence_log, first, block);
        for (int64_t row = 0; row < count; row++)
            print_row(&output, block[row], LOG_COLUMNS - !with_frames);
    }
    TRY(check_whole(convergence_log, comm, path));
    return output_finish(&output);
}

Status convergence_log_save(ConvergenceLog *convergence_log, Archive *archive, const char *name) {
    int64_t total = total_count(archive->comm, convergence_log->count);
    LogRow block[LOG_BLOCK];
    Rows rows = {name, REALS, LOG_COLUMNS, 0, 0};
    TRY(archive_add_table(archive, rows, total));
    do {
        rows.count = fetch_block(convergence_log, rows.first, block);
        TRY(archive_write(archive, rows, block));
        rows.first += LOG_BLOCK;
    } while (rows.first < total);
    warn_of_gaps(convergence_log, archive->comm, archive->path);
    return ANDIAMO_OK;
}

static Status load_rows(ConvergenceLog *convergence_log, const Archive *archive, const char *name) {
    LogRow block[LOG_BLOCK];
    GlobalIndex total = 0;
    TRY(archive_count_rows(archive, name, LOG_COLUMNS, &total));
    for (Rows rows = {name, REALS, LOG_COLUMNS, 0, 0}; rows.first < total;
         rows.first += rows.count) {
        rows.count = SMALLER(total - rows.first, LOG_BLOCK);
        TRY(archive_read(archive, rows, block));
        for (int64_t row = 0; row < rows.count; row++)
            if (block[row][LOG_EVALUATIONS] > 0) /* A time series has room to spare. */
                add_row(convergence_log, block[row]);
    }
    return ANDIAMO_OK;
}

Status convergence_log_load(ConvergenceLog *convergence_log, const Archive *archive,
                            const char *name) {
    return agree(archive->comm, rank_of(archive->comm) == 0
                                    ? load_rows(convergence_log, archive, name)
                                    : ANDIAMO_OK);
}

Status convergence_log_thin(ConvergenceLog *convergence_log, MPI_Comm comm, const char *path,
                            int64_t most, Pool *pool, List *rows) {
    int64_t total = total_count(comm, convergence_log->count),
            stride = LARGER(divide_up(total, most - 1), 1);
    LogRow block[LOG_BLOCK];
    for (int64_t first = 0, count = 0; first < total; first += LOG_BLOCK) {
        count = fetch_block(convergence_log, first, block);
        for (int64_t row = 0; row < count; row++) {
            bool wanted = (first + row) % stride == 0 || first + row == total - 1;
            LogRow *kept = wanted ? EXTEND(pool, rows, LogRow, 1) : NULL;
            if (kept)
                memcpy(kept, block[row], sizeof *kept);
        }
    }
    warn_of_gaps(convergence_log, comm, path);
    return agree(comm, pool_status(pool));
}

/* Writes the page in page/, followed by a record of each result. */
#include "andiamo/report.h"

#include "base/ranks.h"
#include "io/convergence_log.h"
#include "io/vtkhdf.h"
#include "report/contents.h"

#include <string.h>

enum {
    MOST_HISTORY_ROWS = 3000,
    HISTORY_ROWS_ON_A_PAGE = 30000,
    MOST_SUMMARY_BYTES = 1 << 20
};

/* CMake makes it from page/. */
extern const char report_page[];

static Status put_history(Record *record, const Archive *archive, int run_count) {
    SCRATCH(scratch);
    SCOPED(convergence_log_release) ConvergenceLog convergence_log = {0};
    List rows = {0};
    int most = SMALLER(HISTORY_ROWS_ON_A_PAGE / run_count + 2, MOST_HISTORY_ROWS);
    if (total_count(archive->comm, archive_has(archive, HISTORY_TABLE)) > 0)
        TRY(convergence_log_load(&convergence_log, archive, HISTORY_TABLE));
    TRY(convergence_log_thin(&convergence_log, archive->comm, archive->path, most, &scratch,
                             &rows));
    record_reals(record, "history", rows.count * LOG_COLUMNS, rows.items);
    return ANDIAMO_OK;
}

static Status read_summary(Pool *pool, const Archive *archive, char **text) {
    Rows rows = {SUMMARY_TABLE, BYTES, 0, 0, 0};
    if (archive_has(archive, rows.name))
        TRY(archive_count_rows(archive, rows.name, 0, &rows.count));
    rows.count = SMALLER(rows.count, MOST_SUMMARY_BYTES);
    *text = NEW_ZEROED(pool, char, rows.count + 1);
    TRY(pool_status(pool));
    return rows.count > 0 ? archive_read(archive, rows, *text) : ANDIAMO_OK;
}

static Status put_run(Output *output, MPI_Comm comm, const char *path, int index, int run_count) {
    SCOPED(record_release) Record record = {.output = output};
    SCOPED(archive_release) Archive archive = {0};
    char *summary = NULL;
    TRY(archive_open(&archive, comm, path));
    TRY_COLLECTIVE(comm, vtkhdf_check_header(&archive));
    TRY_COLLECTIVE(comm, read_summary(&record.memory, &archive, &summary));
    output_print(output, "<script type=\"application/json\" class=\"run\">{\"index\":%d", index);
    record_text(&record, "name", path);
    record_text(&record, "summary", summary);
    TRY(put_history(&record, &archive, run_count));
    TRY(put_contents(&record, &archive, run_count));
    TRY(record_finish(&record, comm));
    output_print(output, "}</script>\n");
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_write_report(MPI_Comm comm, int count, const char *const *results,
                                   const char *path) {
    SCOPED(output_release) Output output = {0};
    const char *extension = strrchr(path, '.');
    if (!extension || (strcasecmp(extension, ".html") != 0 && strcasecmp(extension, ".htm") != 0))
        return BAD_INPUT("%s: a report's name must end with .html", path);
    if (count < 1)
        return BAD_INPUT("%s: a report needs a result", path);
    TRY(output_open(&output, comm, path));
    output_bytes(&output, report_page, strlen(report_page));
    for (int i = 0; i < count; i++)
        TRY(put_run(&output, comm, results[i], i, count));
    return output_finish(&output);
}

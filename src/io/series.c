#include "io/series.h"

#include "base/ranks.h"
#include "io/vtkhdf.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#define STEPS "/VTKHDF/Steps"

enum {
    POINTS,
    VELOCITIES,
    TABLES,
    PIECE_ROWS = 4096,
    MOST_STEPS = 10000000,
    HISTORY_ROWS = 4096,
    SUMMARY_BYTES = 1 << 16
};

static const char *const tables[TABLES] = {"/VTKHDF/Points", "/VTKHDF/PointData/velocity"};

/* VTK crashes on more times than steps. So the count comes first in the file, and is raised first.
 */
static const Rows times = {STEPS "/Values", REALS, 0, 0, 0};

/* Laid out with the rest, and filled at the end. Zeros stand where nothing has been written. */
static const Rows history = {HISTORY_TABLE, REALS, JOURNAL_COLUMNS, 0, HISTORY_ROWS};
static const Rows summary = {SUMMARY_TABLE, BYTES, 0, 0, SUMMARY_BYTES};

static Rows step_rows(const Mesh *mesh, int table, int64_t step) {
    const Slab *slab = &mesh->vertices;
    return (Rows){tables[table], REALS, 3, step * slab->total + slab->first, slab->count};
}

/* A column of the steps' table that runs from `first` in equal increments. */
static Status write_progression(Archive *archive, Rows rows, int64_t first, int64_t increment) {
    int64_t total = rows.count, values[PIECE_ROWS];
    TRY(archive_add_table(archive, rows, total));
    for (; rows.first < total; rows.first += PIECE_ROWS) {
        rows.count = rank_of(archive->comm) == 0 ? SMALLER(PIECE_ROWS, total - rows.first) : 0;
        for (int64_t i = 0; i < rows.count; i++)
            values[i] = first + (rows.first + i) * increment;
        TRY(archive_write(archive, rows, values));
    }
    return ANDIAMO_OK;
}

static Status count_steps(Archive *archive, int64_t steps) {
    return archive_set_integers(archive, STEPS, "NSteps", 1, &steps);
}

/* Makes a step whose data is written the last one. */
static Status publish_step(Archive *archive, SeriesPlan plan, int64_t step) {
    double time = (double)(plan.first_frame + step * plan.every) * plan.time_step;
    TRY(count_steps(archive, step + 1));
    TRY(archive_resize(archive, times, step + 1));
    return archive_write(archive, (Rows){times.name, REALS, 0, step, rank_of(archive->comm) == 0},
                         &time);
}

/* Every step shares the cells. What a step changes lies within the first page, which a kill cannot
 * tear. */
static Status lay_out(Archive *archive, const Mesh *mesh, SeriesPlan plan) {
    int64_t vertices = mesh->vertices.total;
    const struct {
        const char *name;
        int columns;
        int64_t first, increment;
    } columns[] = {{STEPS "/PartOffsets", 0, 0, 0},
                   {STEPS "/NumberOfParts", 0, 1, 0},
                   {STEPS "/CellOffsets", 1, 0, 0},
                   {STEPS "/ConnectivityIdOffsets", 1, 0, 0},
                   {STEPS "/PointOffsets", 0, 0, vertices},
                   {STEPS "/PointDataOffsets/velocity", 0, 0, vertices}};
    if (plan.capacity > SMALLER(MOST_STEPS, INT64_MAX / 64 / vertices))
        return BAD_INPUT("%s: %" PRId64 " frames are too many for one file", archive->path,
                         plan.capacity);
    TRY(vtkhdf_write_header(archive, true));
    TRY(archive_add_group(archive, STEPS));
    TRY(count_steps(archive, 0));
    TRY(archive_add_growing_table(archive, times, plan.capacity));
    TRY(vtkhdf_write_cells(archive, "/VTKHDF", mesh));
    TRY(archive_add_sparse_table(archive, history, history.count));
    TRY(archive_add_sparse_table(archive, summary, summary.count));
    for (int table = 0; table < TABLES; table++)
        TRY(archive_add_sparse_table(archive, step_rows(mesh, table, 0), plan.capacity * vertices));
    for (int i = 0; i < COUNT_OF(columns); i++)
        TRY(write_progression(
            archive, (Rows){columns[i].name, INTEGERS, columns[i].columns, 0, plan.capacity},
            columns[i].first, columns[i].increment));
    return ANDIAMO_OK;
}

static Status write_step(Archive *archive, const Mesh *mesh, int table, int64_t step,
                         const Vec3 *values) {
    GlobalIndex vertices = mesh->vertices.total;
    TRY(archive_claim(archive, (Rows){tables[table], REALS, 3, step * vertices, vertices}));
    return archive_write(archive, step_rows(mesh, table, step), values);
}

static uint64_t checksum_step(const Mesh *mesh, int64_t step, const Vec3 *points) {
    return total_checksum(mesh->comm, checksum_rows(step_rows(mesh, POINTS, step), points));
}

static Status add_step(Series *series, Archive *archive, const Vec3 *points,
                       const Vec3 *velocities) {
    TRY(write_step(archive, series->mesh, POINTS, series->mark.steps, points));
    TRY(write_step(archive, series->mesh, VELOCITIES, series->mark.steps, velocities));
    series->mark.checksum = checksum_step(series->mesh, series->mark.steps, points);
    return publish_step(archive, series->plan, series->mark.steps++);
}

static Status write_first_step(Series *series, const char *path, SeriesPlan plan,
                               const Vec3 *points, const Vec3 *velocities) {
    SCOPED(archive_release) Archive archive = {0};
    TRY(archive_create(&archive, series->mesh->comm, path));
    TRY(lay_out(&archive, series->mesh, plan));
    TRY(add_step(series, &archive, points, velocities));
    return archive_commit(&archive);
}

Status series_create(Series *series, const char *path, const Mesh *mesh, SeriesPlan plan,
                     const Vec3 *points, const Vec3 *velocities) {
    *series = (Series){.mesh = mesh, .plan = plan, .mark = {.first_frame = plan.first_frame}};
    TRY(write_first_step(series, path, plan, points, velocities));
    return archive_reopen(&series->archive, mesh->comm, path);
}

bool series_holds(const char *path, const Mesh *mesh, SeriesMark mark) {
    SCRATCH(scratch);
    SCOPED(archive_release) Archive archive = {0};
    Vec3 *points = NEW(&scratch, Vec3, mesh->vertices.count);
    int64_t steps = 0;
    if (mark.steps < 1 || archive_open(&archive, mesh->comm, path) != ANDIAMO_OK)
        return false;
    bool readable =
        points && archive_get_integers(&archive, STEPS, "NSteps", 1, &steps) == ANDIAMO_OK &&
        steps >= mark.steps &&
        archive_read(&archive, step_rows(mesh, POINTS, mark.steps - 1), points) == ANDIAMO_OK;
    return total_count(mesh->comm, !readable) == 0 &&
           checksum_step(mesh, mark.steps - 1, points) == mark.checksum;
}

static bool is_same_file(const char *path, const char *other) {
    struct stat a, b;
    return stat(path, &a) == 0 && stat(other, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

static Status make_room(const Series *series, const char *path, const char *earlier,
                        SeriesPlan plan) {
    SCRATCH(scratch);
    SCOPED(archive_release) Archive source = {0};
    SCOPED(archive_release) Archive copy = {0};
    const Mesh *mesh = series->mesh;
    GlobalIndex capacity = 0;
    Vec3 *values = NEW(&scratch, Vec3, mesh->vertices.count);
    TRY_ALL(mesh->comm, pool_status(&scratch));
    TRY(archive_open(&source, mesh->comm, earlier));
    TRY_ALL(mesh->comm, archive_count_rows(&source, STEPS "/PointOffsets", 0, &capacity));
    if (total_count(mesh->comm, capacity != plan.capacity || !is_same_file(path, earlier)) == 0)
        return ANDIAMO_OK;
    TRY(archive_create(&copy, mesh->comm, path));
    TRY(lay_out(&copy, mesh, plan));
    for (int64_t step = 0; step < series->mark.steps; step++) {
        for (int table = 0; table < TABLES; table++) {
            TRY_ALL(mesh->comm, archive_read(&source, step_rows(mesh, table, step), values));
            TRY(write_step(&copy, mesh, table, step, values));
        }
        TRY(publish_step(&copy, plan, step));
    }
    return archive_commit(&copy);
}

Status series_continue(Series *series, const char *path, const char *earlier, const Mesh *mesh,
                       SeriesPlan plan, SeriesMark mark) {
    *series = (Series){.mesh = mesh, .plan = plan, .mark = mark};
    TRY(make_room(series, path, earlier, plan));
    MPI_Barrier(mesh->comm); /* No rank still has it open for reading. */
    TRY(archive_reopen(&series->archive, mesh->comm, path));
    TRY(archive_resize(&series->archive, times, mark.steps));
    TRY(archive_flush(&series->archive));
    TRY(count_steps(&series->archive, mark.steps));
    return archive_flush(&series->archive);
}

Status series_append(Series *series, const Vec3 *points, const Vec3 *velocities) {
    TRY(add_step(series, &series->archive, points, velocities));
    return archive_flush(&series->archive);
}

/* On several ranks, flushing has synchronized the file already. */
Status series_sync(Series *series) {
    const Archive *archive = &series->archive;
    if (size_of(archive->comm) > 1 || flush_to_disk(archive->path))
        return ANDIAMO_OK;
    return FAILURE("%s: writing failed: %s", archive->path, strerror(errno));
}

static Status fill_table(Archive *archive, Rows rows, const void *values, int64_t count) {
    SCRATCH(scratch);
    char *padded = NEW_ZEROED(&scratch, char, rows.count *(int64_t)row_bytes(rows));
    TRY_ALL(archive->comm, pool_status(&scratch));
    if (count > 0)
        memcpy(padded, values, (size_t)count * row_bytes(rows));
    TRY(archive_claim(archive, rows));
    rows.count *= rank_of(archive->comm) == 0;
    return archive_write(archive, rows, padded);
}

Status series_add_record(MPI_Comm comm, const char *path, Journal *journal, const char *text) {
    SCRATCH(scratch);
    SCOPED(archive_release) Archive archive = {0};
    List rows = {0};
    int64_t length = (int64_t)strlen(text);
    if (total_count(comm, length > SUMMARY_BYTES) > 0)
        return BAD_INPUT("%s: a time series has room for a summary of %d bytes", path,
                         SUMMARY_BYTES);
    TRY(journal_thin(journal, comm, path, HISTORY_ROWS, &scratch, &rows));
    TRY(archive_reopen(&archive, comm, path));
    TRY(fill_table(&archive, history, rows.items, rows.count));
    TRY(fill_table(&archive, summary, text, length));
    return archive_flush(&archive);
}

void series_release(Series *series) {
    archive_release(&series->archive);
}

#include "io/series.h"

#include "base/ranks.h"
#include "io/series_fields.h"
#include "io/vtkhdf.h"

#include <string.h>

enum {
    MOST_STEPS = 10000000,
    HISTORY_ROWS = 4096,
    SUMMARY_BYTES = 1 << 16,
    CHUNK_TIMES = 8192 /* More, since steps can be dropped in place only within one chunk. */
};

/* The tables that grow. Those before TIMES have a row for each vertex in each step. */
typedef enum Table {
    POINTS,
    VELOCITIES,
    TIMES,
    PART_OFFSETS,
    PART_COUNTS,
    CELL_OFFSETS,
    CORNER_OFFSETS,
    POINT_OFFSETS,
    VELOCITY_OFFSETS,
    TABLES,
    FIELDS = TABLES, /* The place of one checksum for all fields. */
    CHECKSUMS
} Table;

static const Rows tables[TABLES] = {
    [POINTS] = {.name = "/VTKHDF/Points", REALS, 3},
    [VELOCITIES] = {.name = "/VTKHDF/PointData/velocity", REALS, 3},
    [TIMES] = {.name = STEPS "/Values", REALS, 0},
    [PART_OFFSETS] = {.name = STEPS "/PartOffsets", INTEGERS, 0},
    [PART_COUNTS] = {.name = STEPS "/NumberOfParts", INTEGERS, 0},
    [CELL_OFFSETS] = {.name = STEPS "/CellOffsets", INTEGERS, 1},
    [CORNER_OFFSETS] = {.name = STEPS "/ConnectivityIdOffsets", INTEGERS, 1},
    [POINT_OFFSETS] = {.name = STEPS "/PointOffsets", INTEGERS, 0},
    [VELOCITY_OFFSETS] = {.name = STEPS "/PointDataOffsets/velocity", INTEGERS, 0}};

/* For each step, the checksum of its rows in each table. */
static const Rows checksums = {.name = "/Andiamo/StepChecksums", INTEGERS, CHECKSUMS};

/* Laid out with the rest, and filled at the end. Zeros stand where nothing has been written. */
static const Rows history = {HISTORY_TABLE, REALS, LOG_COLUMNS, 0, HISTORY_ROWS};
static const Rows summary = {SUMMARY_TABLE, BYTES, 0, 0, SUMMARY_BYTES};

static Rows run_of(Rows table, GlobalIndex first, int64_t count) {
    table.first = first, table.count = count;
    return table;
}

/* This rank's rows of a step. */
static Rows step_rows(const Mesh *mesh, Table table, int64_t step) {
    const Slab *slab = &mesh->vertices;
    return table < TIMES ? run_of(tables[table], step * slab->total + slab->first, slab->count)
                         : run_of(tables[table], step, rank_of(mesh->comm) == 0);
}

static Status check_plan(const char *path, const Mesh *mesh, SeriesPlan plan) {
    if (plan.capacity > SMALLER(MOST_STEPS, INT64_MAX / 64 / mesh->vertices.total))
        return BAD_INPUT("%s: %" PRId64 " frames are too many for one file", path, plan.capacity);
    return ANDIAMO_OK;
}

static Status count_steps(Archive *archive, int64_t steps) {
    return archive_set_integers(archive, STEPS, "NSteps", 1, &steps);
}

static int64_t chunk_rows(const Mesh *mesh, Table table) {
    if (table >= TIMES)
        return table == TIMES ? CHUNK_TIMES : CHUNK_STEPS;
    return series_chunk_rows(tables[table], mesh->vertices.total);
}

/* VTK crashes on more times than steps. So the count and the table of times are created first: they
 * then lie in the first page, and change together. Every step shares the cells. */
static Status lay_out(Archive *archive, const Mesh *mesh) {
    TRY(vtkhdf_write_header(archive, true));
    TRY(archive_add_group(archive, STEPS));
    TRY(count_steps(archive, 0));
    TRY(archive_add_growing_table(archive, tables[TIMES], chunk_rows(mesh, TIMES)));
    TRY(vtkhdf_add_field_groups(archive, "/VTKHDF"));
    for (Table table = 0; table < TABLES; table++)
        if (table != TIMES)
            TRY(archive_add_growing_table(archive, tables[table], chunk_rows(mesh, table)));
    TRY(series_add_fields(archive, mesh));
    TRY(archive_add_growing_table(archive, checksums, CHUNK_STEPS));
    TRY(archive_add_table(archive, history, history.count));
    TRY(archive_add_table(archive, summary, summary.count));
    return vtkhdf_write_cells(archive, "/VTKHDF", mesh);
}

/* Writes a step and counts it; nobody sees it before the archive is flushed. Values that come from
 * a file, which is then `source`, keep the checksums that they had there. */
static Status write_step(Archive *archive, const Series *series, int64_t step,
                         const Vec3 *const vectors[TIMES], const Archive *source,
                         const uint64_t *earlier_sums) {
    const Mesh *mesh = series->mesh;
    const SeriesPlan *plan = &series->plan;
    double time = (double)(plan->first_frame + step * plan->every) * plan->time_step;
    int64_t zero = 0, one = 1, first_row = step * mesh->vertices.total;
    const void *values[TABLES] = {[POINTS] = vectors[POINTS],
                                  [VELOCITIES] = vectors[VELOCITIES],
                                  [TIMES] = &time,
                                  [PART_OFFSETS] = &zero,
                                  [PART_COUNTS] = &one,
                                  [CELL_OFFSETS] = &zero,
                                  [CORNER_OFFSETS] = &zero,
                                  [POINT_OFFSETS] = &first_row,
                                  [VELOCITY_OFFSETS] = &first_row};
    uint64_t sums[CHECKSUMS] = {0};
    TRY(series_put_fields(archive, source, mesh, step, &sums[FIELDS]));
    for (Table table = 0; table < TABLES; table++) {
        TRY(archive_put(archive, step_rows(mesh, table, step), values[table]));
        sums[table] = checksum_rows(step_rows(mesh, table, step), values[table]);
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, CHECKSUMS, MPI_UINT64_T, MPI_SUM, mesh->comm);
    if (earlier_sums) {
        memcpy(sums, earlier_sums, TIMES * sizeof *sums);
        sums[FIELDS] = earlier_sums[FIELDS];
    }
    TRY(archive_put(archive, run_of(checksums, step, rank_of(mesh->comm) == 0), sums));
    return count_steps(archive, step + 1);
}

static uint64_t checksum_step(const Mesh *mesh, int64_t step, const Vec3 *points) {
    return total_checksum(mesh->comm, checksum_rows(step_rows(mesh, POINTS, step), points));
}

static void advance_mark(Series *series, const Vec3 *points) {
    series->mark.checksum = checksum_step(series->mesh, series->mark.steps++, points);
}

static Status write_first_step(const Series *series, const char *path, const Vec3 *points,
                               const Vec3 *velocities) {
    SCOPED(archive_release) Archive archive = {0};
    TRY(archive_create(&archive, series->mesh->comm, path));
    TRY(lay_out(&archive, series->mesh));
    TRY(write_step(&archive, series, 0, (const Vec3 *[]){points, velocities}, NULL, NULL));
    return archive_commit(&archive);
}

Status series_create(Series *series, const char *path, const Mesh *mesh, SeriesPlan plan,
                     const Vec3 *points, const Vec3 *velocities) {
    *series = (Series){.mesh = mesh, .plan = plan, .mark = {.first_frame = plan.first_frame}};
    TRY(check_plan(path, mesh, plan));
    TRY(write_first_step(series, path, points, velocities));
    advance_mark(series, points);
    return archive_reopen(&series->archive, mesh->comm, path);
}

Status series_append(Series *series, const Vec3 *points, const Vec3 *velocities) {
    TRY(write_step(&series->archive, series, series->mark.steps,
                   (const Vec3 *[]){points, velocities}, NULL, NULL));
    TRY(archive_flush(&series->archive, series->durable));
    advance_mark(series, points);
    return ANDIAMO_OK;
}

Status series_sync(Series *series) {
    series->durable = true;
    return archive_sync(&series->archive);
}

static Status copy_steps(const Series *series, const Archive *source, const char *path) {
    SCRATCH(scratch);
    SCOPED(archive_release) Archive copy = {0};
    const Mesh *mesh = series->mesh;
    Vec3 *vectors[TIMES] = {NEW(&scratch, Vec3, mesh->vertices.count),
                            NEW(&scratch, Vec3, mesh->vertices.count)};
    bool has_sums = total_count(mesh->comm, archive_has(source, checksums.name)) > 0;
    uint64_t sums[CHECKSUMS];
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(archive_create(&copy, mesh->comm, path));
    TRY(lay_out(&copy, mesh));
    for (int64_t step = 0; step < series->mark.steps; step++) {
        for (Table table = 0; table < TIMES; table++)
            TRY_COLLECTIVE(mesh->comm,
                           archive_read(source, step_rows(mesh, table, step), vectors[table]));
        if (has_sums)
            TRY_COLLECTIVE(mesh->comm, archive_read(source, run_of(checksums, step, 1), sums));
        TRY(write_step(&copy, series, step, (const Vec3 *const *)vectors, source,
                       has_sums ? sums : NULL));
    }
    return archive_commit(&copy);
}

/* Leaves the marked steps at `path`, in a file that can go on in place. One without checksums has
 * tables of a fixed length. No table may lose a chunk, or keep rows beyond the planned end. */
static Status prepare_file(const Series *series, const char *path, const char *earlier) {
    SCOPED(archive_release) Archive source = {0};
    MPI_Comm comm = series->mesh->comm;
    int64_t steps = 0;
    TRY(archive_open(&source, comm, earlier));
    TRY_COLLECTIVE(comm, archive_get_integers(&source, STEPS, "NSteps", 1, &steps));
    Rows beyond = run_of(tables[POINT_OFFSETS], series->plan.capacity, 1);
    bool in_place = are_one_file(path, earlier) && archive_has(&source, checksums.name) &&
                    divide_up(steps, CHUNK_TIMES) == divide_up(series->mark.steps, CHUNK_TIMES) &&
                    archive_read(&source, beyond, &(int64_t){0}) != ANDIAMO_OK;
    return total_count(comm, !in_place) == 0 ? ANDIAMO_OK : copy_steps(series, &source, path);
}

Status series_continue(Series *series, const char *path, const char *earlier, const Mesh *mesh,
                       SeriesPlan plan, SeriesMark mark) {
    *series = (Series){.mesh = mesh, .plan = plan, .mark = mark, .durable = true};
    TRY(check_plan(path, mesh, plan));
    TRY(prepare_file(series, path, earlier));
    TRY(archive_reopen(&series->archive, mesh->comm, path));
    TRY(archive_shrink(&series->archive, tables[TIMES], mark.steps));
    TRY(count_steps(&series->archive, mark.steps));
    return archive_flush(&series->archive, true);
}

void series_release(Series *series) {
    archive_release(&series->archive);
}

/* The table has no checksum while its values change. */
static Status fill_table(Archive *archive, Rows rows, const void *values, int64_t count) {
    SCRATCH(scratch);
    char *padded = NEW_ZEROED(&scratch, char, rows.count *(int64_t)row_bytes(rows));
    TRY_COLLECTIVE(archive->comm, pool_status(&scratch));
    if (count > 0)
        memcpy(padded, values, (size_t)count * row_bytes(rows));
    rows.count *= rank_of(archive->comm) == 0;
    TRY(archive_set_checksum(archive, rows.name, 0));
    TRY(archive_flush(archive, true));
    TRY(archive_put(archive, rows, padded));
    TRY(archive_sync(archive));
    TRY(archive_set_checksum(archive, rows.name, checksum_rows(rows, padded)));
    return archive_flush(archive, true);
}

Status series_add_record(MPI_Comm comm, const char *path, ConvergenceLog *convergence_log,
                         const char *text) {
    SCRATCH(scratch);
    SCOPED(archive_release) Archive archive = {0};
    List rows = {0};
    int64_t length = (int64_t)strlen(text);
    if (total_count(comm, length > SUMMARY_BYTES) > 0)
        return BAD_INPUT("%s: a time series has room for a summary of %d bytes", path,
                         SUMMARY_BYTES);
    TRY(convergence_log_thin(convergence_log, comm, path, HISTORY_ROWS, &scratch, &rows));
    TRY(archive_reopen(&archive, comm, path));
    TRY(fill_table(&archive, history, rows.items, rows.count));
    return fill_table(&archive, summary, text, length);
}

/* Compares a run of steps, table by table: the checksums of their rows add up. */
static Status verify_steps(const Archive *archive, const Mesh *mesh, int64_t first, int64_t count) {
    uint64_t stored[CHUNK_STEPS][CHECKSUMS];
    TRY_COLLECTIVE(archive->comm, archive_read(archive, run_of(checksums, first, count), stored));
    for (Table table = 0; table < CHECKSUMS; table++) {
        int64_t rows = table < TIMES ? mesh->vertices.total : 1;
        uint64_t share = 0, expected = 0;
        for (int64_t step = 0; step < count; step++)
            expected += stored[step][table];
        TRY(table == FIELDS
                ? series_sum_fields(archive, mesh, first, count, &share)
                : agree(archive->comm,
                        archive_sum_rows(archive, run_of(tables[table], first * rows, count * rows),
                                         &share)));
        if (total_checksum(archive->comm, share) == expected)
            continue;
        for (int64_t step = first; count > 1 && step < first + count; step++)
            TRY(verify_steps(archive, mesh, step, 1));
        return BAD_INPUT("%s: step %" PRId64 " of %s is damaged: its checksum does not match; if "
                         "you have changed it on purpose, delete %s",
                         archive->path, first, table == FIELDS ? "a field" : tables[table].name,
                         checksums.name);
    }
    return ANDIAMO_OK;
}

Status series_verify(const Archive *archive, const Mesh *mesh) {
    int64_t steps = 0;
    if (total_count(archive->comm, archive_has(archive, checksums.name)) == 0)
        return ANDIAMO_OK;
    TRY_COLLECTIVE(archive->comm, archive_get_integers(archive, STEPS, "NSteps", 1, &steps));
    /* A running job may add a step while the ranks look. */
    MPI_Allreduce(MPI_IN_PLACE, &steps, 1, MPI_INT64_T, MPI_MIN, archive->comm);
    for (int64_t first = 0; first < steps; first += CHUNK_STEPS)
        TRY(verify_steps(archive, mesh, first, SMALLER(steps - first, CHUNK_STEPS)));
    return ANDIAMO_OK;
}

static Status read_step(int64_t step, Mesh *mesh, double *time, int64_t *steps) {
    SCOPED(archive_release) Archive archive = {0};
    MPI_Comm comm = mesh->comm;
    TRY(archive_open(&archive, comm, mesh->name));
    TRY_COLLECTIVE(comm, vtkhdf_check_header(&archive));
    if (total_count(comm, !archive_has(&archive, STEPS)) > 0)
        return BAD_INPUT("%s: is no time series", mesh->name);
    TRY_COLLECTIVE(comm, archive_get_integers(&archive, STEPS, "NSteps", 1, steps));
    /* A running job may add a step while the ranks look. */
    MPI_Allreduce(MPI_IN_PLACE, steps, 1, MPI_INT64_T, MPI_MIN, comm);
    if (step < 0 || step >= *steps)
        return BAD_INPUT("%s: has %" PRId64 " steps, so no step %" PRId64, mesh->name, *steps,
                         step);
    TRY_COLLECTIVE(comm, archive_read(&archive, run_of(tables[TIMES], step, 1), time));
    archive.step_limit = step + 1;
    TRY(vtkhdf_read_mesh(&archive, "/VTKHDF", mesh));
    bool has_checksums = total_count(comm, archive_has(&archive, checksums.name)) > 0;
    return has_checksums ? verify_steps(&archive, mesh, step, 1) : ANDIAMO_OK;
}

AndiamoStatus andiamo_mesh_read_step(MPI_Comm comm, const char *path, int64_t step,
                                     AndiamoMesh **mesh, double *time, int64_t *steps) {
    TRY(mesh_create(comm, path, mesh));
    return mesh_deliver(read_step(step, *mesh, time, steps), mesh);
}

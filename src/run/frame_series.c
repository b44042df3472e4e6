#include "run/frame_series.h"

#include "base/ranks.h"
#include "io/aside.h"
#include "io/series_read.h"
#include "model/dynamics.h"
#include "model/scene/outputs.h"

#include <string.h>
#include <sys/stat.h>

/* Of the bounding box's diagonal. */
static const double frame_tolerance = 1e-6;

bool is_same_frame(const Problem *problem, const Mesh *mesh, const Vec3 *points) {
    int64_t moved = 0;
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        moved += !(vec3_length(vec3_sub(mesh->points[vertex], points[vertex])) <=
                   frame_tolerance * problem->model.scale);
    return total_count(mesh->comm, moved) == 0;
}

static SeriesPlan plan_from(const FrameSeries *series, int64_t first_frame) {
    const AndiamoFrameOptions *options = series->options;
    return (SeriesPlan){first_frame, options->every,
                        (options->count - first_frame) / options->every + 1,
                        series->problem->model.definition.options.simulate.time_step};
}

SeriesPlan frame_series_plan(const FrameSeries *series) {
    return plan_from(series, series->problem->run.series_mark.first_frame);
}

/* 0 if nothing is at the path, and on all ranks but the first. */
static ino_t inode_at_path(const FrameSeries *series) {
    struct stat facts;
    return rank_of(series->mesh->comm) == 0 && stat(series->options->path, &facts) == 0
               ? facts.st_ino
               : 0;
}

/* Writing to a file that has lost its name would succeed, and be lost. */
static Status check_still_there(const FrameSeries *series) {
    MPI_Comm comm = series->mesh->comm;
    bool lost = rank_of(comm) == 0 && (!series->inode || inode_at_path(series) != series->inode);
    return agree(comm,
                 lost ? FAILURE("%s: was removed or replaced during the run", series->options->path)
                      : ANDIAMO_OK);
}

static void note_opened(FrameSeries *series) {
    series->state = APPENDING;
    series->inode = inode_at_path(series);
    series->problem->run.series_mark = series->file.mark;
}

static Status remember_path(const FrameSeries *series) {
    Problem *problem = series->problem;
    const char *path = series->options->path;
    if (!problem->run.series_path || strcmp(problem->run.series_path, path) != 0)
        problem->run.series_path = pool_copy_text(&problem->model.memory, path);
    return agree(problem->model.domain.comm, pool_status(&problem->model.memory));
}

static Status clear_path(const FrameSeries *series, const char *reason, char aside[PATH_MAX]) {
    TRY(set_aside(series->mesh->comm, series->options->path, aside));
    if (*aside)
        warn("%s: %s, so it is kept as %s", series->options->path, reason, aside);
    return ANDIAMO_OK;
}

/* Goes on from the marked steps of the file at `earlier`. */
static Status continue_from(FrameSeries *series, const char *earlier) {
    SeriesMark mark = series->problem->run.series_mark;
    TRY(series_continue(&series->file, series->options->path, earlier, series->mesh,
                        plan_from(series, mark.first_frame), mark));
    note_opened(series);
    return ANDIAMO_OK;
}

static Status continue_in_a_copy(FrameSeries *series, const char *reason) {
    char aside[PATH_MAX];
    TRY(clear_path(series, reason, aside));
    return continue_from(series, *aside ? aside : series->options->path);
}

/* Whether the marked steps lie on the grid of frames, and leave no gap before the next. */
static bool is_mark_current(const RunState *run, int64_t every) {
    SeriesMark mark = run->series_mark;
    int64_t written = run->frames - run->frame_pending;
    return mark.steps > 0 && mark.first_frame % every == 0 && written >= mark.first_frame &&
           mark.steps == (written - mark.first_frame) / every + 1;
}

/* 0 unless the file holds the marked steps. */
static int64_t count_steps(const FrameSeries *series, const char *path) {
    SeriesMark mark = series->problem->run.series_mark;
    StoredStep last = series_read_step(path, series->mesh, mark.steps - 1, series->stored);
    return last.checksum == mark.checksum ? last.steps : 0;
}

/* The marked steps may be at the last run's path, or have been set aside. False if they are gone.
 */
static bool find_elsewhere(const FrameSeries *series, char found[PATH_MAX]) {
    const char *last_path = series->problem->run.series_path;
    if (last_path && count_steps(series, last_path) > 0) {
        snprintf(found, PATH_MAX, "%s", last_path);
        return true;
    }
    for (int number = 1; find_aside(series->mesh->comm, series->options->path, number, found);
         number++)
        if (count_steps(series, found) > 0)
            return true;
    return false;
}

static Status take_up(FrameSeries *series) {
    char earlier[PATH_MAX], aside[PATH_MAX];
    const char *path = series->options->path;
    SeriesMark mark = series->problem->run.series_mark;
    int64_t steps = count_steps(series, path);
    if (steps == mark.steps)
        return continue_from(series, path);
    if (steps > plan_from(series, mark.first_frame).capacity)
        return continue_in_a_copy(series, "goes beyond this run's last frame");
    if (steps > 0) {
        series->state = RECOMPUTING;
    } else if (find_elsewhere(series, earlier)) {
        TRY(clear_path(series, "does not hold this run's frames so far", aside));
        TRY(continue_from(series, earlier));
    }
    return ANDIAMO_OK;
}

Status frame_series_open(FrameSeries *series, Problem *problem, const AndiamoFrameOptions *options,
                         Mesh *mesh) {
    RunState *run = &problem->run;
    *series = (FrameSeries){.problem = problem,
                            .options = options,
                            .mesh = mesh,
                            .velocities = NEW(&mesh->memory, Vec3, mesh->vertices.count),
                            .stored = NEW(&mesh->memory, Vec3, mesh->vertices.count)};
    TRY_COLLECTIVE(mesh->comm, pool_status(&mesh->memory));
    if (problem->model.bodies) /* A series that is copied needs to know its fields. */
        TRY(store_body_fields(&problem->model, mesh));
    staged_sweep(mesh->comm, options->path);
    if ((run->frames > 0 || run->from_checkpoint) && is_mark_current(run, options->every))
        TRY(take_up(series));
    if (series->state != NOT_BEGUN)
        return remember_path(series);
    run->series_path = NULL;
    return ANDIAMO_OK;
}

static Status begin(FrameSeries *series) {
    char aside[PATH_MAX];
    const char *path = series->options->path;
    const RunState *run = &series->problem->run;
    if (run->frames > 0 || run->from_checkpoint)
        TRY(clear_path(series, "does not hold this run's frames so far", aside));
    if (run->frames > 0)
        warn("%s: no time series holds the earlier frames, so this one begins with frame %" PRId64,
             path, run->frames);
    TRY(series_create(&series->file, path, series->mesh, plan_from(series, run->frames),
                      series->mesh->points, series->velocities));
    note_opened(series);
    return remember_path(series);
}

static Status append(FrameSeries *series) {
    TRY(check_still_there(series));
    TRY(series_append(&series->file, series->mesh->points, series->velocities));
    series->problem->run.series_mark = series->file.mark;
    return ANDIAMO_OK;
}

/* The file's last step is written again, because a kill may have left it without its time. */
static Status compare_with_stored(FrameSeries *series) {
    SeriesMark *mark = &series->problem->run.series_mark;
    const char *path = series->options->path;
    StoredStep step = series_read_step(path, series->mesh, mark->steps, series->stored);
    if (step.steps == 0 || !is_same_frame(series->problem, series->mesh, series->stored)) {
        TRY(continue_in_a_copy(series, "holds later frames that differ from this run's"));
    } else if (step.steps == mark->steps + 1) {
        TRY(continue_from(series, path));
    } else {
        *mark = (SeriesMark){mark->first_frame, mark->steps + 1, step.checksum};
        return ANDIAMO_OK;
    }
    return append(series);
}

Status frame_series_add(FrameSeries *series) {
    const Problem *problem = series->problem;
    TRY(store_points(&problem->model, problem->model.x, series->mesh));
    if (problem->model.bodies)
        TRY(store_body_fields(&problem->model, series->mesh));
    TRY(domain_store(&problem->model.domain, series->velocities, sizeof(Vec3),
                     problem->model.dynamics->velocities));
    return series->state == NOT_BEGUN     ? begin(series)
           : series->state == RECOMPUTING ? compare_with_stored(series)
                                          : append(series);
}

Status frame_series_sync(FrameSeries *series) {
    if (series->state != APPENDING)
        return ANDIAMO_OK;
    TRY(check_still_there(series));
    return series_sync(&series->file);
}

void frame_series_release(FrameSeries *series) {
    series_release(&series->file);
}

#include "run/frames.h"

#include "base/ranks.h"
#include "io/aside.h"
#include "io/formats.h"

#include <fnmatch.h>
#include <unistd.h>

/* Puts the frame's number in place of the first %d or %04d. False if there is none. */
static bool number_path(const char *pattern, int64_t frame, char path[PATH_MAX]) {
    for (const char *at = strchr(pattern, '%'); at; at = strchr(at + 1, '%')) {
        size_t digits = strspn(at + 1, "0123456789");
        if (digits > 2 || at[1 + digits] != 'd')
            continue;
        snprintf(path, PATH_MAX, "%.*s%0*" PRId64 "%s", (int)(at - pattern), pattern,
                 (int)strtol(at + 1, NULL, 10), frame, at + digits + 2);
        return true;
    }
    return false;
}

Status frames_check(const Problem *problem, const AndiamoFrameOptions *options) {
    if (options->count < problem->run.frames)
        return BAD_INPUT("the simulation is at frame %" PRId64
                         ", so it cannot end with frame %" PRId64,
                         problem->run.frames, options->count);
    if (options->every < 1 || !(options->seconds >= 0))
        return BAD_INPUT("frames need an interval from 1 up, and a time budget from 0 up");
    return options->path ? check_mesh_output(problem->model.domain.comm,
                                             problem->model.domain.kinds, options->path)
                         : ANDIAMO_OK;
}

static Status write_mesh(FrameWriter *writer, const char *path) {
    TRY(store_result(&writer->problem->model, writer->mesh));
    return andiamo_mesh_write(writer->mesh, path, &writer->options->write);
}

static bool hold_same_frame(const Problem *problem, const char *path, const char *other) {
    SCOPED(release_mesh) Mesh *mesh = NULL;
    SCOPED(release_mesh) Mesh *other_mesh = NULL;
    return andiamo_mesh_read(problem->model.domain.comm, path, &mesh) == ANDIAMO_OK &&
           andiamo_mesh_read(problem->model.domain.comm, other, &other_mesh) == ANDIAMO_OK &&
           mesh->vertices.total == other_mesh->vertices.total &&
           is_same_frame(problem, mesh, other_mesh->points);
}

/* Writes a numbered frame, and keeps the file that was there unless it is the same frame. The two
 * are compared as written, since a format may round the points or reorder them. */
static Status write_sparing_earlier(FrameWriter *writer, const char *path) {
    MPI_Comm comm = writer->mesh->comm;
    char files[2][PATH_MAX], aside[2][PATH_MAX] = {0};
    bool is_tetgen = fnmatch("*.@(node|ele)?(.gz)", path, FNM_EXTMATCH | FNM_CASEFOLD) == 0;
    if (is_tetgen) {
        TRY(tetgen_paths(path, files[0], files[1]));
        TRY(set_aside(comm, files[1], aside[1]));
    }
    TRY(set_aside(comm, is_tetgen ? files[0] : path, aside[0]));
    Status status = write_mesh(writer, path);
    if (!*aside[0])
        return status;
    if (status == ANDIAMO_OK && hold_same_frame(writer->problem, path, aside[0])) {
        for (int i = 0; i <= is_tetgen && rank_of(comm) == 0; i++)
            unlink(aside[i]);
    } else if (!writer->has_set_aside) {
        warn("%s: is not this run's frame, so it is kept as %s; so are any later ones that differ",
             path, aside[0]);
        writer->has_set_aside = true;
    }
    return status;
}

static Status write_obstacles(FrameWriter *writer, const char *path) {
    const Problem *problem = writer->problem;
    double time =
        (double)problem->run.frames * problem->model.definition.options.simulate.time_step;
    return obstacle_output_write(&writer->obstacles, time, path, &writer->options->write);
}

static Status add_to_series(FrameWriter *writer) {
    TRY(frame_series_add(&writer->series));
    return writer->obstacles.obstacles.moves
               ? obstacle_output_extend(&writer->obstacles, frame_series_plan(&writer->series),
                                        writer->problem->run.series_mark.steps)
               : ANDIAMO_OK;
}

/* Obstacles that stand still get one file, which is named after frame 0. */
Status frames_open(FrameWriter *writer, Problem *problem, const AndiamoFrameOptions *options) {
    char path[PATH_MAX];
    RunState *run = &problem->run;
    *writer = (FrameWriter){.problem = problem, .options = options};
    if (!options->path)
        return ANDIAMO_OK;
    TRY(domain_to_mesh(&problem->model.domain, &writer->mesh));
    writer->form = number_path(options->path, 0, path) ? NUMBERED_MESHES
                   : is_native_path(options->path)     ? TIME_SERIES
                                                       : LAST_FRAME;
    const char *first = writer->form == NUMBERED_MESHES ? path : options->path;
    TRY(obstacle_output_open(&writer->obstacles, &problem->model, first));
    if (!writer->obstacles.obstacles.moves)
        TRY(write_obstacles(writer, first));
    bool is_missing = run->frames == 0;
    if (writer->form == TIME_SERIES) {
        TRY(frame_series_open(&writer->series, problem, options, writer->mesh));
        is_missing = writer->series.state == NOT_BEGUN;
    }
    return is_missing || run->frame_pending ? frames_write(writer) : ANDIAMO_OK;
}

static Status write_due_frame(FrameWriter *writer) {
    char path[PATH_MAX];
    const RunState *run = &writer->problem->run;
    if (writer->form == TIME_SERIES)
        return add_to_series(writer);
    if (writer->form != NUMBERED_MESHES)
        return ANDIAMO_OK;
    number_path(writer->options->path, run->frames, path);
    if (writer->obstacles.obstacles.moves)
        TRY(write_obstacles(writer, path));
    return run->from_checkpoint ? write_sparing_earlier(writer, path) : write_mesh(writer, path);
}

Status frames_write(FrameWriter *writer) {
    RunState *run = &writer->problem->run;
    Status status =
        run->frames % writer->options->every == 0 ? write_due_frame(writer) : ANDIAMO_OK;
    run->frame_pending = status != ANDIAMO_OK;
    return status;
}

Status frames_sync(FrameWriter *writer) {
    return writer->form == TIME_SERIES ? frame_series_sync(&writer->series) : ANDIAMO_OK;
}

Status frames_close(FrameWriter *writer, bool resumable) {
    if (writer->form == LAST_FRAME && !resumable) {
        TRY(write_mesh(writer, writer->options->path));
        return writer->obstacles.obstacles.moves ? write_obstacles(writer, writer->options->path)
                                                 : ANDIAMO_OK;
    }
    if (writer->form == TIME_SERIES && writer->series.state == NOT_BEGUN && !resumable)
        TRY(add_to_series(writer)); /* No frame was due, and a result is expected. */
    return frames_sync(writer);
}

void frames_release(FrameWriter *writer) {
    frame_series_release(&writer->series);
    obstacle_output_release(&writer->obstacles);
    andiamo_mesh_free(writer->mesh);
    *writer = (FrameWriter){0};
}

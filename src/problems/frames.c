#include "problems/frames.h"

#include "io/formats.h"
#include "problems/dynamics.h"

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
    if (options->count < problem->course.frames)
        return BAD_INPUT("the simulation is at frame %" PRId64
                         ", so it cannot end with frame %" PRId64,
                         problem->course.frames, options->count);
    if (options->every < 1 || !(options->seconds >= 0))
        return BAD_INPUT("frames need an interval from 1 up, and a time budget from 0 up");
    return options->path
               ? check_mesh_output(problem->domain.comm, problem->domain.kind, options->path)
               : ANDIAMO_OK;
}

static Status write_mesh(FrameWriter *writer, const char *path) {
    TRY(problem_store_result(writer->problem, writer->mesh));
    return andiamo_mesh_write(writer->mesh, path, &writer->options->write);
}

static Status collect_step(FrameWriter *writer) {
    const Problem *problem = writer->problem;
    TRY(problem_store_points(problem, problem->x, writer->mesh));
    return domain_store(&problem->domain, writer->velocities, sizeof(Vec3),
                        problem->dynamics->velocities);
}

/* Where the frames so far are: the file may have been moved to the new path, or not. */
static const char *find_earlier_series(const FrameWriter *writer) {
    const Course *course = &writer->problem->course;
    SeriesMark mark = course->series_mark;
    if (mark.steps != (course->frames - mark.first_frame) / writer->options->every + 1)
        return NULL;
    if (series_holds(writer->options->path, writer->mesh, mark))
        return writer->options->path;
    return course->series_path && series_holds(course->series_path, writer->mesh, mark)
               ? course->series_path
               : NULL;
}

static Status open_series(FrameWriter *writer) {
    Problem *problem = writer->problem;
    Course *course = &problem->course;
    const AndiamoFrameOptions *options = writer->options;
    writer->velocities = NEW(&writer->mesh->memory, Vec3, writer->mesh->vertices.count);
    TRY_ALL(writer->mesh->comm, pool_status(&writer->mesh->memory));
    staged_sweep(writer->mesh->comm, options->path);

    const char *earlier = course->frames > 0 ? find_earlier_series(writer) : NULL;
    int64_t first = earlier ? course->series_mark.first_frame : course->frames;
    SeriesPlan plan = {first, options->every, (options->count - first) / options->every + 1,
                       problem->recipe.options.simulate.time_step};
    if (earlier) {
        TRY(series_continue(&writer->series, options->path, earlier, writer->mesh, plan,
                            course->series_mark));
    } else {
        if (first > 0)
            warn("%s: no time series holds the earlier frames, so this one begins with frame "
                 "%" PRId64,
                 options->path, first);
        TRY(collect_step(writer));
        TRY(series_create(&writer->series, options->path, writer->mesh, plan, writer->mesh->points,
                          writer->velocities));
    }
    course->series_mark = writer->series.mark;
    course->series_path = pool_copy_text(&problem->memory, options->path);
    return agree(problem->domain.comm, pool_status(&problem->memory));
}

Status frames_open(FrameWriter *writer, Problem *problem, const AndiamoFrameOptions *options) {
    char path[PATH_MAX];
    *writer = (FrameWriter){.problem = problem, .options = options};
    if (!options->path)
        return ANDIAMO_OK;
    TRY(domain_to_mesh(&problem->domain, &writer->mesh));
    writer->form = number_path(options->path, 0, path) ? NUMBERED_MESHES
                   : is_native_path(options->path)     ? TIME_SERIES
                                                       : LAST_FRAME;
    if (writer->form == TIME_SERIES)
        return open_series(writer);
    return problem->course.frames == 0 ? frames_write(writer) : ANDIAMO_OK;
}

Status frames_write(FrameWriter *writer) {
    char path[PATH_MAX];
    Course *course = &writer->problem->course;
    int64_t every = writer->options->every;
    if (writer->form == NUMBERED_MESHES && course->frames % every == 0 &&
        number_path(writer->options->path, course->frames, path))
        return write_mesh(writer, path);
    if (writer->form != TIME_SERIES ||
        (course->frames - course->series_mark.first_frame) % every != 0)
        return ANDIAMO_OK;
    TRY(collect_step(writer));
    TRY(series_append(&writer->series, writer->mesh->points, writer->velocities));
    course->series_mark = writer->series.mark;
    return ANDIAMO_OK;
}

Status frames_sync(FrameWriter *writer) {
    return writer->form == TIME_SERIES ? series_sync(&writer->series) : ANDIAMO_OK;
}

Status frames_close(FrameWriter *writer, bool resumable) {
    if (writer->form == LAST_FRAME && !resumable)
        return write_mesh(writer, writer->options->path);
    return frames_sync(writer);
}

void frames_release(FrameWriter *writer) {
    series_release(&writer->series);
    andiamo_mesh_free(writer->mesh);
}

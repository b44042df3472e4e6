#include "run/obstacle_output.h"

#include "base/ranks.h"
#include "io/formats.h"
#include "io/series_read.h"
#include "io/vtkhdf.h"
#include "model/scene/scene.h"

#include <fnmatch.h>
#include <string.h>
#include <unistd.h>

void obstacles_path(const char *result, char path[PATH_MAX]) {
    const char *slash = strrchr(result, '/'), *name = slash ? slash + 1 : result;
    bool is_tetgen = fnmatch("*.@(node|ele)?(.gz)", name, FNM_EXTMATCH | FNM_CASEFOLD) == 0;
    snprintf(path, PATH_MAX, "%.*sobstacles-%s%s", (int)(name - result), result, name,
             is_tetgen ? ".vtu" : ""); /* TetGen's format holds no polygons. */
}

static bool holds_obstacles(MPI_Comm comm, const char *path) {
    SCOPED(archive_release) Archive archive = {0};
    return archive_open(&archive, comm, path) == ANDIAMO_OK &&
           total_count(comm, archive_has(&archive, "/VTKHDF/PointData/" UNBOUNDED_FIELD)) > 0;
}

Status obstacle_output_open(ObstacleOutput *output, const Model *model, const char *result) {
    MPI_Comm comm = model->domain.comm;
    *output = (ObstacleOutput){0};
    obstacles_path(result, output->series_path);
    /* Scripts around `simulate` may count on finding nothing but its frames in their format. */
    bool is_native = is_native_path(result), is_scene = model->scene && !model->scene->is_implied;
    if (model->obstacle_count > 0 && (is_native || is_scene))
        return obstacle_mesh_create(model, &output->obstacles);
    if (is_native && (model->dynamics || is_scene) && holds_obstacles(comm, output->series_path) &&
        rank_of(comm) == 0)
        unlink(output->series_path);
    return ANDIAMO_OK;
}

Status obstacle_output_write(ObstacleOutput *output, double time, const char *result,
                             const AndiamoWriteOptions *options) {
    char path[PATH_MAX];
    Mesh *mesh = output->obstacles.mesh;
    if (!mesh)
        return ANDIAMO_OK;
    obstacles_path(result, path);
    obstacle_mesh_place(&output->obstacles, time, mesh->points);
    return andiamo_mesh_write(mesh, path, options);
}

static void place_step(const ObstacleMesh *obstacles, SeriesPlan plan, int64_t step,
                       Vec3 *velocities) {
    Mesh *mesh = obstacles->mesh;
    double frame = (double)(plan.first_frame + step * plan.every);
    obstacle_mesh_place(obstacles, (frame - 1) * plan.time_step, velocities);
    obstacle_mesh_place(obstacles, frame * plan.time_step, mesh->points);
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        velocities[vertex] =
            vec3_scale(vec3_sub(mesh->points[vertex], velocities[vertex]), 1 / plan.time_step);
}

/* Goes on in the file that is there if it ends with the step before the last, and else anew. */
static Status begin_series(ObstacleOutput *output, SeriesPlan plan, int64_t steps, Vec3 *room) {
    const char *path = output->series_path;
    Mesh *mesh = output->obstacles.mesh;
    if (steps > 1) {
        place_step(&output->obstacles, plan, steps - 2, room);
        StoredStep stored = series_read_step(path, mesh, steps - 2, room);
        bool differs = stored.steps != steps - 1 ||
                       memcmp(room, mesh->points, (size_t)mesh->vertices.count * sizeof *room) != 0;
        if (total_count(mesh->comm, differs) == 0)
            return series_continue(&output->series, path, path, mesh, plan,
                                   (SeriesMark){plan.first_frame, stored.steps, stored.checksum});
    }
    place_step(&output->obstacles, plan, 0, room);
    return series_create(&output->series, path, mesh, plan, mesh->points, room);
}

Status obstacle_output_extend(ObstacleOutput *output, SeriesPlan plan, int64_t steps) {
    SCRATCH(scratch);
    Mesh *mesh = output->obstacles.mesh;
    Vec3 *velocities = NEW(&scratch, Vec3, mesh->vertices.count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    if (!output->series.mesh)
        TRY(begin_series(output, plan, steps, velocities));
    while (output->series.mark.steps < steps) {
        place_step(&output->obstacles, plan, output->series.mark.steps, velocities);
        TRY(series_append(&output->series, mesh->points, velocities));
    }
    return ANDIAMO_OK;
}

void obstacle_output_release(ObstacleOutput *output) {
    series_release(&output->series);
    obstacle_mesh_release(&output->obstacles);
}

#include "report/contents.h"

#include "andiamo/cvt.h"
#include "base/ranks.h"
#include "io/vtkhdf.h"
#include "report/atlas.h"
#include "report/drawing.h"
#include "report/steps.h"
#include "run/obstacle_output.h"

#include <unistd.h>

/* They keep a page to a few megabytes, and quick to draw without a graphics card. */
enum {
    MOST_VERTICES = 40000,
    MOST_MOVING_VERTICES = 20000,
    LEAST_VERTICES = 2500, /* However many runs share the page. */
    VERTICES_ON_A_PAGE = 400000,
    MOST_FRAMES = 400,
    LEAST_FRAMES = 5,
    FRAME_VALUES_ON_A_PAGE = 12000000,
    VERTICES_OF_A_SITE = 8
};

/* The file beside the result. It is a time series if any obstacle moves. */
typedef struct ObstacleFile {
    char path[PATH_MAX];
    Archive archive;
    Mesh *mesh; /* NULL if there are none. */
    int64_t steps;
} ObstacleFile;

typedef struct Contents {
    Record *record;
    const Archive *archive;
    Mesh *result;
    const ObstacleFile *obstacles;
    int most_vertices;
    int64_t most_frame_values;
} Contents;

static bool archive_holds(const Archive *archive, const char *name) {
    return total_count(archive->comm, archive_has(archive, name)) > 0;
}

static Status read_checked(const Archive *archive, Mesh **mesh, int64_t *steps) {
    TRY_COLLECTIVE(archive->comm, vtkhdf_check_header(archive));
    TRY(count_steps(archive, steps));
    TRY(mesh_create(archive->comm, archive->path, mesh));
    TRY(vtkhdf_read_mesh(archive, "/VTKHDF", *mesh));
    TRY(vtkhdf_read_texture(archive, *mesh));
    return vtkhdf_verify(archive, *mesh);
}

static Status read_obstacles(const Archive *result, ObstacleFile *obstacles) {
    obstacles_path(result->path, obstacles->path);
    if (total_count(result->comm, access(obstacles->path, F_OK) == 0) == 0)
        return ANDIAMO_OK;
    TRY(archive_open(&obstacles->archive, result->comm, obstacles->path));
    return archive_holds(&obstacles->archive, "/VTKHDF/PointData/" UNBOUNDED_FIELD)
               ? read_checked(&obstacles->archive, &obstacles->mesh, &obstacles->steps)
               : ANDIAMO_OK;
}

static void release_obstacles(ObstacleFile *obstacles) {
    andiamo_mesh_free(obstacles->mesh);
    archive_release(&obstacles->archive);
}

/* The first shape has the fields. If they move, one more follows for each of the result's frames.
 * A killed run may have written a step fewer of them. */
static Status put_obstacles(const Contents *contents, int64_t steps, int64_t every) {
    SCOPED(drawing_release) Drawing drawing = {0};
    SCOPED(release_mesh) Mesh *shape = NULL;
    const ObstacleFile *obstacles = contents->obstacles;
    const Mesh *mesh = obstacles->mesh;
    if (!mesh)
        return ANDIAMO_OK;
    TRY(drawing_open(&drawing, contents->record, "obstacles", mesh,
                     mesh_find_field(mesh, OBSTACLE_FIELD, ON_VERTICES),
                     contents->most_vertices / 2));
    TRY(drawing_add_shape(&drawing, mesh, 0));
    TRY(mesh_twin(mesh, &shape));
    for (int64_t step = 0; obstacles->steps > 0 && step < steps - 1 + every; step += every) {
        int64_t stored = SMALLER(step, SMALLER(steps, obstacles->steps) - 1);
        double time = 0;
        TRY(read_step_into(&obstacles->archive, stored, shape, &time));
        TRY(drawing_add_shape(&drawing, shape, time));
    }
    drawing_close(&drawing);
    return ANDIAMO_OK;
}

static const double *bodies_of(const Mesh *mesh) {
    return mesh_find_field(mesh, "body", ON_VERTICES);
}

/* The first mesh decides which vertices are merged. The second may be NULL. */
static Status put_drawing(Record *record, const char *role, const Mesh *first, const Mesh *second,
                          const double *groups, int most_vertices) {
    SCOPED(drawing_release) Drawing drawing = {0};
    TRY(drawing_open(&drawing, record, role, first, groups, most_vertices));
    TRY(drawing_add_shape(&drawing, first, 0));
    if (second)
        TRY(drawing_add_shape(&drawing, second, 0));
    drawing_close(&drawing);
    return ANDIAMO_OK;
}

/* Every so many steps from the first, and the last. */
static Status put_frames(const Contents *contents, int64_t steps) {
    SCOPED(drawing_release) Drawing drawing = {0};
    Mesh *mesh = contents->result;
    double time = 0;
    TRY(read_step_into(contents->archive, 0, mesh, &time));
    TRY(drawing_open(&drawing, contents->record, "frames", mesh, bodies_of(mesh),
                     SMALLER(contents->most_vertices, MOST_MOVING_VERTICES)));
    int64_t size = drawing_shape_size(&drawing, mesh);
    if (contents->obstacles->steps > 0)
        size += 3 * SMALLER(contents->obstacles->mesh->vertices.total, contents->most_vertices / 2);
    int64_t room = contents->most_frame_values / LARGER(size, 1);
    int64_t every = divide_up(steps, LARGER(SMALLER(room, MOST_FRAMES), LEAST_FRAMES));
    for (int64_t step = 0; step < steps - 1 + every; step += every) {
        TRY(read_step_into(contents->archive, SMALLER(step, steps - 1), mesh, &time));
        TRY(drawing_add_shape(&drawing, mesh, time));
    }
    drawing_close(&drawing);
    return put_obstacles(contents, steps, every);
}

static void release_problem(AndiamoProblem **problem) {
    andiamo_problem_free(*problem);
}

/* Cells share no vertices, so decimation would tear them apart. Too many are left out. */
static Status put_voronoi_cells(const Contents *contents, const Mesh *domain, const Mesh *sites) {
    SCOPED(release_problem) AndiamoProblem *problem = NULL;
    SCOPED(release_mesh) Mesh *cells = NULL;
    int most = VERTICES_OF_A_SITE * contents->most_vertices / 2;
    if (VERTICES_OF_A_SITE * sites->vertices.total > most)
        return ANDIAMO_OK;
    TRY(andiamo_cvt_problem(domain, &(AndiamoCvtOptions){.initial = sites}, &problem));
    TRY(andiamo_get_voronoi_cells(problem, &cells));
    return cells->vertices.total > most
               ? ANDIAMO_OK
               : put_drawing(contents->record, "cells", cells, NULL, NULL, most);
}

static Status put_tessellations(const Contents *contents, const Mesh *start) {
    SCOPED(release_mesh) Mesh *domain = NULL;
    TRY(mesh_create(start->comm, start->name, &domain));
    TRY(vtkhdf_read_mesh(contents->archive, DOMAIN_GROUP, domain));
    TRY(put_voronoi_cells(contents, domain, start));
    return put_voronoi_cells(contents, domain, contents->result);
}

static Status put_before_and_after(const Contents *contents) {
    SCOPED(release_mesh) Mesh *start = NULL;
    TRY(vtkhdf_read_start(contents->archive, contents->result, &start));
    TRY(put_drawing(contents->record, "change", start, contents->result,
                    bodies_of(contents->result), contents->most_vertices));
    return archive_holds(contents->archive, DOMAIN_GROUP) ? put_tessellations(contents, start)
                                                          : ANDIAMO_OK;
}

static Status put_drawings(const Contents *contents, int64_t steps) {
    Mesh *result = contents->result;
    bool is_atlas = false;
    if (steps > 0)
        return put_frames(contents, steps);
    TRY(put_atlas(contents->record, result, contents->most_vertices, &is_atlas));
    if (is_atlas)
        return ANDIAMO_OK;
    if (archive_holds(contents->archive, START_GROUP) && !result->texture)
        TRY(put_before_and_after(contents));
    else
        TRY(put_drawing(contents->record, "mesh", result, NULL, bodies_of(result),
                        contents->most_vertices));
    return put_obstacles(contents, 0, 1);
}

Status put_contents(Record *record, const Archive *archive, int run_count) {
    SCOPED(release_mesh) Mesh *result = NULL;
    int64_t steps = 0;
    SCOPED(release_obstacles) ObstacleFile obstacles = {0};
    TRY(read_checked(archive, &result, &steps));
    TRY(read_obstacles(archive, &obstacles));
    Contents contents = {
        record,
        archive,
        result,
        &obstacles,
        .most_vertices =
            LARGER(SMALLER(VERTICES_ON_A_PAGE / run_count, MOST_VERTICES), LEAST_VERTICES),
        .most_frame_values = FRAME_VALUES_ON_A_PAGE / run_count};
    record_real(record, "vertices", (double)result->vertices.total);
    record_real(record, "cells", (double)result->cells.total);
    record_real(record, "steps", (double)steps);
    output_print(record->output, ",\"drawings\":[");
    TRY(put_drawings(&contents, steps));
    output_print(record->output, "]");
    return ANDIAMO_OK;
}

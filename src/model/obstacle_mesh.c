#include "model/obstacle_mesh.h"

#include "base/ranks.h"
#include "mesh/curve.h"
#include "mesh/join.h"
#include "model/motion.h"

enum {
    MERIDIANS = 64,
    PARALLELS = 31,
    SPHERE_VERTICES = MERIDIANS * PARALLELS + 2,
    SPHERE_CELLS = MERIDIANS * (PARALLELS + 1)
};

/* The side of a plane's square, over the bodies' diagonal. */
static const double square_side = 3;

/* The first rank's cells count. */
static Status set_polygons(Mesh *mesh, int64_t *sizes, GlobalIndex *corners) {
    GlobalIndex indices[SPHERE_CELLS];
    for (GlobalIndex cell = 0; cell < mesh->cells.total; cell++)
        indices[cell] = cell;
    return mesh_set_cells(mesh, (CellList){rank_of(mesh->comm) == 0 ? mesh->cells.total : 0,
                                           indices, sizes, corners});
}

/* The poles come first and last. */
static GlobalIndex sphere_vertex(int parallel, int meridian) {
    return parallel < 0            ? 0
           : parallel == PARALLELS ? SPHERE_VERTICES - 1
                                   : 1 + parallel * MERIDIANS + meridian % MERIDIANS;
}

static Status make_sphere(const double sphere[4], Mesh *mesh) {
    int64_t sizes[SPHERE_CELLS] = {0};
    GlobalIndex corners[4 * SPHERE_CELLS], *corner = corners;
    TRY(mesh_allocate(mesh, POLYGONS, SPHERE_VERTICES, SPHERE_CELLS));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++) {
        GlobalIndex index = mesh->vertices.first + vertex + MERIDIANS - 1, ring = index / MERIDIANS;
        double down = M_PI * (double)ring / (PARALLELS + 1),
               around = 2 * M_PI * (double)(index % MERIDIANS) / MERIDIANS;
        Vec3 radial = vec3(sin(down) * cos(around), cos(down), sin(down) * sin(around));
        mesh->points[vertex] = vec3_add(vec3_of(sphere), vec3_scale(radial, sphere[3]));
    }
    for (int cell = 0; cell < SPHERE_CELLS; cell++) {
        int parallel = cell / MERIDIANS, meridian = cell % MERIDIANS;
        GlobalIndex quad[] = {
            sphere_vertex(parallel - 1, meridian), sphere_vertex(parallel - 1, meridian + 1),
            sphere_vertex(parallel, meridian + 1), sphere_vertex(parallel, meridian)};
        for (int k = 0; k < 4; k++)
            if (quad[k] != quad[(k + 1) % 4])
                *corner++ = quad[k], sizes[cell]++;
    }
    return set_polygons(mesh, sizes, corners);
}

static Vec3 unit_normal(const double plane[6]) {
    return vec3_scale(vec3_of(plane + 3), 1 / vec3_length(vec3_of(plane + 3)));
}

static Status make_square(const double plane[6], double side, Mesh *mesh) {
    Vec3 normal = unit_normal(plane), u = vec3_perpendicular(normal), v = vec3_cross(normal, u);
    TRY(mesh_allocate(mesh, POLYGONS, 4, 1));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++) {
        GlobalIndex k = mesh->vertices.first + vertex;
        Vec3 offset = vec3_add(vec3_scale(u, k % 3 ? 1 : -1), vec3_scale(v, k / 2 ? 1 : -1));
        mesh->points[vertex] = vec3_add(vec3_of(plane), vec3_scale(offset, side / 2));
    }
    return set_polygons(mesh, (int64_t[]){4}, (GlobalIndex[]){0, 1, 2, 3});
}

static Status make_part(const Model *model, const AndiamoObstacle *obstacle, Mesh **part) {
    if (obstacle->shape == ANDIAMO_OBSTACLE_MESH)
        return mesh_twin(obstacle->mesh, part);
    TRY(mesh_create(model->domain.comm, obstacle->origin, part));
    return obstacle->shape == ANDIAMO_OBSTACLE_SPHERE
               ? make_sphere(obstacle->sphere, *part)
               : make_square(obstacle->plane, square_side * model->scale, *part);
}

static Status join_parts(const Model *model, Mesh **parts, Mesh **joined) {
    double *indices = NULL, *unbounded = NULL;
    for (int i = 0; i < model->obstacle_count; i++)
        TRY(make_part(model, &model->obstacles[i], &parts[i]));
    TRY(mesh_join("the obstacles", model->obstacle_count, parts, joined));
    TRY(mesh_field(*joined, OBSTACLE_FIELD, ON_VERTICES, &indices));
    TRY(mesh_field(*joined, UNBOUNDED_FIELD, ON_VERTICES, &unbounded));
    GlobalIndex end = parts[0]->vertices.total;
    for (LocalIndex vertex = 0, part = 0; vertex < (*joined)->vertices.count; vertex++) {
        while ((*joined)->vertices.first + vertex >= end)
            end += parts[++part]->vertices.total;
        indices[vertex] = part;
        unbounded[vertex] = model->obstacles[part].shape == ANDIAMO_OBSTACLE_PLANE;
    }
    return ANDIAMO_OK;
}

Status obstacle_mesh_create(const Model *model, ObstacleMesh *obstacles) {
    SCRATCH(scratch);
    const Domain *domain = &model->domain;
    *obstacles = (ObstacleMesh){model, .centre = box_centre(bounds_over_ranks(
                                           domain->comm, domain->points, domain->owned_count))};
    Mesh **parts = NEW_ZEROED(&scratch, Mesh *, model->obstacle_count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    Status status = join_parts(model, parts, &obstacles->mesh);
    for (int i = 0; i < model->obstacle_count; i++) {
        andiamo_mesh_free(parts[i]);
        obstacles->moves |= model->dynamics && !motion_is_still(&model->obstacles[i].motion);
    }
    TRY(status);
    Mesh *mesh = obstacles->mesh;
    obstacles->rest = mesh->points;
    mesh->points = NEW(&mesh->memory, Vec3, mesh->vertices.count);
    TRY_COLLECTIVE(domain->comm, pool_status(&mesh->memory));
    obstacle_mesh_place(obstacles, 0, mesh->points);
    return ANDIAMO_OK;
}

/* The shift within a plane that keeps its square beside the bodies. */
static Vec3 shift_of_square(const AndiamoObstacle *obstacle, Vec3 centre, double time) {
    AndiamoMotion turn = {0};
    for (int k = 0; k < 4; k++)
        turn.spin[k] = obstacle->motion.spin[k];
    Vec3 normal = motion_apply(&turn, unit_normal(obstacle->plane), time);
    Vec3 offset = vec3_sub(centre, motion_apply(&obstacle->motion, vec3_of(obstacle->plane), time));
    return vec3_sub(offset, vec3_scale(normal, vec3_dot(offset, normal)));
}

void obstacle_mesh_place(const ObstacleMesh *obstacles, double time, Vec3 *points) {
    const double *indices = mesh_find_field(obstacles->mesh, OBSTACLE_FIELD, ON_VERTICES);
    for (LocalIndex vertex = 0; vertex < obstacles->mesh->vertices.count; vertex++) {
        const AndiamoObstacle *obstacle = &obstacles->model->obstacles[(int)indices[vertex]];
        points[vertex] = motion_apply(&obstacle->motion, obstacles->rest[vertex], time);
        if (obstacle->shape == ANDIAMO_OBSTACLE_PLANE)
            points[vertex] =
                vec3_add(points[vertex], shift_of_square(obstacle, obstacles->centre, time));
    }
}

void obstacle_mesh_release(ObstacleMesh *obstacles) {
    andiamo_mesh_free(obstacles->mesh);
    *obstacles = (ObstacleMesh){0};
}

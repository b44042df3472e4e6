/* Obstacles as surfaces that move. A sphere is a vertex with a radius. */
#include "model/contact/internal.h"

#include "base/ranks.h"
#include "model/motion.h"

#include <float.h>

typedef struct Lists {
    Pool *pool;
    List vertices, facets, planes;
    SweptVertex common;
} Lists;

static void add_vertex(Lists *lists, Vec3 point, GlobalIndex index) {
    SweptVertex vertex = lists->common;
    vertex.rest = point;
    vertex.number = -1 - index;
    APPEND(lists->pool, &lists->vertices, SweptVertex, vertex);
}

static Status add_mesh(Lists *lists, const Mesh *mesh) {
    SCOPED(domain_release) Domain domain = {0};
    TRY(domain_create(mesh, NULL, &domain));
    TRY_COLLECTIVE(mesh->comm, list_facets(lists->pool, &domain, NULL,
                                           (LocalIndex)lists->vertices.count, &lists->facets));
    for (LocalIndex vertex = 0; vertex < domain_vertex_count(&domain); vertex++)
        add_vertex(lists, domain.points[vertex], domain.file_indices[vertex]);
    return ANDIAMO_OK;
}

static void add_plane(Lists *lists, const double plane[6]) {
    Vec3 point = vec3_of(plane), normal = vec3_of(plane + 3);
    normal = vec3_scale(normal, 1 / vec3_length(normal));
    Vec3 side = vec3_perpendicular(normal);
    APPEND(lists->pool, &lists->planes, LocalIndex, (LocalIndex)lists->vertices.count);
    add_vertex(lists, point, 0);
    add_vertex(lists, vec3_add(point, side), 1);
    add_vertex(lists, vec3_add(point, vec3_cross(normal, side)), 2);
}

static void add_sphere(Lists *lists, const double sphere[4]) {
    LocalIndex centre = (LocalIndex)lists->vertices.count;
    lists->common.radius = sphere[3];
    add_vertex(lists, vec3_of(sphere), 0);
    APPEND(lists->pool, &lists->facets, Facet,
           ((Facet){{centre, centre, centre}, FACET_CORNER, -1}));
}

Status obstacles_create(Pool *pool, MPI_Comm comm, double reach, MovingObstacles *obstacles) {
    Lists lists = {.pool = pool};
    for (int i = 0; i < obstacles->count; i++) {
        const AndiamoObstacle *given = &obstacles->given[i];
        lists.common = (SweptVertex){.reach = reach, .object = -1 - i};
        if (given->shape == ANDIAMO_OBSTACLE_MESH)
            TRY(add_mesh(&lists, given->mesh));
        else if (given->shape == ANDIAMO_OBSTACLE_PLANE)
            add_plane(&lists, given->plane);
        else if (rank_of(comm) == 0)
            add_sphere(&lists, given->sphere);
    }
    TRY_COLLECTIVE(comm, pool_status(pool));
    obstacles->surfaces =
        (Surfaces){(LocalIndex)lists.facets.count, lists.facets.items, lists.vertices.items};
    obstacles->vertex_count = (LocalIndex)lists.vertices.count;
    obstacles->plane_count = (int)lists.planes.count;
    obstacles->planes = lists.planes.items;
    obstacles_move(obstacles, 0, 0);
    return ANDIAMO_OK;
}

void obstacles_move(MovingObstacles *obstacles, double from, double to) {
#pragma omp parallel for schedule(static)
    for (LocalIndex i = 0; i < obstacles->vertex_count; i++) {
        SweptVertex *vertex = &obstacles->surfaces.vertices[i];
        const AndiamoMotion *motion = &obstacles->given[-1 - vertex->object].motion;
        vertex->from = motion_apply(motion, vertex->rest, from);
        vertex->to = motion_apply(motion, vertex->rest, to);
        set_vector_attribute(vertex, PREVIOUS, vertex->from);
    }
}

void obstacles_hold(MovingObstacles *obstacles) {
    for (LocalIndex i = 0; i < obstacles->vertex_count; i++) {
        SweptVertex *vertex = &obstacles->surfaces.vertices[i];
        set_vector_attribute(vertex, PREVIOUS,
                             vec3_sub(vertex->from, vec3_sub(vertex->to, vertex->from)));
        vertex->to = vertex->from;
    }
}

typedef struct Plane {
    Vec3 point, u, v, normal;
} Plane;

static Plane plane_through(Vec3 a, Vec3 b, Vec3 c) {
    Vec3 u = vec3_sub(b, a), v = vec3_sub(c, a), normal = vec3_cross(u, v);
    return (Plane){a, u, v, vec3_scale(normal, 1 / fmax(vec3_length(normal), DBL_MIN))};
}

static double height_over(const Plane *plane, Vec3 point) {
    return vec3_dot(plane->normal, vec3_sub(point, plane->point));
}

/* Heights count as linear in time, which is exact unless the plane turns. A vertex may start on the
 * plane, and a fixed one may stay there. */
void add_plane_pairs(Pool *pool, const Contact *contact, List *pairs) {
    for (int i = 0; i < contact->obstacles.plane_count; i++) {
        const SweptVertex *p = &contact->obstacles.surfaces.vertices[contact->obstacles.planes[i]];
        Plane from = plane_through(p[0].from, p[1].from, p[2].from),
              to = plane_through(p[0].to, p[1].to, p[2].to),
              rest = plane_through(p[0].rest, p[1].rest, p[2].rest);
        for (LocalIndex vertex = 0; vertex < contact->model->domain.owned_count; vertex++) {
            const SweptVertex *v = &contact->bodies.vertices[vertex];
            double last = height_over(&to, v->to), first = height_over(&from, v->from);
            if (last >= v->reach + p->reach)
                continue;
            Vec3 offset = vec3_sub(v->to, to.point);
            double rounding = 64 * DBL_EPSILON * (vec3_length(v->to) + vec3_length(to.point));
            double floor =
                first > rounding ? fmin(first / 2, contact_clearance(contact)) : -rounding;
            double time = last >= floor ? 1 : first > floor ? (first - floor) / (first - last) : 0;
            double s = vec3_dot(offset, to.u), t = vec3_dot(offset, to.v);
            APPEND(pool, pairs, Pair,
                   ((Pair){{v, p, p + 1, p + 2},
                           {-1, -1},
                           VERTEX_FACE,
                           true,
                           time,
                           first,
                           height_over(&rest, v->rest),
                           first + time * (last - first),
                           {1, s + t - 1, -s, -t},
                           to.normal}));
        }
    }
}

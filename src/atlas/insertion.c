#include "atlas/insertion.h"

#include "atlas/element.h"
#include "atlas/hierarchy.h"

enum {
    MOST_HALVINGS = 60,
    MOST_STEPS = 12,
    BACKTRACKS = 8
};

/* Steps go on while they gain this share of the energy. */
static const double least_gain = 0.01;

/* The triangles at a vertex. It is the first point, and its neighbours follow. */
typedef struct Star {
    Ring ring;
    Element elements[MAX_RING];
    Vec2 x[MAX_RING + 1];
    double energy;
} Star;

static bool is_open(const Star *star) {
    return star->ring.count > star->ring.triangle_count;
}

static bool find_star(const Halfedges *mesh, LocalIndex vertex, Star *star) {
    Ring *ring = &star->ring;
    Vec3 points[MAX_RING + 1];
    if (!find_ring(mesh, vertex, ring))
        return false;
    points[0] = mesh->points[vertex], star->x[0] = mesh->flat[vertex];
    for (int i = 0; i < ring->count; i++)
        points[i + 1] = mesh->points[ring->vertices[i]],
                   star->x[i + 1] = mesh->flat[ring->vertices[i]];
    for (int i = 0; i < ring->triangle_count; i++)
        star->elements[i] =
            thickened(element_of(points, (LocalIndex[]){0, i + 1, (i + 1) % ring->count + 1},
                                 mesh->mean_edge_length),
                      mesh->least_thickness);
    star->energy = INFINITY;
    return true;
}

/* Moves the vertex there if that is better. */
static bool try_place(Star *star, Vec2 place) {
    Vec2 before = star->x[0];
    double energy = 0;
    star->x[0] = place;
    for (int i = 0; i < star->ring.triangle_count; i++)
        energy += element_energy(&star->elements[i], star->x);
    if (!(energy < star->energy)) {
        star->x[0] = before;
        return false;
    }
    star->energy = energy;
    return true;
}

/* In one vertex, the squares of J are quadratic, and its determinant is linear. */
static Vec2 newton_step(const Star *star) {
    Vec2 gradient = {0, 0}, rows[2] = {{0, 0}, {0, 0}};
    for (int i = 0; i < star->ring.triangle_count; i++) {
        const Element *element = &star->elements[i];
        Jacobian j = jacobian_of(element, star->x);
        Vec2 hat = element->hats[0];
        Vec2 of_squares = (j.columns[0] * hat[0] + j.columns[1] * hat[1]) * 2;
        Vec2 of_determinant = vec2_left(j.columns[0] * hat[1] - j.columns[1] * hat[0]);
        double inverse = 1 / j.determinant, factor = element->area * (1 + inverse * inverse);
        double slope = -2 * element->area * inverse * inverse * inverse;
        Vec2 mixed = (of_squares - of_determinant * (1.5 * j.squares * inverse)) * slope;
        gradient += of_squares * factor + of_determinant * (slope * j.squares);
        for (int k = 0; k < 2; k++) {
            rows[k] += mixed * of_determinant[k] + of_determinant * mixed[k];
            rows[k][k] += 2 * factor * vec2_dot(hat, hat);
        }
    }
    double determinant = vec2_cross(rows[0], rows[1]);
    if (!(determinant > 0))
        return -gradient / (fabs(rows[0][0]) + fabs(rows[1][1]));
    return (Vec2){vec2_cross(rows[1], gradient), vec2_cross(gradient, rows[0])} / determinant;
}

/* A vertex on the boundary stays inside the line between its two neighbours there. */
static bool descend(Star *star) {
    Vec2 from = star->x[0], step = newton_step(star), last = star->x[star->ring.count];
    for (int backtrack = 0; backtrack < BACKTRACKS; backtrack++, step /= 2)
        if ((!is_open(star) || doubled_area(from + step, last, star->x[1]) >= 0) &&
            try_place(star, from + step))
            return true;
    return false;
}

/* Floater's weights, which are exact where the surface is flat and the map is linear. */
static Vec2 mean_value_place(const Star *star) {
    Vec2 sum = {0, 0};
    double total = 0;
    for (int i = 0; i < star->ring.count; i++) {
        const Element *element = &star->elements[i];
        /* A side is as long as twice the area times the slope of the hat across from it. */
        double slopes[2] = {vec2_length(element->hats[2]), vec2_length(element->hats[1])};
        double tangent = (slopes[0] * slopes[1] + vec2_dot(element->hats[1], element->hats[2])) *
                         2 * element->area;
        for (int k = 0; k < 2; k++) {
            double weight = tangent / (element->area * slopes[k]);
            sum += (star->x[element->vertices[k + 1]] - star->x[1]) * weight, total += weight;
        }
    }
    return star->x[1] + sum / total;
}

static Vec2 place_on_edge(const Halfedges *mesh, LocalIndex vertex, const Star *star) {
    const Ring *ring = &star->ring;
    double first = distance_between(mesh, vertex, ring->vertices[0]);
    double last = distance_between(mesh, vertex, ring->vertices[ring->count - 1]);
    return star->x[1] + (star->x[ring->count] - star->x[1]) * (first / (first + last));
}

/* Near enough to the neighbour, the bisector of the wedge that the vertex takes over is valid. */
static void search_bisector(Star *star, LocalIndex neighbour) {
    const Ring *ring = &star->ring;
    int at = 0;
    while (ring->vertices[at] != neighbour)
        at++;
    Vec2 origin = star->x[at + 1];
    Vec2 first = star->x[(at + 1) % ring->count + 1] - origin;
    Vec2 last = star->x[(at + ring->count - 1) % ring->count + 1] - origin;
    Vec2 step = vec2_unit(vec2_left(vec2_unit(first) - vec2_unit(last))) *
                fmin(vec2_length(first), vec2_length(last));
    double known = star->energy;
    Vec2 best = star->x[0];
    star->energy = INFINITY;
    for (int halving = 0; halving < MOST_HALVINGS; halving++, step /= 2)
        if (!try_place(star, origin + step) && star->energy < INFINITY)
            break;
    if (known < star->energy)
        star->energy = known, star->x[0] = best;
}

bool insert_vertex(Halfedges *mesh, LocalIndex vertex, LocalIndex neighbour) {
    Star star;
    if (!find_star(mesh, vertex, &star))
        return false;
    try_place(&star, is_open(&star) ? place_on_edge(mesh, vertex, &star) : mean_value_place(&star));
    if (is_open(&star) || star.energy == INFINITY)
        search_bisector(&star, neighbour);
    for (int step = 0; step < MOST_STEPS && star.energy < INFINITY; step++) {
        double before = star.energy;
        if (!descend(&star) || before - star.energy < least_gain * before)
            break;
    }
    mesh->flat[vertex] = star.x[0];
    return star.energy < INFINITY;
}

void relax_vertex(Halfedges *mesh, LocalIndex vertex) {
    Star star;
    if (find_star(mesh, vertex, &star) && !is_open(&star) && try_place(&star, star.x[0]) &&
        descend(&star))
        mesh->flat[vertex] = star.x[0];
}

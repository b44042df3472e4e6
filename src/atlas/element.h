/* One triangle's symmetric Dirichlet energy, times its area: terms/dirichlet.c for a mesh that is
 * on one rank and keeps changing. */
#pragma once

#include "atlas/halfedges.h"
#include "mesh/simplex.h"

typedef struct Element {
    LocalIndex vertices[3];
    double area;
    Vec2 hats[3]; /* The gradients of the hat functions, in a frame of the triangle's own. */
} Element;

static inline Element element_of(const Vec3 *points, const LocalIndex vertices[3],
                                 double mean_edge_length) {
    Simplex rest = surface_simplex_of(points, vertices, mean_edge_length);
    Vec2 second = {rest.gradients[0].x, rest.gradients[0].y};
    Vec2 third = {rest.gradients[1].x, rest.gradients[1].y};
    return (Element){
        {vertices[0], vertices[1], vertices[2]}, rest.measure, {-second - third, second, third}};
}

/* Its height over its longest side, which runs along the frame's x. */
static inline double thickness_of(const Element *element) {
    double slope = LARGER(fabs(element->hats[1][0]), fabs(element->hats[2][0]));
    return 2 * element->area * slope * slope;
}

static inline Element thickened(Element element, double least_thickness) {
    double factor = least_thickness / thickness_of(&element);
    if (factor <= 1)
        return element;
    element.area *= factor;
    for (int k = 0; k < 3; k++)
        element.hats[k][1] /= factor;
    return element;
}

static inline Element element_at(const Halfedges *mesh, LocalIndex triangle) {
    return thickened(element_of(mesh->points, &mesh->origins[3 * triangle], mesh->mean_edge_length),
                     mesh->least_thickness);
}

typedef struct Jacobian {
    Vec2 columns[2];
    double squares, determinant;
} Jacobian;

static inline Jacobian jacobian_of(const Element *element, const Vec2 *x) {
    Vec2 a = x[element->vertices[1]] - x[element->vertices[0]];
    Vec2 b = x[element->vertices[2]] - x[element->vertices[0]];
    Vec2 first = a * element->hats[1][0] + b * element->hats[2][0];
    Vec2 second = a * element->hats[1][1] + b * element->hats[2][1];
    return (Jacobian){{first, second},
                      vec2_dot(first, first) + vec2_dot(second, second),
                      vec2_cross(a, b) / (2 * element->area)};
}

static inline double element_energy(const Element *element, const Vec2 *x) {
    Jacobian j = jacobian_of(element, x);
    return j.determinant > 0 ? element->area * j.squares * (1 + 1 / (j.determinant * j.determinant))
                             : INFINITY;
}

/* Returns the energy. */
static inline double element_gradient(const Element *element, const Vec2 *x, Vec2 gradient[3]) {
    Jacobian j = jacobian_of(element, x);
    double inverse = 1 / j.determinant, factor = element->area * (1 + inverse * inverse);
    double pressure = 2 * element->area * j.squares * inverse * inverse * inverse;
    Vec2 first = j.columns[0] * (2 * factor) + vec2_left(j.columns[1]) * pressure;
    Vec2 second = j.columns[1] * (2 * factor) - vec2_left(j.columns[0]) * pressure;
    for (int k = 0; k < 3; k++)
        gradient[k] = first * element->hats[k][0] + second * element->hats[k][1];
    return j.determinant > 0 ? factor * j.squares : INFINITY;
}

enum {
    MODES = 4
};

/* The projected Hessian is the sum of each mode times its own transpose: two stretches, a flip and
 * a twist (Smith, de Goes and Kim 2019). */
typedef struct Modes {
    Vec2 of[MODES][3];
} Modes;

/* Of the flip's stiffness. It keeps a chart from turning freely. */
#define LEAST_TWIST 1e-5

/* Without `prestressed`, turning costs next to nothing even where the triangle is stretched. */
static inline void element_modes(const Element *element, const Vec2 *x, bool prestressed,
                                 Modes *modes) {
    Jacobian j = jacobian_of(element, x);
    Vec2 turn = j.columns[0] - vec2_left(j.columns[1]);
    Vec2 mirror = j.columns[0] + vec2_left(j.columns[1]);
    double turn_size = vec2_length(turn), mirror_size = vec2_length(mirror);
    double a = (turn_size + mirror_size) / 2, b = j.determinant / a;
    turn /= turn_size;
    mirror = mirror_size > 0 ? mirror / mirror_size : turn;
    Vec2 u = vec2_unit(vec2_dot(turn, mirror) > 0 ? turn + mirror : vec2_left(turn - mirror));
    Vec2 v = {vec2_dot(u, turn), vec2_cross(turn, u)};

    double factor = 2 / (j.determinant * j.determinant * j.determinant);
    double flip = 2 + factor * (a * a + a * b + b * b);
    double twist = prestressed ? 2 - factor * (a * a - a * b + b * b) : 0;
    double sizes[MODES] = {2 + 6 / (a * a * a * a), 2 + 6 / (b * b * b * b), flip / 2,
                           LARGER(twist, LEAST_TWIST * flip) / 2};
    for (int mode = 0; mode < MODES; mode++)
        sizes[mode] = sqrt(element->area * sizes[mode]);
    for (int k = 0; k < 3; k++) {
        double along = vec2_dot(element->hats[k], v), across = vec2_cross(v, element->hats[k]);
        modes->of[0][k] = u * (sizes[0] * along);
        modes->of[1][k] = vec2_left(u) * (sizes[1] * across);
        modes->of[2][k] = (u * across + vec2_left(u) * along) * sizes[2];
        modes->of[3][k] = (u * across - vec2_left(u) * along) * sizes[3];
    }
}

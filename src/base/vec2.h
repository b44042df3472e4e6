/* Points and vectors in the plane, which take C's operators. A pool's doubles may be cast to them.
 */
#pragma once

#include <math.h>

typedef double Vec2 __attribute__((vector_size(16)));

static inline double vec2_dot(Vec2 a, Vec2 b) {
    return a[0] * b[0] + a[1] * b[1];
}

static inline double vec2_cross(Vec2 a, Vec2 b) {
    return a[0] * b[1] - a[1] * b[0];
}

static inline double vec2_length(Vec2 a) {
    return sqrt(vec2_dot(a, a));
}

static inline Vec2 vec2_unit(Vec2 a) {
    return a / vec2_length(a);
}

/* A quarter turn counterclockwise. */
static inline Vec2 vec2_left(Vec2 a) {
    return (Vec2){-a[1], a[0]};
}

/* As complex numbers: turns a by b's angle, and scales it by b's length. */
static inline Vec2 vec2_times(Vec2 a, Vec2 b) {
    return a * b[0] + vec2_left(a) * b[1];
}

static inline Vec2 vec2_min(Vec2 a, Vec2 b) {
    return (Vec2){a[0] < b[0] ? a[0] : b[0], a[1] < b[1] ? a[1] : b[1]};
}

static inline Vec2 vec2_max(Vec2 a, Vec2 b) {
    return (Vec2){a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1]};
}

/* Positive if the corners run counterclockwise. */
static inline double doubled_area(Vec2 a, Vec2 b, Vec2 c) {
    return vec2_cross(b - a, c - a);
}

/* To a point from the nearest one of a segment, which is at the share `along` of the way. */
static inline Vec2 offset_from_segment(Vec2 point, Vec2 from, Vec2 to, double *along) {
    Vec2 side = to - from;
    double share = vec2_dot(point - from, side) / vec2_dot(side, side);
    *along = share > 1 ? 1 : share > 0 ? share : 0;
    return point - from - side * *along;
}

typedef struct Rectangle {
    Vec2 low, high;
} Rectangle;

static inline Rectangle rectangle_empty(void) {
    return (Rectangle){{INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
}

static inline Rectangle rectangle_join(Rectangle a, Rectangle b) {
    return (Rectangle){vec2_min(a.low, b.low), vec2_max(a.high, b.high)};
}

static inline void rectangle_include(Rectangle *rectangle, Vec2 point) {
    *rectangle = rectangle_join(*rectangle, (Rectangle){point, point});
}

static inline double rectangle_area(Rectangle rectangle) {
    Vec2 size = rectangle.high - rectangle.low;
    return size[0] * size[1];
}

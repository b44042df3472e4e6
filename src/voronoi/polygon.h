/* Convex polygons in the plane. */
#pragma once

#include "base/index.h"

typedef double Vec2 __attribute__((vector_size(16), aligned(8)));

static inline double vec2_dot(Vec2 a, Vec2 b) {
    return a[0] * b[0] + a[1] * b[1];
}

static inline double vec2_cross(Vec2 a, Vec2 b) {
    return a[0] * b[1] - a[1] * b[0];
}

typedef struct Rectangle {
    Vec2 low, high;
} Rectangle;

static inline Rectangle rectangle_empty(void) {
    return (Rectangle){{__builtin_inf(), __builtin_inf()}, {-__builtin_inf(), -__builtin_inf()}};
}

static inline Rectangle rectangle_union(Rectangle a, Rectangle b) {
    return (Rectangle){{SMALLER(a.low[0], b.low[0]), SMALLER(a.low[1], b.low[1])},
                       {LARGER(a.high[0], b.high[0]), LARGER(a.high[1], b.high[1])}};
}

static inline bool rectangles_meet(Rectangle a, Rectangle b) {
    return a.low[0] <= b.high[0] && b.low[0] <= a.high[0] && a.low[1] <= b.high[1] &&
           b.low[1] <= a.high[1];
}

static inline double squared_distance(Rectangle box, Vec2 point) {
    Vec2 below = box.low - point, above = point - box.high;
    Vec2 gap = {LARGER(LARGER(below[0], above[0]), 0), LARGER(LARGER(below[1], above[1]), 0)};
    return vec2_dot(gap, gap);
}

/* Counterclockwise. */
typedef struct Polygon {
    Vec2 *corners, *spare;
    int count, capacity;
} Polygon;

/* Keeps the points p with normal · p <= offset. Returns whether there were others. */
static inline bool polygon_clip(Polygon *polygon, Vec2 normal, double offset) {
    bool cut = false;
    for (int k = 0; k < polygon->count; k++)
        cut |= vec2_dot(polygon->corners[k], normal) > offset;
    if (!cut)
        return false;
    int count = 0;
    Vec2 last = polygon->corners[polygon->count - 1];
    double last_excess = vec2_dot(last, normal) - offset;
    for (int k = 0; k < polygon->count && count + 2 <= polygon->capacity; k++) {
        Vec2 corner = polygon->corners[k];
        double excess = vec2_dot(corner, normal) - offset;
        if ((excess > 0) != (last_excess > 0))
            polygon->spare[count++] =
                last + (corner - last) * (last_excess / (last_excess - excess));
        if (excess <= 0)
            polygon->spare[count++] = corner;
        last = corner, last_excess = excess;
    }
    SWAP(polygon->corners, polygon->spare);
    polygon->count = count;
    return true;
}

static inline double polygon_area(const Vec2 *corners, int64_t count) {
    double doubled = 0;
    for (int64_t k = 2; k < count; k++)
        doubled += vec2_cross(corners[k - 1] - corners[0], corners[k] - corners[0]);
    return doubled / 2;
}

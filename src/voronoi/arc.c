#include "voronoi/arc.h"

#include <math.h>

/* Of the length of a thin set of points. */
static const double most_width = 0.1;

static Vec2 point_at(const Vec2 *points, size_t stride, int64_t i) {
    return *(const Vec2 *)((const char *)points + (size_t)i * stride);
}

/* The circle goes through the two ends, and the point that is farthest from their chord. */
Arc arc_around(const Vec2 *points, size_t stride, int64_t count, Rectangle bounds,
               double most_radius, bool only_thin) {
    Vec2 size = bounds.high - bounds.low, end = *points, apex = {0, 0};
    int axis = size[1] > size[0];
    Arc arc = {.origin = *points, .level = INFINITY, .box = rectangle_empty()};
    for (int64_t i = 0; i < count; i++) {
        Vec2 point = point_at(points, stride, i);
        arc.origin = point[axis] < arc.origin[axis] ? point : arc.origin;
        end = point[axis] > end[axis] ? point : end;
    }
    double chord = sqrt(vec2_dot(end - arc.origin, end - arc.origin));
    if (chord == 0)
        return arc;
    arc.along = (end - arc.origin) / chord;
    for (int64_t i = 0; i < count; i++) {
        Vec2 point = arc_turn(&arc, point_at(points, stride, i) - arc.origin);
        arc.box = rectangle_union(arc.box, (Rectangle){point, point});
        apex = fabs(point[1]) > fabs(apex[1]) ? point : apex;
    }
    if (only_thin && fabs(apex[1]) > most_width * chord)
        return arc;
    double rise = vec2_dot(apex, apex) - chord * apex[0];
    arc.slope = (Vec2){chord, fabs(rise) < 2 * most_radius * fabs(apex[1]) ? rise / apex[1] : 0};
    for (int64_t i = 0; i < count; i++) {
        Vec2 point = arc_turn(&arc, point_at(points, stride, i) - arc.origin);
        arc.level = fmin(arc.level, vec2_dot(point, point - arc.slope));
    }
    arc.exists = true;
    return arc;
}

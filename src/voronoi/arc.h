/* A bound on sites that lie along a curve. Around sites on one circle, a box always reaches inside
 * the circle, where all their cells have a corner, so no box could rule any of them out. */
#pragma once

#include "voronoi/polygon.h"

/* In the frame at `origin` whose first axis is `along`, each point q lies within `box`, and has
 * |q|² >= slope · q + level, which says that it is outside a circle. */
typedef struct Arc {
    bool exists; /* The points are worth such a bound. */
    Vec2 origin, along, slope;
    double level;
    Rectangle box;
} Arc;

/* The points are `stride` bytes apart, and within `bounds`. A circle of more than `most_radius`
 * would lose digits. With `only_thin`, points that fill an area get no arc. */
Arc arc_around(const Vec2 *points, size_t stride, int64_t count, Rectangle bounds,
               double most_radius, bool only_thin);

static inline Vec2 arc_turn(const Arc *arc, Vec2 vector) {
    return (Vec2){vec2_dot(arc->along, vector), vec2_cross(arc->along, vector)};
}

/* Whether a point of the arc may be nearer to site + corner than the site is, by more than `margin`
 * in squared distance. */
static inline bool arc_may_be_nearer(const Arc *arc, Vec2 site, Vec2 corner, double margin) {
    Vec2 origin = arc->origin - site, slope = arc->slope + 2 * arc_turn(arc, origin - corner);
    Vec2 low = slope * arc->box.low, high = slope * arc->box.high;
    return arc->level + vec2_dot(origin, origin - 2 * corner) + SMALLER(low[0], high[0]) +
               SMALLER(low[1], high[1]) <
           -margin;
}

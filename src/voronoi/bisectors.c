/* A half-plane d · p <= 1 is dual to the point d, and the sides of an intersection are the corners
 * of the duals' convex hull. */
#include "voronoi/bisectors.h"

#include <math.h>
#include <stdlib.h>

static int compare_points(const void *left, const void *right) {
    Vec2 a = *(const Vec2 *)left, b = *(const Vec2 *)right;
    int axis = a[0] == b[0];
    return (a[axis] > b[axis]) - (a[axis] < b[axis]);
}

/* Andrew's monotone chain: counterclockwise, with the first corner again after the last. */
static int find_hull(Vec2 *points, int count, Vec2 *hull) {
    int size = 0;
    qsort(points, (size_t)count, sizeof *points, compare_points);
    for (int step = 0, settled = 1; step < 2 * count - 1; step++) {
        Vec2 point = points[step < count ? step : 2 * count - 2 - step];
        settled = step == count ? size : settled;
        while (size > settled &&
               vec2_cross(hull[size - 1] - hull[size - 2], point - hull[size - 1]) <= 0)
            size--;
        hull[size++] = point;
    }
    return size - 1;
}

void intersect_bisectors(Vec2 *neighbours, int count, Rectangle bounds, Polygon *cell) {
    static const Vec2 axes[BISECTOR_SPARES] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    const double sides[BISECTOR_SPARES] = {bounds.high[0], bounds.high[1], -bounds.low[0],
                                           -bounds.low[1]};
    /* The origin may be on a side of the bounds, which then has no dual; a larger square has. */
    double far = 2 * fmax(fmax(sides[0], sides[1]), fmax(sides[2], sides[3]));
    for (int i = 0; i < count; i++)
        neighbours[i] *= 2 / vec2_dot(neighbours[i], neighbours[i]);
    for (int k = 0; k < BISECTOR_SPARES; k++)
        neighbours[count++] = axes[k] / far;
    const Vec2 *hull = cell->spare;
    cell->count = find_hull(neighbours, count, cell->spare);
    for (int k = 0; k < cell->count; k++) {
        Vec2 step = hull[k + 1] - hull[k];
        cell->corners[k] = (Vec2){step[1], -step[0]} / vec2_cross(hull[k], step);
    }
    for (int k = 0; k < BISECTOR_SPARES; k++)
        polygon_clip(cell, axes[k], sides[k]);
}

/* Cuts a polygon of 3 to MAX_CELL_SIZE corners into two fewer triangles, which turn as it does. */
#pragma once

#include "base/vec3.h"

/* A triangle, as places among its polygon's corners. */
typedef int Places[3];

/* Twice the area, along the normal of the plane in which the polygon looks largest. */
Vec3 polygon_normal(const Vec3 *corners, int size);

/* Whether no side turns backwards about the point, seen along the polygon's normal. A fan around
 * such a point covers the polygon once. */
bool polygon_is_seen_from(const Vec3 *corners, int size, Vec3 point);

/* The fan around the first corner. */
void triangulate_as_fan(int size, Places *triangles);

/* That fan wherever it is valid, as in every convex polygon. Otherwise the constrained Delaunay
 * triangulation, seen along the normal. False if the polygon crosses itself in that view; the
 * triangles then span its outline, but overlap. */
bool triangulate_polygon(const Vec3 *corners, int size, Places *triangles);

/* For a polygon in the plane of x and y: cuts off the first ear, again and again, from the second
 * corner on. Triangles may have no area. False as above. */
bool clip_ears(const Vec3 *corners, int size, Places *triangles);

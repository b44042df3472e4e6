#include "collision/narrow_phase.h"

#include <float.h>

bool segment_crosses_triangle(const Vec3 segment[2], const Vec3 triangle[3], Vec3 *place) {
    Vec3 u = vec3_sub(triangle[1], triangle[0]), v = vec3_sub(triangle[2], triangle[0]);
    Vec3 normal = vec3_cross(u, v);
    double heights[2];
    for (int end = 0; end < 2; end++) {
        Vec3 offset = vec3_sub(segment[end], triangle[0]);
        heights[end] = vec3_dot(normal, offset);
        double rounding = 8 * DBL_EPSILON * vec3_length(u) * vec3_length(v) * vec3_length(offset);
        if (fabs(heights[end]) <= rounding)
            return false;
    }
    if ((heights[0] > 0) == (heights[1] > 0))
        return false;
    *place = vec3_add(segment[0], vec3_scale(vec3_sub(segment[1], segment[0]),
                                             heights[0] / (heights[0] - heights[1])));
    for (int k = 0; k < 3; k++) {
        Vec3 side = vec3_sub(triangle[(k + 1) % 3], triangle[k]);
        if (vec3_dot(normal, vec3_cross(side, vec3_sub(*place, triangle[k]))) < 0)
            return false;
    }
    return true;
}

#include "mesh/face.h"

#include "base/eigen.h"

/* Positions are relative to the first vertex, which keeps their digits far from the origin. */
static Vec3 corner_at(const Vec3 *points, const LocalIndex *corners, int k) {
    return vec3_sub(points[corners[k]], points[corners[0]]);
}

Vec3 face_area_vector(const Vec3 *points, const LocalIndex *corners, int count) {
    Vec3 sum = vec3(0, 0, 0);
    for (int k = 2; k < count; k++)
        sum = vec3_add(
            sum, vec3_cross(corner_at(points, corners, k - 1), corner_at(points, corners, k)));
    return vec3_scale(sum, 0.5);
}

FaceFit face_fit_plane(const Vec3 *points, const LocalIndex *corners, int count) {
    Vec3 centre = vec3(0, 0, 0);
    double moments[9] = {0}, values[3], axes[9], radius = 0, squares = 0, low = 0, high = 0;
    for (int k = 1; k < count; k++)
        centre = vec3_add(centre, vec3_scale(corner_at(points, corners, k), 1.0 / count));
    for (int k = 0; k < count; k++) {
        Vec3 offset = vec3_sub(corner_at(points, corners, k), centre);
        radius += vec3_length(offset) / count;
        for (int i = 0; i < 9; i++)
            moments[i] += offset.at[i / 3] * offset.at[i % 3];
    }
    symmetric_eigen(3, moments, values, axes);
    for (int k = 0; k < count; k++) {
        double height = vec3_dot(vec3_sub(corner_at(points, corners, k), centre), vec3_of(axes));
        squares += height * height;
        low = fmin(low, height), high = fmax(high, height);
    }
    return (FaceFit){radius, sqrt(squares), high - low};
}

double face_flatness(const Vec3 *points, const LocalIndex *corners, int count) {
    if (count < 4)
        return 0;
    if (count > 4) {
        FaceFit fit = face_fit_plane(points, corners, count);
        return fit.radius > 0 ? fit.spread / (2 * fit.radius) : 0;
    }
    Vec3 side = corner_at(points, corners, 1), first = corner_at(points, corners, 2);
    Vec3 second = vec3_sub(corner_at(points, corners, 3), side), normal = vec3_cross(first, second);
    double divisor = vec3_length(normal) * (vec3_length(first) + vec3_length(second)) / 2;
    return divisor > 0 ? fabs(vec3_dot(side, normal)) / divisor : 0; /* Parallels share a plane. */
}

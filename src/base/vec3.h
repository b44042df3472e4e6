/* Points and vectors in space. */
#pragma once

#include <math.h>
#include <stdbool.h>

typedef union Vec3 {
    struct {
        double x, y, z;
    };
    double at[3];
} Vec3;

static inline Vec3 vec3(double x, double y, double z) {
    return (Vec3){.at = {x, y, z}};
}

static inline Vec3 vec3_of(const double values[3]) {
    return vec3(values[0], values[1], values[2]);
}

static inline Vec3 vec3_add(Vec3 a, Vec3 b) {
    return vec3(a.x + b.x, a.y + b.y, a.z + b.z);
}

static inline Vec3 vec3_sub(Vec3 a, Vec3 b) {
    return vec3(a.x - b.x, a.y - b.y, a.z - b.z);
}

static inline Vec3 vec3_scale(Vec3 a, double factor) {
    return vec3(a.x * factor, a.y * factor, a.z * factor);
}

static inline double vec3_dot(Vec3 a, Vec3 b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline Vec3 vec3_cross(Vec3 a, Vec3 b) {
    return vec3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

static inline double vec3_length(Vec3 a) {
    return sqrt(vec3_dot(a, a));
}

/* Some unit vector at a right angle to the unit vector a. */
static inline Vec3 vec3_perpendicular(Vec3 a) {
    Vec3 side = vec3_cross(a, fabs(a.x) < 0.5 ? vec3(1, 0, 0) : vec3(0, 1, 0));
    return vec3_scale(side, 1 / vec3_length(side));
}

typedef struct Box {
    Vec3 low, high;
} Box;

static inline Box box_empty(void) {
    return (Box){vec3(INFINITY, INFINITY, INFINITY), vec3(-INFINITY, -INFINITY, -INFINITY)};
}

static inline void box_include(Box *box, Vec3 point) {
    for (int axis = 0; axis < 3; axis++) {
        double value = point.at[axis];
        box->low.at[axis] = value < box->low.at[axis] ? value : box->low.at[axis];
        box->high.at[axis] = value > box->high.at[axis] ? value : box->high.at[axis];
    }
}

static inline bool box_holds(const Box *box, Vec3 point) {
    return point.x >= box->low.x && point.y >= box->low.y && point.z >= box->low.z &&
           point.x <= box->high.x && point.y <= box->high.y && point.z <= box->high.z;
}

static inline Vec3 box_centre(Box box) {
    return vec3_scale(vec3_add(box.low, box.high), 0.5);
}

/* The diagonal; 1 for a box around a single point, so that it can always divide. */
static inline double box_scale(Box box) {
    double diagonal = vec3_length(vec3_sub(box.high, box.low));
    return diagonal > 0 && isfinite(diagonal) ? diagonal : 1;
}

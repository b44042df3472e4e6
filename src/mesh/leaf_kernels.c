/* Fills a leaf of a Surface, with one triangle in each lane. */
#include "base/lanes3.h"
#include "mesh/surface.h"

INLINE Lanes inverse_or_zero(Lanes value) {
    return choose(value > 1e-300, 1 / value, splat(0));
}

/* Renumbers the corners so that the longest side runs from the first to the second. */
INLINE void begin_at_longest(Lanes3 corners[3]) {
    Lanes lengths2[3];
    Lanes3 given[3] = {corners[0], corners[1], corners[2]};
    for (int k = 0; k < 3; k++) {
        Lanes3 side = sub3(given[(k + 1) % 3], given[k]);
        lengths2[k] = dot3(side, side);
    }
    Mask second = lengths2[1] > lengths2[0],
         third = lengths2[2] > lanes_max(lengths2[0], lengths2[1]);
    for (int k = 0; k < 3; k++)
        corners[k] =
            choose3(third, given[(k + 2) % 3], choose3(second, given[(k + 1) % 3], given[k]));
}

INLINE Box bound_corners(const Lanes3 corners[3]) {
    Box box;
    for (int axis = 0; axis < 3; axis++) {
        Lanes low = splat(INFINITY), high = splat(-INFINITY);
        for (int k = 0; k < 3; k++) {
            Lanes at = axis == 0 ? corners[k].x : axis == 1 ? corners[k].y : corners[k].z;
            low = lanes_min(low, at), high = lanes_max(high, at);
        }
        box.low.at[axis] = lanes_smallest(low)[0];
        box.high.at[axis] = -lanes_smallest(-high)[0];
    }
    return box;
}

INLINE void set_vector(Lanes *leaf, int first, Lanes3 vector) {
    leaf[first] = vector.x, leaf[first + 1] = vector.y, leaf[first + 2] = vector.z;
}

/* The longest side is the base, and any frame will do where a triangle has no area. */
static Box fill_leaf(const Triangle *triangles, const LocalIndex *indices, double *numbers) {
    Lanes3 corners[3] = {0};
    for (int lane = 0; lane < LANES; lane++)
        for (int k = 0; k < 3; k++)
            set_lane3(&corners[k], lane, triangles[indices[lane]].corners[k]);
    begin_at_longest(corners);
    Lanes3 side = sub3(corners[1], corners[0]), apex = sub3(corners[2], corners[0]);
    Lanes base = length3(side);
    Lanes3 u = choose3(base > 1e-150, scale3(side, 1 / base), splat3(vec3(1, 0, 0)));
    Lanes3 v = cross3(cross3(u, apex), u);
    Lanes height = length3(v), along = dot3(apex, u);
    v = choose3(height > 1e-14 * base + 1e-150, v, any_perpendicular3(u));
    v = scale3(v, 1 / length3(v));

    Lanes *leaf = (Lanes *)numbers;
    set_vector(leaf, LEAF_ORIGIN, corners[0]);
    set_vector(leaf, LEAF_U, u);
    set_vector(leaf, LEAF_V, v);
    set_vector(leaf, LEAF_NORMAL, cross3(u, v));
    leaf[LEAF_BASE] = base;
    leaf[LEAF_APEX_U] = along;
    leaf[LEAF_APEX_V] = height;
    leaf[LEAF_LEFT_INVERSE] = inverse_or_zero(along * along + height * height);
    leaf[LEAF_RIGHT_INVERSE] = inverse_or_zero((base - along) * (base - along) + height * height);
    return bound_corners(corners);
}

const LeafKernels SIMD_NAME(leaf_kernels) = {fill_leaf};

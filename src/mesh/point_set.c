#include "mesh/point_set.h"

#include <string.h>

uint64_t hash_point(Vec3 point) {
    uint64_t hash = 0;
    for (int axis = 0; axis < 3; axis++) {
        uint64_t bits = 0;
        memcpy(&bits, &(double){point.at[axis] + 0.0}, sizeof bits); /* The sum is never -0. */
        hash = mix_bits(hash + bits + GOLDEN_BITS);
    }
    return hash;
}

static int64_t *find_slot(const PointSet *set, const Vec3 *points, Vec3 point) {
    for (uint64_t place = hash_point(point);; place++) {
        int64_t *slot = &set->slots[place & (uint64_t)(set->capacity - 1)];
        if (*slot == 0 || (points[*slot - 1].x == point.x && points[*slot - 1].y == point.y &&
                           points[*slot - 1].z == point.z))
            return slot;
    }
}

int64_t point_set_add(PointSet *set, const Vec3 *points, int64_t index) {
    if (2 * set->count >= set->capacity) {
        PointSet larger = {set->pool, NULL, set->count, LARGER(4 * set->capacity, 1024)};
        larger.slots = NEW_ZEROED(set->pool, int64_t, larger.capacity);
        if (!larger.slots)
            return index;
        for (int64_t i = 0; i < set->capacity; i++)
            if (set->slots[i])
                *find_slot(&larger, points, points[set->slots[i] - 1]) = set->slots[i];
        pool_free(set->pool, set->slots);
        *set = larger;
    }
    int64_t *slot = find_slot(set, points, points[index]);
    if (*slot == 0)
        *slot = index + 1, set->count++;
    return *slot - 1;
}

int64_t point_set_find(const PointSet *set, const Vec3 *points, Vec3 point) {
    return set->count > 0 ? *find_slot(set, points, point) - 1 : -1;
}

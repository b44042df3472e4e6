/* Finds points that are exactly equal. */
#pragma once

#include "base/pool.h"
#include "base/vec3.h"

/* A hash table of indices into the caller's points. It starts zeroed, but for its pool. */
typedef struct PointSet {
    Pool *pool;
    int64_t *slots; /* Indices from 1. */
    int64_t count, capacity;
} PointSet;

uint64_t hash_point(Vec3 point);

/* Adds points[index], unless an equal one is there. Returns the index of the one in the set. */
int64_t point_set_add(PointSet *set, const Vec3 *points, int64_t index);

/* The index of the equal point in the set; -1 if there is none. */
int64_t point_set_find(const PointSet *set, const Vec3 *points, Vec3 point);

/* What an OBJ file holds beside positions and faces, for an OBJ result to get back. Meshes and
 * domains with the same cells share one. */
#pragma once

#include "base/pool.h"

enum {
    MAX_STATEMENT_BYTES = 4096,
    POLYLINE_JOINT = -1 /* Marks the two corners at which the segments of one polyline meet. */
};

/* A group, an object, a material or the like, which comes before a cell. */
typedef struct Statement {
    GlobalIndex cell;
    int64_t end; /* Of its line in the text. */
} Statement;

typedef struct ObjAttributes {
    Pool memory;
    int extra_owners;
    /* In slabs. A Vec3 has NaN for what its line leaves out; a corner's index counts from 1, with 0
     * for none, or is POLYLINE_JOINT. Both may be empty. */
    List texture_points, corner_textures;
    List statements, text; /* Whole, on every rank. */
} ObjAttributes;

/* NULL, with the pool marked, if there is no memory. Takes over the pool. */
static inline ObjAttributes *obj_attributes_create(Pool *pool, ObjAttributes lists) {
    ObjAttributes *obj_attributes = NEW(pool, ObjAttributes, 1);
    if (obj_attributes) {
        *obj_attributes = lists;
        pool_adopt(&obj_attributes->memory, pool);
    }
    return obj_attributes;
}

/* Both accept NULL. */
static inline ObjAttributes *obj_attributes_retain(ObjAttributes *obj_attributes) {
    if (obj_attributes)
        obj_attributes->extra_owners++;
    return obj_attributes;
}

static inline void obj_attributes_release(ObjAttributes *obj_attributes) {
    if (obj_attributes && obj_attributes->extra_owners-- == 0)
        pool_release(&obj_attributes->memory);
}

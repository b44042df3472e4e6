/* What an OBJ file holds beside positions and faces, for an OBJ result to get back. Meshes and
 * domains with the same cells share one. */
#pragma once

#include "base/pool.h"

enum {
    MAX_STATEMENT_BYTES = 4096
};

/* A group, an object, a material or the like, which comes before a cell. */
typedef struct Statement {
    GlobalIndex cell;
    int64_t end; /* Of its line in the text. */
} Statement;

typedef struct Dressing {
    Pool memory;
    int extra_owners;
    /* In slabs. A Vec3 has NaN for what its line leaves out; a corner's index counts from 1, with 0
     * for none. Both may be empty. */
    List texture_points, corner_textures;
    List statements, text; /* Whole, on every rank. */
} Dressing;

/* NULL, with the pool marked, if there is no memory. Takes over the pool. */
static inline Dressing *dressing_create(Pool *pool, Dressing lists) {
    Dressing *dressing = NEW(pool, Dressing, 1);
    if (dressing) {
        *dressing = lists;
        pool_adopt(&dressing->memory, pool);
    }
    return dressing;
}

/* Both accept NULL. */
static inline Dressing *dressing_retain(Dressing *dressing) {
    if (dressing)
        dressing->extra_owners++;
    return dressing;
}

static inline void dressing_release(Dressing *dressing) {
    if (dressing && dressing->extra_owners-- == 0)
        pool_release(&dressing->memory);
}

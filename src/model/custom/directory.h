/* Finds the ranks that hold a vertex or a cell, from its file index. Making a directory costs as
 * much as the mesh, and asking it as much as the question. All collective. */
#pragma once

#include "base/pool.h"
#include "base/slab.h"
#include "base/vec3.h"

typedef struct Directory {
    const Slab *slab; /* NULL until it is made. */
    int64_t *start;   /* Into holders, for each item of this rank's piece of the slab. */
    struct Holder *holders;
} Directory;

typedef struct Listed {
    int64_t index; /* Local, once it has arrived. */
    Vec3 point;
} Listed;

/* file_indices are those of the items that this rank holds, by their local indices. */
Status directory_create(Pool *pool, const Slab *slab, const GlobalIndex *file_indices,
                        LocalIndex count, Directory *directory);

/* Sends each listed item, and its point unless there are none, to every rank that holds it. */
Status directory_send(Pool *pool, const Directory *directory, const GlobalIndex *indices,
                      const Vec3 *points, int64_t count, List *received);

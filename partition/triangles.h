/* A domain's polygons as triangles. All functions are local. */
#pragma once

#include "partition/domain.h"

/* The vertices of a polygon's triangles, as triangulate_polygon cuts it at rest. Returns their
 * count, which is two less than its size, or 0 for another kind of cell. */
int triangulate_cell(const Domain *domain, LocalIndex cell, LocalIndex (*triangles)[3]);

/* At rest: the area of those triangles, the length of a line, or the volume of a tetrahedron. */
double cell_measure(const Domain *domain, LocalIndex cell);

/* Those with an owned vertex or in a cell at home, and with no vertex twice. */
typedef struct Triangles {
    LocalIndex count;
    LocalIndex (*corners)[3];
    LocalIndex *cells; /* -1 away from the cell's home. */
} Triangles;

/* Cells that are -1 in `cells`, which may be NULL, are left out. */
Status triangles_create(Pool *pool, const Domain *domain, const LocalIndex *cells,
                        Triangles *triangles);

/* A triangle, seen from a side whose lower-numbered end this rank owns. */
typedef struct Wing {
    LocalIndex low, high, tip;
    bool ascends; /* Whether the triangle runs from low to high. */
} Wing;

/* Sorted, so that the wings of an edge are together. A repeated triangle counts once. */
Status wings_create(Pool *pool, const Domain *domain, const Triangles *triangles, List *wings);

/* How many wings the edge has whose first is at `first`. */
static inline int64_t wing_count(const List *wings, int64_t first) {
    const Wing *all = wings->items;
    int64_t end = first + 1;
    while (end < wings->count && all[end].low == all[first].low && all[end].high == all[first].high)
        end++;
    return end - first;
}

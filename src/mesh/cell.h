/* The kinds of cell. */
#pragma once

typedef enum CellKind {
    POLYGONS,
    TETRAHEDRA
} CellKind;

/* This is also the number of its edges that meet in a corner. */
static inline int cell_dimension(CellKind kind) {
    return kind == TETRAHEDRA ? 3 : 2;
}

/* The corner at the far end of edge i at corner k: the next, the previous, or the opposite one. */
static inline int neighbour_corner(int size, int k, int i) {
    return i == 0 ? (k + 1 < size ? k + 1 : 0) : i == 1 ? (k > 0 ? k : size) - 1 : k ^ 2;
}

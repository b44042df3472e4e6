/* The kinds of cell. */
#pragma once

#include "andiamo/mesh.h"

typedef enum CellKind {
    POLYGONS = ANDIAMO_CELL_POLYGON,
    TETRAHEDRA = ANDIAMO_CELL_TETRAHEDRON,
    LINES = ANDIAMO_CELL_LINE
} CellKind;

/* A set of kinds, with a bit for each. */
typedef unsigned CellKinds;

enum {
    WITH_POLYGONS = 1 << POLYGONS,
    WITH_TETRAHEDRA = 1 << TETRAHEDRA,
    WITH_LINES = 1 << LINES
};

static inline bool has_kind(CellKinds kinds, CellKind kind) {
    return kinds >> kind & 1;
}

static inline bool is_mixed(CellKinds kinds) {
    return (kinds & (kinds - 1)) != 0;
}

static inline const char *cell_kind_name(CellKind kind) {
    return kind == LINES ? "lines" : kind == POLYGONS ? "polygons" : "tetrahedra";
}

/* This is also the number of its edges that meet in a corner. */
static inline int cell_dimension(CellKind kind) {
    return kind == LINES ? 1 : kind == POLYGONS ? 2 : 3;
}

/* The corner at the far end of edge i at corner k: the next, the previous, or the opposite one. */
static inline int neighbour_corner(int size, int k, int i) {
    return i == 0 ? (k + 1 < size ? k + 1 : 0) : i == 1 ? (k > 0 ? k : size) - 1 : k ^ 2;
}

/* VTK's types of cell, which its XML and HDF5 formats share. */
#pragma once

#include "mesh/mesh.h"

enum {
    VTK_EMPTY = 0,
    VTK_POLY_VERTEX = 2,
    VTK_LINE,
    VTK_POLY_LINE,
    VTK_TRIANGLE,
    VTK_STRIP,
    VTK_POLYGON,
    VTK_PIXEL,
    VTK_QUAD,
    VTK_TETRAHEDRON
};

static inline uint8_t vtk_type_of(const Mesh *mesh, LocalIndex cell) {
    int size = mesh_cell_size(mesh, cell);
    if (mesh_cell_kind(mesh, cell) == TETRAHEDRA)
        return VTK_TETRAHEDRON;
    return size == 2 ? VTK_LINE : size == 3 ? VTK_TRIANGLE : size == 4 ? VTK_QUAD : VTK_POLYGON;
}

static inline CellKind vtk_cell_kind(int64_t type) {
    return type <= VTK_POLY_LINE ? LINES : type == VTK_TETRAHEDRON ? TETRAHEDRA : POLYGONS;
}

static inline bool vtk_is_readable(int64_t type, int64_t size) {
    if (type == VTK_TRIANGLE || type == VTK_POLYGON)
        return size >= 3 && size <= (type == VTK_TRIANGLE ? 3 : MAX_CELL_SIZE);
    return type >= 0 && (type < VTK_PIXEL || (type <= VTK_TETRAHEDRON && size == 4));
}

/* How many of a mesh's cells a readable VTK cell becomes, at most. */
static inline int64_t vtk_split_count(int64_t type, int64_t size) {
    return type < VTK_LINE         ? 0
           : type <= VTK_POLY_LINE ? size - 1
           : type == VTK_STRIP     ? size - 2
                                   : 1;
}

/* Gives the corners of cell i of those, and returns their count. Every second triangle of a strip
 * is turned over, and one that only joins two strips has no corners. */
static inline int vtk_split(int64_t type, const GlobalIndex *from, int64_t size, int64_t i,
                            GlobalIndex corners[MAX_CELL_SIZE]) {
    bool strip = type == VTK_STRIP;
    int count = type <= VTK_POLY_LINE ? 2 : strip ? 3 : (int)size;
    for (int k = 0; k < count; k++)
        corners[k] = from[type == VTK_PIXEL ? k ^ k >> 1 : i + (strip && k < 2 ? k ^ (i % 2) : k)];
    return strip && (corners[0] == corners[1] || corners[1] == corners[2] ||
                     corners[2] == corners[0])
               ? 0
               : count;
}

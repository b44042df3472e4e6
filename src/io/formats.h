/* The mesh formats, each in formats/. formats.c has the table that picks among them. */
#pragma once

#include "io/draft.h"
#include "io/numbers.h"
#include "io/output.h"
#include "io/scalars.h"
#include "io/vtk_cells.h"

/* Sequential readers run on rank 0 alone. */
typedef Status DraftReader(const char *path, Draft *draft);
DraftReader read_obj, read_off, read_ply, read_stl, read_tetgen, read_gmsh, read_medit, read_vtu,
    read_points;

/* Collective, into an empty mesh. */
Status read_vtkhdf(const char *path, Mesh *mesh);

/* Collective. */
typedef Status MeshWriter(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options);
MeshWriter write_obj, write_off, write_ply, write_stl, write_tetgen, write_gmsh, write_medit,
    write_vtu, write_points, write_csv, write_vtkhdf, write_glb, write_svg;

bool is_native_path(const char *path);

/* Collective. */
Status check_mesh_output(MPI_Comm comm, CellKinds kinds, const char *path);

/* The paths of both files of a TetGen mesh, given either. */
Status tetgen_paths(const char *path, char node_path[PATH_MAX], char ele_path[PATH_MAX]);

/* Row writers on a mesh: a vertex's coordinates, and those after its number from 1. */
static inline char *put_bare_vertex(char *at, const void *mesh, LocalIndex vertex) {
    return put_char(put_point(at, ((const Mesh *)mesh)->points[vertex]), '\n');
}

static inline char *put_numbered_vertex(char *at, const void *mesh, LocalIndex vertex) {
    return put_bare_vertex(
        put_char(put_integer(at, ((const Mesh *)mesh)->vertices.first + vertex + 1), ' '), mesh,
        vertex);
}

/* A blank before each of the cell's vertices, numbered from base. */
static inline char *put_corners(char *at, const Mesh *mesh, LocalIndex cell, int base) {
    for (int64_t k = mesh->cell_start[cell]; k < mesh->cell_start[cell + 1]; k++)
        at = put_integer(put_char(at, ' '), mesh->corners[k] + base);
    return at;
}

#define OTHER_CELLS                                                                                \
    "cannot be read; there are only lines, polygons and tetrahedra, of the first order"

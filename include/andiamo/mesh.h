/* Meshes of lines, polygons and tetrahedra, spread over the ranks of a communicator. */
#pragma once

#include "andiamo/base.h"

#include <stdbool.h>
#include <stdint.h>

typedef struct AndiamoMesh AndiamoMesh;

/* The extension picks the format. comm must outlive the mesh, and problems on it. */
ANDIAMO_API AndiamoStatus andiamo_mesh_read(MPI_Comm comm, const char *path, AndiamoMesh **mesh);

/* Reads one step, from 0, of a native time series; andiamo_mesh_read gives the last. Also gives the
 * step's time, and how many steps there are. */
ANDIAMO_API AndiamoStatus andiamo_mesh_read_step(MPI_Comm comm, const char *path, int64_t step,
                                                 AndiamoMesh **mesh, double *time, int64_t *steps);

typedef enum AndiamoCellKind {
    ANDIAMO_CELL_POLYGON,
    ANDIAMO_CELL_TETRAHEDRON,
    ANDIAMO_CELL_LINE /* Two vertices. A polyline is a line for each of its segments. */
} AndiamoCellKind;

/* One rank's run of a mesh's vertices, and of its cells. The runs follow each other in rank order,
 * and may be empty: one rank can give all. */
typedef struct AndiamoMeshPiece {
    int64_t vertex_count;
    const double *points; /* x, y and z of each. */
    int64_t cell_count;
    const int64_t *cell_starts; /* Into corners, from 0, and then the end of the last. */
    const int64_t *corners;     /* Indices into the vertices of all ranks. */
    bool tetrahedra;            /* Or else polygons. Cells of two vertices are lines either way. */
    /* The AndiamoCellKind of each cell, in place of `tetrahedra`. Default NULL. */
    const uint8_t *cell_kinds;
} AndiamoMeshPiece;

/* Copies the pieces. */
ANDIAMO_API AndiamoStatus andiamo_mesh_create(MPI_Comm comm, const AndiamoMeshPiece *piece,
                                              AndiamoMesh **mesh);

/* The mesh's own arrays, which it has cut into even pieces. cell_kinds is NULL unless the cells are
 * of several kinds. */
ANDIAMO_API AndiamoMeshPiece andiamo_mesh_piece(const AndiamoMesh *mesh);

/* Copies any run of the points: the one that this rank gave, say. */
ANDIAMO_API AndiamoStatus andiamo_mesh_get_points(const AndiamoMesh *mesh, int64_t first,
                                                  int64_t count, double *points);

/* Replaces all points, from runs in rank order. Problems that were created earlier keep theirs. */
ANDIAMO_API AndiamoStatus andiamo_mesh_set_points(AndiamoMesh *mesh, int64_t count,
                                                  const double *points);

typedef struct AndiamoField {
    const char *name; /* NULL past the last field. */
    bool on_cells;
    const double *values; /* For the vertices or the cells of this rank's piece. */
    /* Values for each: 1, but for a scene's vectors, which have 3, and its stress, which has 6. */
    int components;
} AndiamoField;

ANDIAMO_API AndiamoField andiamo_mesh_field(const AndiamoMesh *mesh, int index);

/* Adds a vertex field, or replaces it, from runs of values in rank order. */
ANDIAMO_API AndiamoStatus andiamo_mesh_set_field(AndiamoMesh *mesh, const char *name, int64_t count,
                                                 const double *values);

/* shape is "roof" or "torus" (quads), "sheet" (level triangles), "bar" or "octagon" (triangles in z
 * = 0), "hilbert" (a winding strip on a cylinder) or "beam" (tetrahedra). resolution counts the
 * cells along the shortest side; 0 picks a default. */
ANDIAMO_API AndiamoStatus andiamo_mesh_generate(MPI_Comm comm, const char *shape, int resolution,
                                                AndiamoMesh **mesh);

/* Splits every cell that many times, without smoothing: a line into 2, a triangle into 4, a
 * tetrahedron into 8, and any other polygon into quads. The mesh's vertices keep their indices. */
ANDIAMO_API AndiamoStatus andiamo_mesh_subdivide(const AndiamoMesh *mesh, int times,
                                                 AndiamoMesh **fine);

/* Adds a field from a file with one number in a row for each vertex. */
ANDIAMO_API AndiamoStatus andiamo_mesh_read_field(AndiamoMesh *mesh, const char *name,
                                                  const char *path);

/* Accepts NULL, as every free function does. */
ANDIAMO_API void andiamo_mesh_free(AndiamoMesh *mesh);

typedef struct AndiamoWriteOptions {
    bool ascii;         /* Write PLY as text. Default false. */
    int parts;          /* Of a native mesh or result, for parallel viewers. Default 0: as 1. */
    double millimetres; /* In a unit of the mesh, for the true scale of SVG. Default 0: as 1. */
} AndiamoWriteOptions;

ANDIAMO_API AndiamoWriteOptions andiamo_default_write_options(void);

/* Vertices and cells keep their order, and coordinates every bit. */
ANDIAMO_API AndiamoStatus andiamo_mesh_write(const AndiamoMesh *mesh, const char *path,
                                             const AndiamoWriteOptions *options);

/* As andiamo_check_output, and also whether path's format can hold the mesh. */
ANDIAMO_API AndiamoStatus andiamo_mesh_check_output(const AndiamoMesh *mesh, const char *path);

/* Over all ranks. */
ANDIAMO_API int64_t andiamo_mesh_vertex_count(const AndiamoMesh *mesh);
ANDIAMO_API int64_t andiamo_mesh_cell_count(const AndiamoMesh *mesh);

typedef enum AndiamoDefect {
    ANDIAMO_DEFECT_DEGENERATE_CELLS, /* Of no length, area or volume. */
    ANDIAMO_DEFECT_SLIVERS,          /* Ten thousand times longer than thick. */
    ANDIAMO_DEFECT_DUPLICATE_CELLS,
    ANDIAMO_DEFECT_INVERTED_CELLS, /* Tetrahedra of negative volume. */
    ANDIAMO_DEFECT_UNUSED_VERTICES,
    ANDIAMO_DEFECT_REPEATED_VERTICES, /* At the very point of an earlier one. */
    ANDIAMO_DEFECT_NONMANIFOLD_VERTICES,
    ANDIAMO_DEFECT_NONMANIFOLD_EDGES,
    ANDIAMO_DEFECT_MISORIENTED_EDGES /* Between polygons that face opposite ways. */
} AndiamoDefect;

#define ANDIAMO_MAX_DEFECTS 32

/* In the plural; NULL past the last value. */
ANDIAMO_API const char *andiamo_defect_name(AndiamoDefect defect);

typedef struct AndiamoMeshInfo {
    int64_t triangles, quads, larger_polygons, tetrahedra;
    int64_t edges;
    int64_t boundary_edges; /* Edges of exactly one polygon. */
    int64_t parts;          /* That no cell connects. */
    double low[3], high[3]; /* The bounding box. */
    double mean_edge_length;
    /* By AndiamoDefect: how many, and the first cell or vertex; of an edge, its first end. */
    int64_t defects[ANDIAMO_MAX_DEFECTS], first_defects[ANDIAMO_MAX_DEFECTS];
    int64_t lines;
} AndiamoMeshInfo;

ANDIAMO_API AndiamoStatus andiamo_mesh_info(const AndiamoMesh *mesh, AndiamoMeshInfo *info);

typedef enum AndiamoPartitioner {
    ANDIAMO_PARTITIONER_AUTO,
    ANDIAMO_PARTITIONER_METIS,  /* On the whole graph, on one rank. */
    ANDIAMO_PARTITIONER_COARSE, /* METIS, on a graph that all ranks have coarsened. */
    ANDIAMO_PARTITIONER_SCOTCH  /* PT-Scotch, if PETSc has it. */
} AndiamoPartitioner;

/* NULL past the last value. */
ANDIAMO_API const char *andiamo_partitioner_name(AndiamoPartitioner partitioner);

/* For the problems that are stated on the mesh from now on. */
ANDIAMO_API void andiamo_mesh_set_partitioner(AndiamoMesh *mesh, AndiamoPartitioner partitioner);

typedef struct AndiamoPartitionReport {
    int64_t fewest_vertices, most_vertices; /* In one part. */
    int64_t edges, cut_edges;
    double imbalance; /* The largest part's cost over the mean; 1 is perfect. */
} AndiamoPartitionReport;

/* Splits the vertices as a solve on that many ranks would, into the vertex field "part". */
ANDIAMO_API AndiamoStatus andiamo_mesh_partition(AndiamoMesh *mesh, int parts,
                                                 AndiamoPartitionReport *report);

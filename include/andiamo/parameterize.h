/* Cuts a surface into charts, and flattens them by the symmetric Dirichlet energy. No iterate has a
 * flipped triangle, or overlaps itself. */
#pragma once

#include "andiamo/problems.h"

typedef enum AndiamoSeams {
    ANDIAMO_SEAMS_AUTO, /* Cuts what cannot lie flat, and more only to meet `distortion`. */
    ANDIAMO_SEAMS_NONE, /* Refuses a part that is closed or has handles. */
    ANDIAMO_SEAMS_UV    /* As auto, after the seams of the mesh's own texture coordinates. */
} AndiamoSeams;

/* Any rank may list any of them. */
typedef struct AndiamoEdges {
    int64_t count;
    int64_t *vertices; /* Two for each, from 0, in the order of the mesh file. */
} AndiamoEdges;

/* Reads rows of two vertex indices. index_base is 0 or 1. */
ANDIAMO_API AndiamoStatus andiamo_edges_read(const AndiamoMesh *mesh, const char *path,
                                             int index_base, AndiamoEdges *edges);

/* Only for edges that andiamo_edges_read filled. */
ANDIAMO_API void andiamo_edges_free(AndiamoEdges *edges);

/* Reads rows of "index u v". andiamo_handles_free frees them. */
ANDIAMO_API AndiamoStatus andiamo_anchors_read(const AndiamoMesh *mesh, const char *path,
                                               int index_base, AndiamoHandles *anchors);

typedef struct AndiamoParameterizeOptions {
    /* A flat shape without folds. The surface is then not cut. Default NULL. */
    const AndiamoMesh *initial;
    bool free;          /* Lets a chart overlap itself, as a target energy does. Default false. */
    AndiamoSeams seams; /* Default auto. */
    AndiamoEdges seam_edges; /* Are cut first. Default none. */
    AndiamoHandles anchors;  /* Held at the x and y of their targets. Default none. */
    double distortion;       /* Cuts until the energy is under this, over 4. Default 0: no bound. */
    bool pack;               /* Puts the charts in the unit square. Default false. */
    double margin;           /* Between packed charts, in that square. Default 0.002. */
} AndiamoParameterizeOptions;

ANDIAMO_API AndiamoParameterizeOptions andiamo_default_parameterize_options(void);

/* Takes any surface of polygons. The result has its vertices and faces, with texture coordinates:
 * see andiamo_mesh_get_texture. Faces that ran against their neighbours are turned. Unless a vertex
 * was split, the coordinates are also the vertex fields "texture_u" and "texture_v". */
ANDIAMO_API AndiamoStatus andiamo_parameterize_problem(const AndiamoMesh *mesh,
                                                       const AndiamoParameterizeOptions *options,
                                                       AndiamoProblem **problem);

/* The result as a mesh in the plane z = 0. It has the same cells. The vertices keep their indices,
 * unless they were welded, and their copies along the seams follow. */
ANDIAMO_API AndiamoStatus andiamo_get_flat_mesh(AndiamoProblem *problem, AndiamoMesh **mesh);

/* A new mesh with the same cells, whose points are the texture coordinates; NULL if there are none.
 * So corner k of a cell has the coordinates of corner k of the same cell there. */
ANDIAMO_API AndiamoStatus andiamo_mesh_get_texture(const AndiamoMesh *mesh, AndiamoMesh **texture);

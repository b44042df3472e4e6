/* The groups of vertices that a mesh offers to constraints. All local. */
#pragma once

#include "model/builder.h"

typedef struct Stencils {
    Pool *pool;
    List start, vertices;
    List cells; /* That each came from; 0 where it is none. */
} Stencils;

/* Each lists this rank's share of one kind, outside degenerate cells. They need the edges. */
typedef Status StencilLister(const Builder *builder, Stencils *stencils);

StencilLister list_vertices, list_edges, list_cells, list_lines, list_polygons, list_tetrahedra;
StencilLister list_fan_triangles;
StencilLister list_corners;      /* A polygon's vertex, and the next and the last. */
StencilLister list_hinges;       /* An edge, and the tips of two triangles at it. */
StencilLister list_wound_hinges; /* An edge a b of two faces a b c and b a d, and then c and d. */
StencilLister list_umbrellas;    /* A vertex, and all its neighbours. */
StencilLister list_fairness;     /* A vertex, and the neighbours that docs/commands.md gives. */
StencilLister list_fans;         /* A vertex, and the other two of each triangle at it. */

/* A vertex, and its two neighbours along a line. Where more than two lines meet, each goes on in
 * the one that is most nearly opposite at rest, if they turn by less than 45 degrees. */
StencilLister list_bends;

/* The same, without the cells that are -1 in `cells`. */
Status list_bends_among(const Domain *domain, const LocalIndex *cells, Stencils *stencils);

/* Of an owned vertex of polygons: how many edges of one face only meet in it. */
int find_rim_neighbours(const Stars *stars, LocalIndex vertex, LocalIndex first_two[2]);

/* The lines of a quad mesh that pass through an owned vertex, as its neighbours on each. Returns
 * how many: 2 where four faces meet, 1 along the rim, and otherwise 0. */
int find_wires(const Stars *stars, LocalIndex vertex, LocalIndex wires[2][2]);

void add_stencil(Stencils *stencils, LocalIndex cell, LocalIndex first, const LocalIndex *others,
                 int count);

static inline RowList rows_of_stencils(const Stencils *stencils) {
    return (RowList){(LocalIndex)stencils->cells.count, 0, stencils->start.items,
                     stencils->vertices.items, NULL};
}

/* One constraint on each stencil that has at least term.arity vertices. */
Status add_stencil_term(Builder *builder, Term term, StencilLister *list);

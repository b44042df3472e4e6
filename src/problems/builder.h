/* The steps of stating a problem. Those that return a status are collective. */
#pragma once

#include "partition/defects.h"
#include "partition/partition.h"
#include "partition/topology.h"
#include "problems/problem.h"

typedef struct Builder {
    const Mesh *mesh;
    Problem *problem;
    const Domain *domain;
    Pool scratch; /* Lives until the problem is finished, and keeps any failure to allocate. */
    List sources; /* TermSource */
    Defects defects;
    Stars stars;
    Edges edges;
    double started;
} Builder;

Status check_weight(const char *name, double weight);

/* `purpose` names what needs them, for the message. */
Status require_polygons(const Mesh *mesh, const char *purpose);
Status require_flat(const Mesh *mesh, const char *purpose);

/* These two are local, and accept NULL for their last argument. */
Status require_same_vertices(const Mesh *mesh, const Mesh *initial);
Status require_vertex(const Mesh *mesh, int64_t vertex, const double *target);

/* Partitions the mesh, and warns of its defects. Degenerate cells take no part in the terms. The
 * start is the rest shape. The recipe needs its kind and options. */
Status builder_begin(Builder *builder, const Mesh *mesh, Recipe recipe, int dimension,
                     CostModel cost);

/* Fills stars and edges. */
Status builder_find_edges(Builder *builder);

/* Returns the number for Term.measure. */
int builder_add_measure(Builder *builder, const char *name, Location location, double unit);

/* Returns the term's index in the energy; -1 if it has neither a weight nor a measure. */
int builder_add_term(Builder *builder, TermSource source);

/* Rows of any length become one term for each length. Those shorter than term.arity are left out.
 */
void builder_add_rows(Builder *builder, Term term, const RowList *rows);

/* One constraint on each cell of at least term.arity vertices. */
void builder_add_cells(Builder *builder, Term term);

/* One constraint on each vertex. */
int builder_add_vertices(Builder *builder, Term term);

/* Ties each vertex to a surface; NULL stands for the mesh itself. Needs the edges. */
Status builder_add_reference(Builder *builder, const Mesh *reference, double weight);

/* Keeps the reference or the obstacle for checkpoints. */
Status builder_keep_surface(Builder *builder, const Mesh *surface);

/* Starts from other points, given in the mesh's slabs. */
Status builder_set_start(Builder *builder, const Vec3 *points);

/* Fixes vertices, and moves their start to the targets. */
Status builder_fix(Builder *builder, const AndiamoHandles *handles);

/* Hands the problem over. */
Status builder_finish(Builder *builder, Problem **problem);

void builder_release(Builder *builder);

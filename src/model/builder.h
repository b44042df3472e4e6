/* The steps of building a model. Those that return a status are collective. */
#pragma once

#include "model/model.h"
#include "partition/defects.h"
#include "partition/partition.h"
#include "partition/topology.h"

typedef struct Builder {
    const Mesh *mesh;
    Model *model;        /* Set by the caller, before any step. */
    bool uses_all_cells; /* Likewise. Otherwise only those of the highest dimension take part. */
    bool is_quiet; /* Likewise. The mesh is not the user's, so its defects are not warned of. */
    int callers_threads; /* The limit on threads lasts until the release. */
    const Domain *domain;
    Pool scratch; /* Lives until the model is finished, and keeps any failure to allocate. */
    List sources; /* TermSource */
    Defects defects;
    Stars stars;
    Edges edges;
} Builder;

Status check_weight(const char *name, double weight);
Status check_range(const char *name, double value, double least, double most);

/* Begins a message about bad input with its origin, or else with the item and its index. */
Status blame(const char *origin, const char *item, int index, Status status);

/* `purpose` names what needs them, for the message. */
Status require_polygons(const Mesh *mesh, const char *purpose);
Status require_flat(const Mesh *mesh, const char *purpose);

/* Local. Accepts NULL. */
Status require_same_vertices(const Mesh *mesh, const Mesh *initial);

/* Partitions the mesh, and warns of its defects. Degenerate cells take no part in the terms. The
 * start is the rest shape. The definition needs its kind and options. */
Status builder_begin(Builder *builder, const Mesh *mesh, Definition definition, int dimension,
                     CostModel cost);

/* As domain_add_ghosts. Before any other step. */
Status builder_add_ghosts(Builder *builder, const GlobalIndex *numbers, int64_t count);

/* Fills stars and edges. */
Status builder_find_edges(Builder *builder);

/* Returns the number for Term.measure. */
int builder_add_measure(Builder *builder, const char *name, Location location, double unit);
int builder_add_measure_function(Builder *builder, const char *name, Location location,
                                 MeasureFunction *function);

/* Gives a hard term of a lagged kind its context: the points where each round begins. */
Status builder_lag(Builder *builder, Term *term);

/* Makes a term the next family of hard constraints, if it is to be hard. Needs the edges. */
Term builder_make_hard(Builder *builder, Term term, bool hard);

/* Returns the term's index in the energy; -1 if it has neither a weight nor a measure. */
int builder_add_term(Builder *builder, TermSource source);

/* Rows of any length become one term for each length. Those shorter than term.arity are left out.
 */
void builder_add_rows(Builder *builder, Term term, const RowList *rows);

/* One constraint on each cell of at least term.arity vertices. */
void builder_add_cells(Builder *builder, Term term);

/* One constraint on each edge, or on each vertex. */
void builder_add_edges(Builder *builder, Term term);
int builder_add_vertices(Builder *builder, Term term);

/* Adds to each owned vertex its equal share of the length, area or volume of its cells, times a
 * factor. */
void builder_share_sizes(const Builder *builder, double factor, double *shares);

/* Fills the problem's reference; NULL stands for the mesh itself. */
Status builder_find_reference(Builder *builder, const Mesh *reference);

/* Also ties each vertex to it. Needs the edges. */
Status builder_add_reference(Builder *builder, const Mesh *reference, double weight, bool hard);

/* For checkpoints. */
Status builder_keep_surface(Builder *builder, const Mesh *surface);

/* Starts from other points, given in the mesh's slabs. */
Status builder_set_start(Builder *builder, const Vec3 *points);

/* Fixes vertices, and moves their start to the targets of fetch_targets. */
Status builder_fix(Builder *builder, const AndiamoHandles *handles, const bool *marks);

/* Creates the energy. */
Status builder_finish(Builder *builder);

void builder_release(Builder *builder);

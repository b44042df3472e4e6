/* Turns a selection into the vertices of this rank's constraints. Those that return a status are
 * collective, and their messages do not say which selection it is. */
#pragma once

#include "problems/custom/catalog.h"

Status check_selection(const Mesh *mesh, const AndiamoSelection *selection);

/* A flag for each vertex of the domain, with its ghosts. */
Status mark_vertices(Pool *pool, const Builder *builder, const AndiamoSelection *selection,
                     bool **marks);

/* Where a constraint is on sets that the mesh does not offer, appends those whose first vertex this
 * rank owns: their numbers, and -1 after each. */
Status route_sets(Pool *pool, const Builder *builder, const AndiamoConstraint *constraint,
                  List *numbers);

/* Adds the term's constraints, given what route_sets has appended. Needs the edges. */
Status add_selected(Builder *builder, const AndiamoConstraint *constraint, Term term,
                    const GlobalIndex *numbers, int64_t count);

bool selects_cells(const AndiamoConstraint *constraint);

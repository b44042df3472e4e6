/* Turns a selection into the vertices of this rank's constraints. Those that return a status are
 * collective, and their messages do not say which selection it is. */
#pragma once

#include "model/custom/catalog.h"
#include "model/custom/selector.h"

Status check_selection(const Mesh *mesh, const AndiamoSelection *selection);

/* Whether the type suits the mesh's cells, or the sets. The selection has been checked. */
Status check_fit(const Mesh *mesh, const AndiamoConstraint *constraint);

/* Fails if no rank has anything for the constraint; `count` is what this one has. */
Status require_selected(const Domain *domain, const AndiamoConstraint *constraint, int64_t count);

/* Where a constraint is on sets that the mesh does not offer, appends those whose first vertex this
 * rank owns: their numbers, and -1 after each. */
Status route_sets(Pool *pool, Selector *selector, const AndiamoConstraint *constraint,
                  List *numbers);

/* Adds the term's constraints, given what route_sets has appended. Needs the edges. */
Status add_selected(Selector *selector, const AndiamoConstraint *constraint, Term term,
                    const GlobalIndex *numbers, int64_t count);

/* From a caller's constraint to a term. All local. */
#pragma once

#include "model/stencils.h"

/* How the mesh offers the elements of a Stencil. */
typedef struct StencilRule {
    StencilLister *list; /* NULL if the selection gives them. */
    int least, most;     /* Vertices. */
    CellKinds needs; /* The one kind that the mesh must have, unless it gets sets; 0 for none. */
    bool from_cells; /* Each element lies within one cell. */
    int deciding;    /* An element is selected if its first so many vertices are; 0 for all. */
    bool refuses_sets;
} StencilRule;

/* NULL if there is none. */
const TermKind *kind_of(const AndiamoConstraint *constraint);

/* NULL if the constraint does not list that parameter. */
const AndiamoValue *find_value(const AndiamoConstraint *constraint, const char *name);

/* Of a checked constraint. A kind that takes any vertices gets the stencil of its selection. */
Stencil stencil_of(const AndiamoConstraint *constraint);
StencilRule rule_of(const AndiamoConstraint *constraint);

/* Checks the constraint, and gives its kind, weight and parameters, which may point into it. The
 * message does not say which constraint it is. */
Status term_of(const AndiamoConstraint *constraint, Term *term);

/* What a caller's weight is divided by. */
static inline double weight_unit(const Model *model, const TermKind *kind) {
    return model->definition.custom.relative_units ? pow(model->scale, kind->extra_lengths) : 1;
}

static inline bool has_own_length(const AndiamoConstraint *constraint) {
    return constraint->has_length || constraint->length != 0;
}

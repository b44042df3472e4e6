/* What each type of constraint is made of. All local. */
#pragma once

#include "andiamo/custom.h"
#include "model/stencils.h"

typedef struct Species {
    const char *name;
    StencilLister *list; /* NULL if it takes any vertices. */
    int least, most;     /* Vertices. */
    enum {
        ANY_CELLS,
        ON_POLYGONS,
        ON_TETRAHEDRA
    } needs; /* Unless it gets sets. */
    enum {
        HAS_RANGE = 1,
        HAS_LENGTH = 2,
        HAS_RELATIVE = 4,
        HAS_POINTS = 8
    } options;
} Species;

/* NULL if there is none. */
const Species *species_of(AndiamoConstraintType type);

static inline bool has_own_length(const AndiamoConstraint *constraint) {
    return constraint->has_length || constraint->length != 0;
}

const TermKind *kind_of(const AndiamoConstraint *constraint);

/* The message does not say which constraint it is. */
Status check_constraint(const AndiamoConstraint *constraint);

/* Without its arity and its measure. The term refers to the constraint and the problem. */
Term term_of(const AndiamoConstraint *constraint, Model *model);

/* A constraint adds w/2 |A q - P|^2 to the energy, where q are its vertices and P is the feasible
 * value nearest to A q. A kind of constraint is one file in kinds/ and one line at the end of this
 * one. */
#pragma once

#include "base/simd.h"
#include "base/vectors.h"
#include "mesh/mesh.h"

enum {
    MAX_PARAMETERS = 16
};

/* Constraints of one kind, one weight and one number of vertices. */
typedef struct Term {
    const struct ConstraintKind *kind;
    double weight;
    int arity;
    double settings[4]; /* The kind says what these two mean. */
    const void *context;
    int measure; /* The quality measure that it feeds, from 1; 0 for none. */
} Term;

/* The constraints of one term in one tile, in batches of one for each vector lane. The last batch
 * is filled up with copies. */
typedef struct Run {
    const Term *term;
    int count;
    LocalIndex *indices; /* [batch][arity][lane], into the tile's points. */
    double *parameters;  /* [batch][parameter][lane] */
    void *memos;         /* [constraint] */
    LocalIndex *cells;   /* [constraint]: the cell of the domain that it came from, or NULL. */
} Run;

/* How far a constraint is from being met, in its own unit. */
typedef struct Violation {
    double worst, mean; /* They differ where a constraint has several parts. */
} Violation;

typedef struct ConstraintKind {
    int parameter_count;
    size_t memo_size; /* Bytes that an evaluation may leave to speed up the next; zeros at first. */

    /* One constraint's parameters, from the rest shape. May be NULL. */
    void (*prepare)(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                    double *parameters);

    /* Fills in AᵀA, arity by arity, over zeros. */
    void (*stiffness)(const Term *term, const double *parameters, double *block);

    /* Adds w Aᵀ(A q - P) to the gradient and returns the energy. */
    double (*evaluate)(const Run *run, const Double4 *points, Double4 *gradient);

    /* Fills whole batches. May be NULL. */
    void (*measure)(const Run *run, const Double4 *points, Violation *violations);
} ConstraintKind;

SIMD_DECLARE(ConstraintKind, anchor_kind);
SIMD_DECLARE(ConstraintKind, angle_kind);
SIMD_DECLARE(ConstraintKind, contact_kind);
SIMD_DECLARE(ConstraintKind, dirichlet_kind);
SIMD_DECLARE(ConstraintKind, edge_kind);
SIMD_DECLARE(ConstraintKind, fair_kind);
SIMD_DECLARE(ConstraintKind, hinge_kind);
SIMD_DECLARE(ConstraintKind, planar_kind);
SIMD_DECLARE(ConstraintKind, reference_kind);
SIMD_DECLARE(ConstraintKind, rigid_tetrahedron_kind);
SIMD_DECLARE(ConstraintKind, rigid_triangle_kind);
SIMD_DECLARE(ConstraintKind, spring_kind);
SIMD_DECLARE(ConstraintKind, volume_kind);

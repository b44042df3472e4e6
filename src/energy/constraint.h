/* A constraint adds w/2 |A q - P|^2 to the energy, where q are its vertices and P is the feasible
 * value nearest to A q. A kind of constraint is one file in kinds/ and one line at the end of this
 * one. */
#pragma once

#include "base/simd.h"
#include "base/vectors.h"
#include "mesh/mesh.h"

enum {
    MOST_FIXED_PARAMETERS = 16,
    MOST_VERTEX_PARAMETERS = 5,
    MAX_PARAMETERS = MOST_FIXED_PARAMETERS + MOST_VERTEX_PARAMETERS * MAX_CELL_SIZE
};

/* Constraints of one kind, one weight and one number of vertices. */
typedef struct Term {
    const struct ConstraintKind *kind;
    double weight;
    int arity;
    double settings[4]; /* The kind says what these two mean. */
    const void *context;
    int measure;            /* The quality measure that it feeds, from 1; 0 for none. */
    bool measured_by_moves; /* By how far its vertices must move, not in the kind's own way. */
    int hard;               /* Its family of hard constraints, from 1; 0 if it is soft. */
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
    Double4 *shifts;     /* As the indices, in a hard term: see multipliers.h. */
} Run;

/* How far a constraint is from being met, in its own unit. */
typedef struct Violation {
    double worst, mean; /* They differ where a constraint has several parts. */
} Violation;

typedef struct ConstraintKind {
    int parameter_count, parameters_per_vertex;
    bool unordered;   /* Whether the order of its vertices may depend on the ranks. */
    bool lagged;      /* Whether it is prepared again after each round, from points in context. */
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

static inline int term_parameter_count(const Term *term) {
    return term->kind->parameter_count + term->kind->parameters_per_vertex * term->arity;
}

/* The block of a kind that takes its vertices relative to their mean. */
static inline void centring_stiffness(const Term *term, const double *parameters, double *block) {
    (void)parameters;
    for (int i = 0; i < term->arity; i++)
        for (int j = 0; j < term->arity; j++)
            block[i * term->arity + j] = (i == j) - 1.0 / term->arity;
}

/* These are in shapes/, and fit one constraint at a time. */
extern const ConstraintKind circle_kind, line_kind, parallelogram_kind, rectangle_kind, sphere_kind,
    user_kind;

SIMD_DECLARE(ConstraintKind, anchor_kind);
SIMD_DECLARE(ConstraintKind, angle_kind);
SIMD_DECLARE(ConstraintKind, area_kind);
SIMD_DECLARE(ConstraintKind, contact_kind);
SIMD_DECLARE(ConstraintKind, corner_kind);
SIMD_DECLARE(ConstraintKind, dirichlet_kind);
SIMD_DECLARE(ConstraintKind, drift_kind);
SIMD_DECLARE(ConstraintKind, edge_kind);
SIMD_DECLARE(ConstraintKind, edge_drift_kind);
SIMD_DECLARE(ConstraintKind, edge_strain_kind);
SIMD_DECLARE(ConstraintKind, fair_kind);
SIMD_DECLARE(ConstraintKind, fan_kind);
SIMD_DECLARE(ConstraintKind, flatness_kind);
SIMD_DECLARE(ConstraintKind, force_kind);
SIMD_DECLARE(ConstraintKind, hinge_kind);
SIMD_DECLARE(ConstraintKind, orientation_kind);
SIMD_DECLARE(ConstraintKind, planar_kind);
SIMD_DECLARE(ConstraintKind, reference_kind);
SIMD_DECLARE(ConstraintKind, rigid_set_kind);
SIMD_DECLARE(ConstraintKind, rigid_tetrahedron_kind);
SIMD_DECLARE(ConstraintKind, rigid_triangle_kind);
SIMD_DECLARE(ConstraintKind, similarity_kind);
SIMD_DECLARE(ConstraintKind, spring_kind);
SIMD_DECLARE(ConstraintKind, tetrahedron_strain_kind);
SIMD_DECLARE(ConstraintKind, triangle_strain_kind);
SIMD_DECLARE(ConstraintKind, volume_kind);

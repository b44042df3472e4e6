/* A term of the energy is a sum over elements, each on a few vertices. Most terms are projections:
 * an element adds w/2 |A q - P|², where q are its vertices and P is the feasible value nearest to
 * A q. A kind of term is one file in this folder, and one line in list.h. */
#pragma once

#include "andiamo/custom.h"
#include "base/curvature.h"
#include "base/simd.h"
#include "base/vectors.h"
#include "partition/topology.h"
#include "settings/row.h"

enum {
    MAX_PARAMETERS = 12, /* Doubles in a kind's structure of parameters. */
    MOST_FIXED_DATA = 64,
    MOST_VERTEX_DATA = 5,
    MAX_DATA = MOST_FIXED_DATA + MOST_VERTEX_DATA * MAX_CELL_SIZE
};

/* Elements of one kind, one weight and one number of vertices. */
typedef struct Term {
    const struct TermKind *kind;
    double weight;
    int arity;
    double parameters[MAX_PARAMETERS]; /* Holds the structure that the kind's table describes. */
    const void *context;               /* The kind says what it points to. */
    int measure;                       /* The quality measure that it feeds, from 1; 0 for none. */
    bool measured_by_moves; /* By how far its vertices must move, not in the kind's own way. */
    int hard;               /* Its family of hard constraints, from 1; 0 if it is soft. */
    double slack;           /* Over 0 in a loose limit: see energy/multipliers.h. */
    bool anchors;           /* As the kind's, where that depends on the parameters. */
    int sum_count;          /* Set by set_up, in a kind that has add_sums. */
    double *sums;           /* Over all ranks, at the points that are being evaluated. */
    const AndiamoConstraint *constraint; /* The model's copy of the caller's; NULL in a command. */
} Term;

static inline void *term_parameters(const Term *term) {
    return (void *)term->parameters;
}

#define PARAMETERS(Structure, term)                                                                \
    __extension__({                                                                                \
        _Static_assert(sizeof(Structure) <= sizeof((term)->parameters), "too many parameters");    \
        (Structure *)term_parameters(term);                                                        \
    })

/* The elements of one term in one tile, in batches of one for each vector lane. The last batch is
 * filled up with copies. */
typedef struct Slice {
    const Term *term;
    int count;
    LocalIndex *indices; /* [batch][arity][lane], into the tile's points. */
    double *data;        /* [batch][datum][lane] */
    void *memos;         /* [element] */
    LocalIndex *cells;   /* [element]: the cell of the domain that it came from, or NULL. */
    Double4 *shifts;     /* As the indices, in a hard term: see energy/multipliers.h. */
} Slice;

/* How far an element is from being met, in its own unit. */
typedef struct Violation {
    double worst, mean; /* They differ where an element has several parts. */
} Violation;

/* Where a term finds its elements within a selection, and the order of their vertices. */
typedef enum Stencil {
    ANY_VERTICES, /* The selection says which. */
    EACH_VERTEX,
    EACH_EDGE,
    EACH_CELL,
    EACH_TRIANGLE, /* Polygons are cut into triangles. */
    EACH_TETRAHEDRON,
    EACH_CORNER,      /* A polygon's vertex, the next and the previous. */
    EACH_HINGE,       /* An edge, and the tips of two triangles at it. */
    EACH_WOUND_HINGE, /* An edge a b, and the tips of the faces a b c and b a d. */
    EACH_BEND,        /* A vertex, and its two neighbours along a line. */
    EACH_UMBRELLA,    /* A vertex, and all its neighbours. */
    EACH_FAIRNESS_STENCIL,
    EACH_FAN /* A vertex, and the other two of each triangle at it. */
} Stencil;

typedef struct TermSetup {
    Pool *pool; /* Lives as long as the term. */
    const Domain *domain;
    const RowList *elements; /* This rank's, but for those whose cell is -1. */
    const bool *fixed;       /* The vertices that earlier constraints have fixed. */
} TermSetup;

/* This rank's elements of a changing term. A rank that owns no vertex has none. */
typedef struct TermSet {
    int64_t count;
    const GlobalIndex *numbers; /* [element][arity]: any vertices of any ranks. */
    const double *data;         /* [element][datum] */
} TermSet;

/* Only evaluate is required. */
typedef struct TermKind {
    /* For problem files and the libraries. A kind that only commands use has none of these. */
    const char *name;
    const Parameter *parameters;
    Stencil stencil;
    int least, most; /* Vertices of an element, with ANY_VERTICES. 0 for no limit. */
    enum {
        NO_POINTS,
        TARGET_POINTS, /* One for each vertex; the context is Anchors. Hard, it fixes vertices. */
        SHAPE_POINTS   /* One for each vertex of an element; they are the context. */
    } points;
    enum {
        CONSTRAINT, /* It can be met. So it can be hard, and it has a quality measure. */
        POTENTIAL,
        LOAD /* A potential that holds nothing together. Problem files list it under `forces`. */
    } role;
    int extra_lengths;   /* At one weight, its energy scales as a length to this power plus 2. */
    bool prestressed;    /* Whether it pulls at a mesh in its rest shape. */
    bool folds;          /* Whether it may be meant to fold faces onto each other. */
    bool uses_reference; /* The context is then the reference Surface. */
    bool anchors;        /* Whether it resists a translation of its vertices. */
    bool calls_user;     /* No checkpoint can hold it. */
    /* May refuse the parameters, make a context, or switch to a special case's kind. Collective. */
    Status (*set_up)(Term *term, const TermSetup *setup);

    int data_count, data_per_vertex; /* Numbers that it keeps for each element. */
    size_t memo_size; /* Bytes that an evaluation may leave to speed up the next; zeros at first. */
    bool unordered;   /* Whether the order of its vertices may depend on the ranks. */
    bool lagged;      /* Whether it is prepared again after each round, from points in context. */

    /* Fills in one element's data, from the rest shape. */
    void (*prepare)(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data);

    /* For a term that acts on its elements as a whole: adds their share of term->sums. */
    void (*add_sums)(const Slice *slice, const Double4 *points, double *sums);

    /* Adds to the gradient and returns the energy. Both include the weight. */
    double (*evaluate)(const Slice *slice, const Double4 *points, Double4 *gradient);

    /* For evaluate_fits of fit.h: turns the points of element i, less their mean unless the term
     * anchors, into their offsets from the nearest shape. */
    void (*fit)(const Slice *slice, int i, int count, Vec3 *points);

    /* Fills in a matrix, arity by arity, over zeros. Times the weight, and alike for x, y and z, it
     * should bound the Hessian from above. For a projection it is AᵀA. */
    void (*constant_block)(const Term *term, const double *data, double *block);

    /* Adds the weighted Hessian of a slice of one batch to zeros: see batch_hessian. It is positive
     * semidefinite for PROJECTED_CURVATURE. Without this, the constant block stands in. */
    void (*hessian)(const Slice *slice, const Double4 *points, Curvature curvature, double *blocks);
    bool reweighted; /* Whether hessian also answers OWN_CURVATURE, for the plain step. */

    /* The share of the way from the points to the trial points that is safe to go, at most 1. */
    double (*max_step)(const Slice *slice, const Double4 *points, const Double4 *trial);

    /* Finds a soft term's elements anew at x, which has the owned vertices. Collective. */
    Status (*update_set)(const Term *term, const Domain *domain, const double *x, Pool *pool,
                         TermSet *set);

    /* For a constraint on one number c, which is a length, that is no projection. Hard, it adds
     * the shift s of shift_of to c, and takes s² from its squares. This fills whole batches with
     * how far c + s is from being met. */
    void (*find_excess)(const Slice *slice, const Double4 *points, double *excess);

    /* Fills whole batches. Without it, a violation is the farthest that a vertex must move. */
    void (*measure)(const Slice *slice, const Double4 *points, Violation *violations);
} TermKind;

static inline int term_data_count(const Term *term) {
    return term->kind->data_count + term->kind->data_per_vertex * term->arity;
}

/* Where a slice keeps item k of element i, among `width` items for each element. */
static inline int64_t slice_slot(int lanes, int i, int k, int width) {
    return (int64_t)(i & -lanes) * width + (int64_t)k * lanes + (i & (lanes - 1));
}

/* The same for vertex k, in the indices and the shifts. */
static inline int64_t vertex_slot(const Slice *slice, int i, int k) {
    return slice_slot(simd_lanes(), i, k, slice->term->arity);
}

/* A batch's Hessian has a block of 3 x 3 vectors for each pair of vertices, in this place. */
static inline int pair_index(int a, int b) {
    return b <= a ? a * (a + 1) / 2 + b : b * (b + 1) / 2 + a;
}

/* The build of a kind for this processor. */
#define TERM(name) SIMD_PICK(name##_term)

#define LIST_TERM(name) SIMD_DECLARE(TermKind, name##_term);
#include "terms/list.h"
#undef LIST_TERM

/* Every kind, and then NULL. */
typedef const TermKind *const *TermList;
SIMD_DECLARE(TermList, term_list);

/* What every problem comes down to: an energy on a domain, and some fixed vertices. */
#pragma once

#include "andiamo/cvt.h"
#include "andiamo/simulate.h"
#include "constraints/contexts.h"
#include "constraints/energy.h"
#include "constraints/hessian.h"
#include "io/journal.h"
#include "io/series.h"
#include "linear/global_step.h"
#include "mesh/surface.h"
#include "methods/iteration.h"
#include "partition/parts.h"
#include "problems/hardening.h"

enum {
    MAX_MEASURES = 32,
    PROBLEM_KINDS = ANDIAMO_PROBLEM_CUSTOM + 1
};

/* Of a tessellation's domain, in a checkpoint. */
#define DENSITY_FIELD "density"

/* What it takes, beside the domain, to state the problem again. Pointers in the union are stale.
 */
typedef struct Recipe {
    AndiamoProblemKind kind;
    Mesh *surface, *obstacle;    /* The first is the reference, or a tessellation's domain. */
    AndiamoCustomOptions custom; /* Only its constraints and forces, which are copies. */
    union {
        AndiamoPlanarizeOptions planarize;
        AndiamoWiremeshOptions wiremesh;
        AndiamoDeformOptions deform;
        AndiamoSimulateOptions simulate;
    } options;
} Recipe;

/* How far the solving has come. */
typedef struct Course {
    Iteration iteration; /* Its vectors exist only during a solve, or after a resume. */
    bool resumed;        /* It has been loaded, and is to be continued. */
    double *shaped_at;   /* After a resume: where the matrix was made. */
    double initial_energy;
    Hardening hardening;
    int64_t frames, frames_cut_short, frame_iterations; /* Of finished frames. */
    Journal journal;
    SeriesMark series_mark;
    const char *series_path;
    bool from_checkpoint; /* The files in the way of its frames may then be another run's. */
    bool frame_pending;   /* Writing the last finished frame has failed. */
} Course;

/* How a kind of problem departs from a sum of projections. Any may be NULL. The first three are
 * those of FixedPointProblem, and get the problem as their context. All collective. */
typedef struct Behaviour {
    Status (*evaluate)(void *problem, const double *x, double *energy, double *gradient);
    Status (*correct)(void *problem, const double *gradient, double *correction);
    Status (*admit)(void *problem, const double *x, double *trial, double *factor);
    /* Changes the owned points on their way to a result. */
    Status (*arrange)(const struct AndiamoProblem *problem, Vec3 *points);
    /* In place of measure_violations. */
    Status (*measure)(struct AndiamoProblem *problem, const double *x,
                      AndiamoStatistics *statistics, double *field);
    void (*release)(struct AndiamoProblem *problem);
} Behaviour;

typedef struct AndiamoProblem {
    Pool memory;
    Recipe recipe;
    Domain domain;
    Energy energy;
    Surface reference;
    int dimension;
    double scale;        /* The diagonal of the rest shape's bounding box. */
    double edge_length;  /* The mean, where it has been needed. */
    double runaway_work; /* Of forces that nothing resists; 0 if there are none. */
    int hard_families;

    double *start, *x; /* Of the owned vertices. x is NULL until a solve ends. */
    bool *fixed;       /* Of the owned vertices and the ghosts. */
    List fixed_owned;  /* LocalIndex */
    List closeness;    /* Closeness, with room for all from the start. */

    int measure_count;
    AndiamoMeasure measures[MAX_MEASURES];
    Location measure_locations[MAX_MEASURES];

    AndiamoGlobalStep prepared_step; /* ANDIAMO_GLOBAL_AUTO until there is one. */
    GlobalStep global_step;
    HessianSource hessian_source; /* Of dimension 0 if there is none. */
    Hessian hessian;              /* Made when it is first wanted, as is its step. */
    GlobalStep hessian_step;
    bool by_hessian; /* Which of the two steps is in use. */
    Parts floating;  /* If nothing holds the mesh in place: its parts, whose centres stay. */
    double setup_seconds;

    Behaviour behaviour;
    void *particulars; /* What the behaviour needs. */

    struct Dynamics *dynamics; /* NULL unless it is a simulation. */
    Course course;
} Problem;

static inline int64_t problem_size(const Problem *problem) {
    return (int64_t)problem->domain.owned_count * problem->dimension;
}

/* Whether the plain step's matrix depends on x. */
static inline bool problem_varies(const Problem *problem) {
    return problem->recipe.kind == ANDIAMO_PROBLEM_PARAMETERIZE;
}

static inline const double *problem_solution(const Problem *problem) {
    return problem->x ? problem->x : problem->start;
}

/* A vertex of x in space; in a planar problem it keeps its rest z. */
static inline Vec3 problem_point(const Problem *problem, const double *x, LocalIndex vertex) {
    const double *values = &x[(int64_t)vertex * problem->dimension];
    return vec3(values[0], values[1],
                problem->dimension == 3 ? values[2] : problem->domain.points[vertex].z);
}

static inline void problem_set_point(const Problem *problem, double *x, LocalIndex vertex,
                                     Vec3 point) {
    for (int axis = 0; axis < problem->dimension; axis++)
        x[(int64_t)vertex * problem->dimension + axis] = point.at[axis];
}

/* Assembles the matrix and sets up its inverse, unless that has been done. Collective. */
Status problem_prepare_global_step(Problem *problem, AndiamoGlobalStep choice);

/* Makes room for the vectors of course.iteration. The options are resolved. Collective. */
Status problem_create_iteration(Problem *problem, const AndiamoSolveOptions *options);

/* Until this is called, the start may be the rest shape itself. Collective. */
Status problem_detach_start(Problem *problem);

/* Copies x to problem->x. Collective. */
Status problem_set_solution(Problem *problem, const double *x);

/* Both fill a mesh that domain_to_mesh has made: with x, or with the solution and a field for each
 * measure. The latter also brings the measures up to date, and accepts NULL. Collective. */
Status problem_store_points(const Problem *problem, const double *x, Mesh *mesh);
Status problem_store_result(Problem *problem, Mesh *mesh);

/* What every problem comes down to: an energy on a domain, and some fixed vertices. */
#pragma once

#include "andiamo/cvt.h"
#include "andiamo/simulate.h"
#include "energy/contexts.h"
#include "energy/energy.h"
#include "energy/hessian.h"
#include "io/convergence_log.h"
#include "io/series.h"
#include "linear/global_step.h"
#include "mesh/surface.h"
#include "methods/iteration.h"
#include "partition/parts.h"
#include "solver/hardening.h"

enum {
    MAX_MEASURES = 32,
    MAX_FIGURES = 8,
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
    Iteration iteration;  /* Its vectors exist only during a solve, or after a resume. */
    bool resumed;         /* It has been loaded, and is to be continued. */
    bool energy_changed;  /* Since the iteration was loaded. */
    bool has_new_targets; /* Of handles, that no solve has begun with. */
    bool awaits_review;   /* The user is yet to be warned of the solution's faults. */
    double unmet_by;      /* The infeasibility, if a limit ended the solve too soon; else 0. */
    double *shaped_at;    /* After a resume: where the matrix was made. */
    double initial_energy;
    Hardening hardening;
    int64_t frames, frames_cut_short, frame_iterations; /* Of finished frames. */
    ConvergenceLog convergence_log;
    SeriesMark series_mark;
    const char *series_path;
    bool from_checkpoint; /* The files in the way of its frames may then be another run's. */
    bool frame_pending;   /* Writing the last finished frame has failed. */
} Course;

struct Review;

/* How a kind of problem departs from a sum of projections. Any may be NULL. The first three are
 * those of FixedPointProblem, and get the problem as their context. All collective. */
typedef struct Behaviour {
    Status (*evaluate)(void *problem, const double *x, double *energy, double *gradient);
    Status (*correct)(void *problem, const double *gradient, double *correction);
    Status (*admit)(void *problem, const double *x, double *trial, double *factor);
    /* May change the energy to suit a solve's options. */
    Status (*adapt)(struct AndiamoProblem *problem, const AndiamoSolveOptions *options);
    /* Adds figures and faults of its own. */
    Status (*review)(struct Review *review);
    /* May change where a solve begins. Its global step is ready. */
    Status (*begin)(struct AndiamoProblem *problem, double *x);
    /* Changes the owned points on their way to a result. */
    Status (*arrange)(const struct AndiamoProblem *problem, Vec3 *points);
    /* In place of measure_violations. */
    Status (*measure)(struct AndiamoProblem *problem, const double *x,
                      AndiamoStatistics *statistics, double *field);
    void (*release)(struct AndiamoProblem *problem);
} Behaviour;

/* What a rank has found of one measure. */
typedef struct MeasureTotals {
    double max, sum;
    int64_t count;
    double *field; /* For each vertex or cell of the domain; may be NULL. */
} MeasureTotals;

/* Takes a measure that no term feeds. The points include the ghosts. Local. */
typedef Status MeasureFunction(const struct AndiamoProblem *problem, const Vec3 *points,
                               MeasureTotals *totals);

typedef struct MeasureRule {
    MeasureFunction *function; /* NULL if terms feed the measure. */
    bool hard;                 /* A solve has converged only when its maximum is in the limit. */
    double limit;              /* 0 for the hard tolerance. */
} MeasureRule;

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
    Vec3 *round_points; /* With the ghosts, where the round began; NULL without lagged terms. */
    LocalIndex *sound_cells; /* As in Defects; NULL if no cell is degenerate. */

    double *start, *x; /* Of the owned vertices. x is NULL until a solve ends. */
    bool *fixed;       /* Of the owned vertices and the ghosts. */
    List fixed_owned;  /* LocalIndex */
    List closeness;    /* Closeness, with room for all from the start. */

    int measure_count;
    AndiamoMeasure measures[MAX_MEASURES];
    Location measure_locations[MAX_MEASURES];
    MeasureRule measure_rules[MAX_MEASURES];
    double expected_size_ratio; /* Of the area or volume, to that at rest. */
    bool keeps_normals;         /* Whether faces are meant to point the way that they did. */
    int figure_count;
    AndiamoFigure figures[MAX_FIGURES];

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

static inline bool problem_is_sound(const Problem *problem, LocalIndex cell) {
    return !problem->sound_cells || problem->sound_cells[cell] >= 0;
}

/* Each cell that is not degenerate counts on one rank. */
static inline bool problem_counts_cell(const Problem *problem, LocalIndex cell) {
    return domain_is_home(&problem->domain, cell) && problem_is_sound(problem, cell);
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

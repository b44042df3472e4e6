/* What is solved: an energy on a domain, some fixed vertices, and measures of quality. */
#pragma once

#include "andiamo/cvt.h"
#include "andiamo/parameterize.h"
#include "andiamo/scene.h"
#include "andiamo/solve.h"
#include "energy/energy.h"
#include "mesh/surface.h"
#include "partition/parts.h"
#include "terms/contexts.h"

enum {
    MAX_MEASURES = 32,
    MAX_FIGURES = 8
};

/* Of a tessellation's domain, in a checkpoint. */
#define DENSITY_FIELD "density"

typedef struct Model Model;
struct FixedPointProblem;
struct Review;

/* What a checkpoint needs, beside the domain, to build the model again. */
typedef struct Definition {
    AndiamoProblemKind kind;
    /* The first is the reference, a tessellation's domain, or what a flattening was cut from. */
    Mesh *surface, *obstacle;
    double seam_length;          /* Of that cut. */
    bool has_own_start;          /* A flattening was cut and started here, and not by its caller. */
    List anchored;               /* LocalIndex: the owned anchors of a flattening. */
    AndiamoCustomOptions custom; /* Only its constraints and forces, which are copies. */
    union {                      /* The pointers in these are no longer valid. */
        AndiamoPlanarizeOptions planarize;
        AndiamoWiremeshOptions wiremesh;
        AndiamoDeformOptions deform;
        AndiamoSimulateOptions simulate;
        AndiamoParameterizeOptions parameterize;
    } options;
} Definition;

/* For what a sum of terms cannot express. Any may be NULL. All collective. */
typedef struct ModelHooks {
    /* As in FixedPointProblem. The first two replace the local and the global step. */
    Status (*evaluate)(Model *model, const double *x, double *energy, double *gradient);
    Status (*correct)(Model *model, const double *gradient, double *correction);
    void (*project)(Model *model, double *trial);

    /* For terms whose sets follow x: finds them anew before each Hessian, and lowers the share of a
     * step to what they cover. */
    Status (*update_sets)(Model *model, const double *x);
    void (*limit_step)(Model *model, const double *x, const double *trial, double *share);

    /* May change the energy to suit a solve's options. */
    Status (*adapt)(Model *model, const AndiamoSolveOptions *options);
    /* May move the point where a solve begins. The map's global step is ready. */
    Status (*begin)(Model *model, const struct FixedPointProblem *map, double *x);

    /* Adds figures and faults of its own. */
    Status (*review)(struct Review *review);
    /* Changes the owned points of x on their way to a result. */
    Status (*arrange)(const Model *model, const double *x, Vec3 *points);
    /* In place of measure_violations. */
    Status (*measure)(Model *model, const double *x, AndiamoStatistics *statistics, double *field);
} ModelHooks;

/* What a rank has found of one measure. */
typedef struct MeasureTotals {
    double max, sum;
    int64_t count;
    double *field; /* For each vertex or cell of the domain; may be NULL. */
} MeasureTotals;

/* Takes a measure that no term feeds. The points include the ghosts. Local. */
typedef Status MeasureFunction(const Model *model, const Vec3 *points, MeasureTotals *totals);

typedef struct MeasureRule {
    MeasureFunction *function; /* NULL if terms feed the measure. */
    bool hard;                 /* A solve has converged only when its maximum is in the limit. */
    double limit;              /* 0 for the hard tolerance. */
} MeasureRule;

struct Model {
    Pool memory;
    Definition definition;
    Domain domain;
    Energy energy;
    int64_t revision; /* Rises when weights or terms change, which makes all matrices stale. */
    Surface reference;
    int dimension;
    double scale;        /* The diagonal of the rest shape's bounding box. */
    double edge_length;  /* The mean, where it has been needed. */
    double runaway_work; /* An energy under minus this shows forces that nothing resists; or 0. */
    int hard_families;
    Vec3 *round_points; /* With the ghosts, where the round began; NULL without lagged terms. */
    LocalIndex *sound_cells; /* As in Defects; NULL if all cells take part. */

    double *start, *x;    /* Of the owned vertices. x is NULL until a solve ends. */
    bool *fixed;          /* Of the owned vertices and the ghosts. */
    List fixed_owned;     /* LocalIndex */
    List closeness;       /* Closeness, with room for all from the start. */
    bool has_new_targets; /* Of handles, that no solve has begun with. */
    Parts floating;       /* If nothing holds the mesh in place: its parts, whose centres stay. */

    bool is_elastic;        /* It is a body in space, which may be stiff and move very little. */
    bool has_close_start;   /* So near the minimum that K may serve, despite a varying proxy. */
    bool has_varying_proxy; /* The plain step's matrix depends on x, as SLIM's does. */

    int measure_count;
    AndiamoMeasure measures[MAX_MEASURES];
    Location measure_locations[MAX_MEASURES];
    MeasureRule measure_rules[MAX_MEASURES];
    double expected_size_ratio; /* Of the area or volume, to that at rest. */
    bool keeps_normals;         /* Whether faces are meant to point the way that they did. */
    bool keeps_design;          /* As in AndiamoSolveReport. */
    int figure_count;
    AndiamoFigure figures[MAX_FIGURES];

    ModelHooks hooks;
    void *data;          /* What the hooks need. */
    struct Scene *scene; /* NULL without real materials, as is the next. */
    struct Bodies *bodies;
    int obstacle_count;
    const AndiamoObstacle *obstacles; /* Placed: those of the scene, or of the dynamics. */
    struct Contact *contact;          /* NULL unless surfaces collide. */
    struct Dynamics *dynamics;        /* NULL unless it is a simulation. */
};

static inline int64_t model_size(const Model *model) {
    return (int64_t)model->domain.owned_count * model->dimension;
}

static inline int64_t model_revision(const Model *model) {
    return model->revision + model->energy.revision;
}

static inline bool model_is_sound(const Model *model, LocalIndex cell) {
    return !model->sound_cells || model->sound_cells[cell] >= 0;
}

/* Each cell that is not degenerate counts on one rank. */
static inline bool model_counts_cell(const Model *model, LocalIndex cell) {
    return domain_is_home(&model->domain, cell) && model_is_sound(model, cell);
}

static inline bool model_is_flattening(const Model *model) {
    return model->definition.kind == ANDIAMO_PROBLEM_PARAMETERIZE;
}

static inline const double *model_solution(const Model *model) {
    return model->x ? model->x : model->start;
}

/* A vertex of x in space; in a planar model it keeps its rest z. */
static inline Vec3 model_point(const Model *model, const double *x, LocalIndex vertex) {
    const double *values = &x[(int64_t)vertex * model->dimension];
    return vec3(values[0], values[1],
                model->dimension == 3 ? values[2] : model->domain.points[vertex].z);
}

static inline void model_set_point(const Model *model, double *x, LocalIndex vertex, Vec3 point) {
    for (int axis = 0; axis < model->dimension; axis++)
        x[(int64_t)vertex * model->dimension + axis] = point.at[axis];
}

/* Zeroes the fixed vertices of a vector. Local. */
void model_clear_fixed(const Model *model, double *vector);

/* The local step: this rank's share of the energy, and the gradient. Collective, as are all below.
 */
Status model_evaluate(Model *model, const double *x, double *energy, double *gradient);

/* Prepares the lagged terms again, after the owned round_points have changed. */
Status model_refresh_lagged(Model *model);

/* Until this is called, the start may be the rest shape itself. */
Status model_detach_start(Model *model);

/* Copies x to model->x. */
Status model_set_solution(Model *model, const double *x);

void model_release(Model *model);

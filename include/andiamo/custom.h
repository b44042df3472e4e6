/* A problem of your own: any constraints and forces on a mesh, static or dynamic.
 * docs/problems.md defines each constraint. */
#pragma once

#include "andiamo/parameters.h"
#include "andiamo/simulate.h"

typedef enum AndiamoSelectionType {
    ANDIAMO_SELECT_ALL,
    ANDIAMO_SELECT_BOUNDARY,
    ANDIAMO_SELECT_BOX,      /* The rest vertices between two corners. */
    ANDIAMO_SELECT_VERTICES, /* By their indices, */
    ANDIAMO_SELECT_CELLS,    /* as are these. */
    ANDIAMO_SELECT_SETS      /* The vertices of one constraint after another, each ended by -1. */
} AndiamoSelectionType;

/* What gets a constraint of a type that takes any vertices: a plane, say. */
typedef enum AndiamoElement {
    ANDIAMO_EACH_AUTO, /* Each cell of the mesh or of a list of cells; any other selection whole. */
    ANDIAMO_EACH_VERTEX,
    ANDIAMO_EACH_EDGE,
    ANDIAMO_EACH_CELL,
    ANDIAMO_EACH_WHOLE
} AndiamoElement;

/* An edge or a cell is selected if all its vertices are. Zeros select everything. */
typedef struct AndiamoSelection {
    AndiamoSelectionType type;
    AndiamoElement each;
    double box[6];
    int64_t count;
    const int64_t *indices; /* From 0, in the mesh's order. Any rank may list any of them. */
} AndiamoSelection;

/* These types have constants. Any type can be given by its name: see andiamo_named_constraint. */
typedef enum AndiamoConstraintType {
    ANDIAMO_CONSTRAINT_CLOSENESS,
    ANDIAMO_CONSTRAINT_REFERENCE,
    ANDIAMO_CONSTRAINT_EDGE_STRAIN,
    ANDIAMO_CONSTRAINT_TRIANGLE_STRAIN,
    ANDIAMO_CONSTRAINT_TETRAHEDRON_STRAIN,
    ANDIAMO_CONSTRAINT_AREA,
    ANDIAMO_CONSTRAINT_VOLUME,
    ANDIAMO_CONSTRAINT_BENDING,
    ANDIAMO_CONSTRAINT_ANGLE,
    ANDIAMO_CONSTRAINT_LAPLACIAN,
    ANDIAMO_CONSTRAINT_FAIRNESS,
    ANDIAMO_CONSTRAINT_ARAP,
    ANDIAMO_CONSTRAINT_LINE,
    ANDIAMO_CONSTRAINT_PLANE,
    ANDIAMO_CONSTRAINT_CIRCLE,
    ANDIAMO_CONSTRAINT_SPHERE,
    ANDIAMO_CONSTRAINT_SIMILARITY,
    ANDIAMO_CONSTRAINT_RIGID,
    ANDIAMO_CONSTRAINT_RECTANGLE,
    ANDIAMO_CONSTRAINT_PARALLELOGRAM,
    ANDIAMO_CONSTRAINT_PROJECTION /* The caller's own. No checkpoint can hold it. */
} AndiamoConstraintType;

/* As in problem files; NULL past the last value. */
ANDIAMO_API const char *andiamo_constraint_name(AndiamoConstraintType type);

typedef struct AndiamoTermInfo {
    const char *name;
    const AndiamoParameter *parameters;
    bool takes_any_vertices; /* The selection's `each` then applies. */
    bool takes_targets;      /* Its points are one for each listed vertex. */
    bool takes_projection;
    bool is_force; /* Problem files list it under `forces`, by its name. */
} AndiamoTermInfo;

/* Describes every type of constraint, from 0 on. The name is NULL past the last. */
ANDIAMO_API AndiamoTermInfo andiamo_term_info(int index);

/* The value of a parameter. A flag is 0 or 1. */
typedef struct AndiamoValue {
    const char *name;
    int64_t count;
    const double *numbers;
    const AndiamoMesh *mesh; /* For a curve, in place of the numbers: its line cells. */
} AndiamoValue;

/* Moves `count` points, x, y and z of each, to the nearest that meet the constraint. Several
 * threads call it at once. */
typedef void AndiamoProjection(int count, const int64_t *vertices, double *points, void *context);

/* The same on every rank, but for the selection's indices and their targets. */
typedef struct AndiamoConstraint {
    AndiamoConstraintType type;
    AndiamoSelection selection;
    double weight; /* Of a hard constraint: the penalty to start with. */
    bool hard;
    double range[2]; /* The least and greatest ratio to the rest shape; of an angle, degrees. */
    double length;   /* Edge strain: in place of each rest length. For 0, see has_length. */

    /* Laplacian and fairness: against the value at rest, not 0. A projection: it gets the points
     * less their mean, which converges much faster where that is all that it needs. */
    bool relative;

    /* In place of the rest shape. Closeness: a target for each listed vertex. Rigid and similarity:
     * the shape, with as many points as each constraint has. */
    int64_t point_count;
    const double *points;

    AndiamoProjection *projection;
    void *projection_context;

    const char *name;   /* Of its quality measure; NULL for that of its type. */
    const char *origin; /* Begins any message about it: "roof.yaml:12", say. May be NULL. */

    /* The length counts even if it is 0. Default false: a length of 0 stands for that at rest. */
    bool has_length;

    const char *type_name; /* As in problem files; unless it is NULL, it stands in place of type. */
    int parameter_count;   /* Those not listed have their defaults, or the fields above. */
    const AndiamoValue *parameters;
} AndiamoConstraint;

ANDIAMO_API AndiamoConstraint andiamo_default_constraint(AndiamoConstraintType type);
ANDIAMO_API AndiamoConstraint andiamo_named_constraint(const char *type_name);

typedef struct AndiamoForce {
    AndiamoSelection selection;
    double force[3]; /* On each vertex, */
    bool by_size;    /* or on each unit of the area or volume around it: a weight. */
    const char *origin;
    bool by_mass; /* In a scene: on each unit of mass, as an acceleration. Default false. */
} AndiamoForce;

typedef struct AndiamoCustomOptions {
    int constraint_count;
    const AndiamoConstraint *constraints;
    int force_count;
    const AndiamoForce *forces;
    const AndiamoMesh *reference; /* For reference constraints; NULL for the mesh itself. */
    const AndiamoMesh *initial;   /* The shape to start from; NULL for the rest shape. */
    /* NULL for a static problem. Its stiffness adds to the constraints, and may be 0. */
    const AndiamoSimulateOptions *dynamics;
    /* Weights and forces count lengths in diagonals of the mesh's bounding box, so that a scaled
     * mesh gives the scaled result. Not with dynamics. Default false. */
    bool relative_units;
} AndiamoCustomOptions;

ANDIAMO_API AndiamoCustomOptions andiamo_default_custom_options(void);
ANDIAMO_API AndiamoStatus andiamo_custom_problem(const AndiamoMesh *mesh,
                                                 const AndiamoCustomOptions *options,
                                                 AndiamoProblem **problem);

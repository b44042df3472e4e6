/* What the files of contact share. Functions that return a status are collective. */
#pragma once

#include "collision/search.h"
#include "model/contact/contact.h"
#include "model/contact/springs.h"

/* The attributes of a SweptVertex. What cannot be pushed has no stiffness and no inertia. */
enum {
    PREVIOUS = 0, /* The position after the last frame. */
    STRETCH = 3,
    STIFFNESS = 6,
    INERTIA,
    ROD_RADIUS
};

/* An obstacle's vertices have negative numbers, and its object is -1 less its index. */
static inline bool is_of_obstacle(const SweptVertex *vertex) {
    return vertex->number < 0;
}

static inline Vec3 vector_attribute(const SweptVertex *vertex, int first) {
    return vec3_of(&vertex->attributes[first]);
}

static inline void set_vector_attribute(SweptVertex *vertex, int first, Vec3 value) {
    for (int axis = 0; axis < 3; axis++)
        vertex->attributes[first + axis] = value.at[axis];
}

/* A rank holds a share of each mesh. The first rank holds the spheres, and all hold the planes. */
typedef struct MovingObstacles {
    int count;
    const AndiamoObstacle *given;
    Surfaces surfaces;
    LocalIndex vertex_count;
    int plane_count;
    LocalIndex *planes; /* The first of three vertices: a point, and a unit step along each axis. */
} MovingObstacles;

/* Where the path to the iterate is first blocked. */
typedef struct Blockage {
    double time; /* 1 if it is clear. */
    int64_t objects[2];
    GlobalIndex cells[2];
    Vec3 place;
} Blockage;

struct Contact {
    Model *model;
    double gap, friction, edge_length;
    double spin; /* Of the fastest pins or obstacle, in degrees over time. */
    ContactState state;
    ContactState first_state; /* Of the step. Only the stiffnesses and `touching` are kept. */
    Surfaces bodies;          /* The domain's vertices, from the safe state to the iterate. */
    Halo halo;
    MovingObstacles obstacles;

    /* Friction acts on the springs of the round before, whose normal forces are known. */
    Springs springs, loaded;
    TermSet separation_set, friction_set;

    int round, idle_rounds;
    double left, left_mark; /* The share of the way that the safe state has yet to go. */
    bool is_driven;         /* Whether pins or obstacles have yet to reach their places. */
};

/* A pair stops at this distance, and is looked at within twice the reach. */
static inline double contact_clearance(const Contact *contact) {
    return 0.05 * contact->gap;
}

static inline double contact_reach(const Contact *contact) {
    return 0.75 * contact->gap;
}

/* A force well under this is ruled by the inertia of the spring's own vertices. */
static inline double inertial_force(const Contact *contact, const Spring *spring) {
    return 10 * spring->inertia * contact->edge_length;
}

Status obstacles_create(Pool *pool, MPI_Comm comm, double reach, MovingObstacles *obstacles);

/* Sets their paths from one time to another. Local. */
void obstacles_move(MovingObstacles *obstacles, double from, double to);

/* Ends their paths where they begin, but keeps the slip that they cause. Local. */
void obstacles_hold(MovingObstacles *obstacles);

/* Appends the pairs of owned vertices and planes that are near. Local. */
void add_plane_pairs(Pool *pool, const Contact *contact, List *pairs);

/* Of all ranks' pairs, the first to stop. */
Blockage find_blockage(MPI_Comm comm, const List *pairs);

/* Names the two objects and their cells, and the place. Local. */
void describe_blockage(const Contact *contact, const Blockage *blockage, char *text, size_t size);

/* Makes a spring of each pair that matters, and keeps recent earlier ones, which may be NULL. */
Status springs_create(Contact *contact, const List *pairs, const Springs *earlier,
                      Springs *springs);

/* The springs for the way from the safe state to x, as springs_create makes them. */
Status find_springs(Contact *contact, const double *x, const Springs *earlier, Springs *springs,
                    Blockage *blockage);

/* By a share of the way that was last searched. Local. */
void advance_safe_state(Contact *contact, double share);

/* Takes pins and obstacles the rest of their way alone, if that is clear. */
Status try_arriving(Contact *contact, const double *x);

/* Takes the safe state from the step's start to x in pieces, with pins and obstacles on their arcs.
 * It stops anywhere on the way once something is near, and `is_clear` is then false. */
Status follow_arcs(Contact *contact, const double *x, int pieces, bool *is_clear);

/* Makes the terms of the springs, and friction of the loaded ones. */
Status update_terms(Contact *contact, const double *x);

/* Springs only stiffen within a frame, and only soften between frames. */
Status stiffen_springs(Contact *contact, double most_factor);
Status soften_springs(Contact *contact);

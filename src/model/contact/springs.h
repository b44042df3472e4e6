/* The springs of one round, each between two primitives. All that return a status are collective.
 */
#pragma once

#include "partition/halo.h"
#include "terms/contact_data.h"

typedef struct Spring {
    SeparationData separation;
    LocalIndex vertices[4]; /* Among the owned vertices, and then the springs' own ghosts. */

    Vec3 slip_offset; /* As in FrictionData. */
    double inertia;   /* The harmonic mean of its free vertices. */
    bool on_plane, starts_near;
    double time;           /* As in its Pair. */
    double movable_weight; /* The sum of the sizes of the weights of free vertices. */
    double depth;          /* As last measured; negative if it is slack. */
    uint64_t key;          /* A hash of its pair, in whichever order the search gives it. */
    int age;               /* Rounds since its pair was last found. */
} Spring;

typedef struct Springs {
    Pool memory;
    const Domain *domain;
    int64_t count, total; /* On this rank, and on all. */
    Spring *items;
    GlobalIndex (*numbers)[4];
    LocalIndex vertex_count;
    Halo halo;
    Vec3 *points;
} Springs;

void springs_release(Springs *springs);

/* Fills the points from x. */
Status springs_fetch(Springs *springs, const double *x);

/* Also measures the depths there. */
Status springs_measure(Springs *springs, const double *x);

/* Lessens the depths by what taking Newton's correction off x would. A stiff spring magnifies a
 * small error of x into a large one of its force. */
Status springs_foresee(Springs *springs, const double *correction);

/* Folds the ghosts' values into those of their owners. */
static inline Status springs_reduce(const Springs *springs, Vec3 *values, MPI_Op operation) {
    return springs->total > 0 ? halo_reduce(&springs->halo, values + springs->domain->owned_count,
                                            values, operation)
                              : ANDIAMO_OK;
}

static inline Vec3 spring_line(const Spring *spring, const Vec3 *points) {
    Vec3 line = vec3(0, 0, 0);
    for (int k = 0; k < 4; k++)
        line =
            vec3_add(line, vec3_scale(points[spring->vertices[k]], spring->separation.weights[k]));
    return line;
}

static inline double spring_force(const Spring *spring) {
    return spring->separation.stiffness * fmax(spring->depth, 0);
}

/* Depths as shares of the gap. A spring past the first is made stiff enough for it, and one under
 * the second is made softer. Both in proportion, so that rounding cannot tip a choice. */
#define AIMED_DEPTH 0.4
#define LEAST_DEPTH 0.25

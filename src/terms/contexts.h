/* The contexts of the kinds that need more than parameters. Arrays go by the domain's
 * vertices. After a change, energy_refresh brings it to the kernels. */
#pragma once

#include "mesh/obstacles.h"

typedef struct Anchors {
    const double *weights; /* Factors of the term's weight; NULL for 1. */
    const Vec3 *targets;
    /* Unless NULL, the arrays go by the places in this ascending list of vertices instead. */
    const int64_t *listed;
    int64_t listed_count;
} Anchors;

/* Friction is a spring along the surface, from where a vertex stuck, whose force stops growing at
 * Coulomb's limit. The normal and the limit are those of the last frame. */
typedef struct FrictionState {
    Vec3 anchor, normal;
    double reach; /* The stretch at which the vertex slips; 0 out of contact. */
} FrictionState;

typedef struct Contacts {
    const double *weights;
    const FrictionState *friction_states;
    /* A vertex that is set to tunnel meets only the plane where it would enter. */
    const Entry *entries;
    const Obstacles *obstacles;
} Contacts;

/* The data of the two terms of contact. An element acts on the line between two closest points,
 * which is its four vertices times their weights. What obstacles add to it is in the offsets. */
#pragma once

#include "base/vec3.h"

#include "terms/term.h"

SIMD_DECLARE(TermKind, separation_term);
SIMD_DECLARE(TermKind, friction_term);

typedef struct SeparationData {
    double weights[4];
    Vec3 normal;
    double stiffness;
    double offset; /* The depth is this, less the line along the normal. */
    double gap;    /* The depth at which the surfaces would touch. */
} SeparationData;

typedef struct FrictionData {
    double weights[4];
    Vec3 normal;
    double limit;   /* The force at which it slides. */
    double stretch; /* How far it gives before that. */
    Vec3 offset;    /* The slip is this plus the line, less its part along the normal. */
} FrictionData;

#define DATUM(Structure, member) ((int)(offsetof(Structure, member) / sizeof(double)))
#define DATA_COUNT(Structure) ((int)(sizeof(Structure) / sizeof(double)))

/* Adds factor w wᵀ, for the weights w at the head of the data. */
static inline void add_weights_block(const double *data, double factor, double *block) {
    for (int a = 0; a < 4; a++)
        for (int b = 0; b < 4; b++)
            block[4 * a + b] += factor * data[a] * data[b];
}

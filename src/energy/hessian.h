/* A matrix that changes with x, with a row for each coordinate of each vertex. A rank has every
 * cell at its vertices, and a thread takes a chunk of rows, so assembling needs no messages or
 * locks. */
#pragma once

#include "energy/energy.h"
#include "energy/material.h"

#include <petscmat.h>

typedef struct HessianSource {
    Material material;
    LocalIndex count; /* Of simplices: all that have an owned vertex. */
    const LocalIndex *vertices;
} HessianSource;

typedef struct Hessian {
    Pool memory;
    const Energy *energy;
    HessianSource source;
    const bool *fixed;

    int64_t *start;         /* Into neighbours, by owned vertex. */
    LocalIndex *neighbours; /* With the vertex itself, by ascending number. */
    int64_t *chunk_start;
    LocalIndex *chunk_simplices;
    double *diagonal; /* From the energy's terms on single vertices. */

    double *x; /* Where it was last assembled, with the ghosts. */
    double *values;
    Mat matrix;
    bool assembled;
} Hessian;

/* Collective, as is assembling. Fixed vertices are coupled to no others. */
Status hessian_create(const Energy *energy, HessianSource source, const bool *fixed,
                      Hessian *hessian);
Status hessian_assemble(Hessian *hessian, const double *x, Curvature curvature);
void hessian_release(Hessian *hessian);

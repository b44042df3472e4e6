/* The matrices of the global step, in the domain's numbering. Fixed vertices, whose flags cover the
 * ghosts too, are coupled to no others. All that return a status are collective. */
#pragma once

#include "energy/energy.h"

#include <petscmat.h>

/* K, the sum of the terms' weighted constant blocks, with one row for each vertex. */
Status assemble_stiffness(const Energy *energy, const bool *fixed, Mat *matrix);

/* A diagonal matrix that stands in for K in a Jacobi sweep, at a fraction of the memory. */
Status assemble_lumped_stiffness(const Energy *energy, const bool *fixed, Mat *matrix);

/* The sum of the terms' Hessians, with a row for each coordinate. Start with zeros. */
typedef struct Hessian {
    Mat matrix;
    double *x;        /* Where it was last assembled. */
    bool is_new;      /* Whether the last assembly made another matrix, with another pattern. */
    int64_t revision; /* The energy's, then. */
    struct GroupRows {
        Pool memory;
        struct TileRows *tiles;
    } groups[2]; /* Of the energy, and of its changing terms. */
} Hessian;

Status hessian_assemble(Hessian *hessian, const Energy *energy, const bool *fixed, const double *x,
                        Curvature curvature);
void hessian_release(Hessian *hessian);

/* Refuses a domain, or that many entries on a rank, beyond what PETSc can count. */
Status check_petsc_indices(const Domain *domain, int64_t entries);

Status finish_stiffness(Mat matrix);

/* A method turns the history's inner products into a step. It touches no long vector, so it is the
 * same for every problem, rank count and instruction set. */
#pragma once

#include "andiamo/solve.h"
#include "base/curvature.h"
#include "methods/history.h"

typedef struct Method {
    const char *name;
    Metric metric;
    int window;     /* The default; 0 if it keeps no history. */
    double mixing;  /* The default. */
    int backtracks; /* Shorter tries of a refused step, before the plain step. */
    /* Of its global step, where the plain step's matrix is constant and where it is not. */
    Curvature curvature, varying_curvature;
    int plain_steps; /* Before those take effect. */
    bool only_planar;
    bool guesses;      /* Whether a frame's first step may jump to a better start. */
    bool picks_matrix; /* Whether the solver chooses the curvature of an elastic model. */

    /* Called with at least one pair, and a step of zeros. May drop pairs. mixing is positive or
     * ANDIAMO_ADAPTIVE_MIXING. */
    void (*choose_step)(History *history, double mixing, Combination *step);
} Method;

extern const Method anderson_method, aqp_method, chebyshev_method, lbfgs_method,
    symmetric_anderson_method;

/* NULL if there is none. */
const Method *method_of(AndiamoMethod method);

/* Drops the newest pair if the energy curves downwards along it. */
void drop_if_concave(History *history);

/* The multiple of B that best fits the newest pair; 1 if there is none. */
double fitted_mixing(const Products *products);

/* The least-squares solution of least norm of a symmetric system, scaled to a unit diagonal first.
 * Eigenvalues under `cutoff` times the largest count as zero. */
void solve_minimum_norm(int count, Gram matrix, const double *right_side, double cutoff,
                        double *solution);

/* The last few steps, and the inner products that every method builds its next step from.
 *
 * With g the gradient and z = Bg the correction, pair i holds a step s, and the changes y of g and
 * u of z over that step. Only s and u are stored, in single precision: they shape a proposal, which
 * is then judged in double precision. Pairs run from the oldest to the newest. */
#pragma once

#include "base/pool.h"

enum {
    MAX_WINDOW = 32,
    NOTES = 2,
    VOTES = 2
};

/* Which inner products a method needs. */
typedef enum Metric {
    EUCLIDEAN, /* Of u and z only, so any fixed-point map will do. */
    ENERGY     /* With g and y. */
} Metric;

typedef double Gram[MAX_WINDOW][MAX_WINDOW];

/* The same on every rank. Names spell the factors: sy[i][j] is s_i · y_j. */
typedef struct Products {
    int count;
    double zz, zg;
    double uz[MAX_WINDOW], sg[MAX_WINDOW], ug[MAX_WINDOW];
    Gram uu, sy, uy;
    bool as_proposed;    /* Whether the newest step is the method's, at its full length. */
    double notes[NOTES]; /* The method's own. */
} Products;

/* A step, as the factors of z, of each s and of each u. */
typedef struct Combination {
    double z, s[MAX_WINDOW], u[MAX_WINDOW];
} Combination;

typedef struct History {
    MPI_Comm comm;
    int64_t size;
    int window;
    Metric metric;
    double spectral_bound; /* On the eigenvalues of B times the Hessian. */
    Products products;
    float *steps[MAX_WINDOW], *changes[MAX_WINDOW];
    /* A proposed step waits in steps[count], its products with the y's in sy[count], and under the
     * energy metric the gradient that it starts from in changes[count]. */
    bool proposed;
    int parts;                 /* Of each vector, for the threads to share. */
    struct Sums *partial_sums; /* One for each part. */
} History;

Status history_create(Pool *pool, MPI_Comm comm, int64_t size, int window, Metric metric,
                      History *history);

void history_drop(History *history, int pair);
void history_clear(History *history);

typedef struct Sample {
    const double *gradient, *correction;
} Sample;

/* trial = x + step, in place of any earlier proposal. A full window loses its oldest pair. Returns
 * the energy's slope along the step, under the energy metric. */
double history_propose(History *history, const Combination *step, const double *x, Sample at_x,
                       double *trial);

/* Shortens the proposal by a factor. */
void history_shorten(History *history, double factor, const double *x, double *trial);

/* Completes the proposal, if any, to a pair, and brings all products up to date in one
 * MPI_Allreduce. That also sums the votes over the ranks. */
void history_observe(History *history, Sample now, const double *last_correction,
                     double votes[VOTES]);

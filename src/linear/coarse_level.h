/* The coarse level of conjugate gradients. The rows fall into aggregates, each of which moves as
 * one, and the matrix of those moves is factored. That settles the smooth motions, for which a
 * diagonal alone needs more steps the finer the mesh is.
 *
 * Every rank holds all of the level, so it is kept small beside a rank's own rows. */
#pragma once

#include "energy/sliced_matrix.h"
#include "linear/cholesky/factor.h"

/* Start with zeros. */
typedef struct CoarseLevel {
    Pool memory;
    LocalIndex count;            /* Of aggregates, on all ranks. */
    LocalIndex first, own_count; /* This rank's. */
    LocalIndex *aggregates;      /* Of each row; `count` for a row in none. */
    LocalIndex *start, *rows;    /* Of each own aggregate. */
    Factor factor;
    bool is_factored;
} CoarseLevel;

/* An aggregate is a compact set of rows of one body. A row whose body is negative is in none.
 * Collective. */
Status coarse_level_create(CoarseLevel *level, const Domain *domain, const int *bodies);

/* The level stays unfactored if rounding has left it indefinite. Collective. */
Status coarse_level_factor(CoarseLevel *level, const SlicedMatrix *matrix);

/* Both have an entry for each aggregate. Local. */
void coarse_level_solve(CoarseLevel *level, const Vec3 *right_side, Vec3 *solution);

void coarse_level_release(CoarseLevel *level);

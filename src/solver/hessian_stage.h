/* When the rounds over hard constraints take a Hessian for B, in a model that is not elastic, and
 * how the energy then sets their pace.
 *
 * The constant matrix resists sliding along a constraint as much as leaving it, so a high penalty
 * all but stops it. A Hessian does not, but it is dear, and the shape must first have buckled. Even
 * under a Hessian a high penalty shortens the steps along a curved constraint. So the penalty stays
 * low while the energy falls. Once that is steady, a steep rise or two put the vertices onto the
 * constraints, in a few steps of Gauss-Newton. All are local but the last. */
#pragma once

#include "methods/iteration.h"

struct Solver;

/* Checkpoints store these numbers, but for the last, which ends with the iteration's review. */
typedef enum HessianStage {
    BEFORE_HESSIAN,
    UNDER_HESSIAN,
    AFTER_HESSIAN,
    HESSIAN_FAILED
} HessianStage;

/* How the energy moves from one round's end to another's. Start with zeros. */
typedef struct Trend {
    double first_infeasibility;
    double round_energy, round_change; /* Of the last round. Changes are shares of the energy. */
    double span_energy, span_change;   /* At the start of this span of rounds, and over the last. */
    int64_t span_age;                  /* In iterations. */
    bool is_steady;
    double steep_start; /* The penalty before this round's steep rise; 0 if it had none. */
    bool is_cautious;   /* A steep rise has failed. */
} Trend;

/* At the end of a round of so many iterations. */
void hessian_stage_follow_energy(struct Solver *solver, int64_t iterations);

/* After the energy has changed in another way than by a round. */
void hessian_stage_forget_energy(struct Solver *solver);

bool hessian_stage_is_due(const struct Solver *solver);

/* Whether the energy still falls, as the shape slides along the constraints. */
bool hessian_stage_is_sliding(const struct Solver *solver);

/* Whether it grows fast, as the multipliers are far short of the forces that they must balance. */
bool hessian_stage_is_climbing(const struct Solver *solver);

/* After a steep rise of the penalty: whether the energy is back at its steady value, and whether it
 * is still far over that. */
bool hessian_stage_has_recovered(const struct Solver *solver);
bool hessian_stage_is_far_off(const struct Solver *solver);

/* Whether the round's error, in the norm of the energy, is small beside the solution. */
bool hessian_stage_is_solved(const struct Solver *solver);

/* As FixedPointProblem.refresh. Collective. */
Status hessian_stage_refresh(struct Solver *solver, Occasion occasion, bool *refreshed);

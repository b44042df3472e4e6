/* Chooses the global step, by a model of the memory that a solve needs. andiamo_plan shows the
 * model. */
#pragma once

#include "problems/problem.h"

/* The options are resolved. Collective. */
AndiamoGlobalStep plan_global_step(const Problem *problem, const AndiamoSolveOptions *options);

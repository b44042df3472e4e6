/* Chooses the global step, by a model of the memory that a solve needs. andiamo_plan shows the
 * model. */
#pragma once

#include "model/problem.h"

/* The options are resolved. Collective. */
AndiamoGlobalStep plan_global_step(const Problem *problem, const AndiamoSolveOptions *options);

/* Refuses a method that does not apply, and names those that do. Local. */
Status check_method(AndiamoProblemKind kind, bool solid, int dimension, AndiamoMethod method);

/* For one solve with a surface's Laplacian. Local. */
AndiamoGlobalStep plan_surface_solve(const Domain *domain);

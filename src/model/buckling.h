#pragma once

#include "methods/iteration.h"
#include "model/model.h"

/* Nothing pushes a surface out of a plane that holds all of it, so under compression it would fold
 * there. This bows such an x a little; if the plane is stable, the solve flattens it again. For
 * ModelHooks.begin. */
Status bow_out_of_plane(Model *model, const FixedPointProblem *map, double *x);

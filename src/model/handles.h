/* Vertices with targets. */
#pragma once

#include "model/model.h"

/* Local. The target may be NULL. */
Status require_vertex(const Domain *domain, int64_t vertex, const double *target);

/* For each vertex of the domain, with its ghosts: its target; else its rest point if it is marked;
 * else NaN. marks may be NULL. Collective. */
Status fetch_targets(Pool *pool, const Domain *domain, const AndiamoHandles *handles,
                     const bool *marks, Vec3 **targets);

/* As andiamo_move_handles. */
Status model_move_handles(Model *model, const AndiamoHandles *handles);

#pragma once

#include "model/model.h"

/* The farthest that a vertex of either rim, at rest or at the points, lies from the other rim. The
 * points include the ghosts. Collective. */
Status measure_rim_drift(const Model *model, const Vec3 *points, double *drift);

#pragma once

#include "model/problem.h"

/* Nothing pushes a surface out of a plane that holds all of it, so under compression it would fold
 * there. This bows such an x a little; if the plane is stable, the solve flattens it again. For
 * Behaviour.begin. */
Status bow_out_of_plane(Problem *problem, double *x);

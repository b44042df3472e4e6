/* The time step of a frame, for the terms that depend on velocities. */
#pragma once

#include "base/vec3.h"

/* The velocity of a vertex at x is (x - origin) / tau. Arrays have the owned vertices and the
 * ghosts. */
typedef struct TimeStep {
    const Vec3 *previous; /* The positions after the last frame. */
    const Vec3 *origin;
    double length, tau;
    double time; /* At the end of the frame. */
} TimeStep;

/* Placements and motions of bodies, pins and obstacles. All local. */
#pragma once

#include "andiamo/scene.h"
#include "base/error.h"
#include "base/vec3.h"

Status check_placement(const AndiamoPlacement *placement);
Status check_motion(const AndiamoMotion *motion);

Vec3 placement_apply(const AndiamoPlacement *placement, Vec3 point);

/* Where a point is at that time. Without any motion it keeps every bit. */
Vec3 motion_apply(const AndiamoMotion *motion, Vec3 point, double time);

/* In radians over time. */
Vec3 motion_angular_velocity(const AndiamoMotion *motion);

/* Of a point at time 0. */
Vec3 motion_velocity(const AndiamoMotion *motion, Vec3 point);

static inline bool motion_is_still(const AndiamoMotion *motion) {
    return motion->spin[3] == 0 && vec3_length(vec3_of(motion->velocity)) == 0;
}

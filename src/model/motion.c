#include "model/motion.h"

#include "settings/settings.h"

static const double degree = M_PI / 180;

static Status check_axis(const char *name, const double turn[4]) {
    return turn[3] == 0 || vec3_length(vec3_of(turn)) > 0
               ? ANDIAMO_OK
               : BAD_INPUT("%s has no axis: it is x, y, z and then degrees", name);
}

Status check_placement(const AndiamoPlacement *placement) {
    AndiamoPlacement scaled = *placement;
    scaled.scale += scaled.scale == 0;
    TRY(check_parameters(placement_settings, &scaled));
    return check_axis("rotate", placement->rotate);
}

Status check_motion(const AndiamoMotion *motion) {
    TRY(check_parameters(motion_settings, motion));
    return check_axis("spin", motion->spin);
}

static Vec3 axis_of(const double turn[4]) {
    return turn[3] == 0 ? vec3(0, 0, 0) : vec3_scale(vec3_of(turn), 1 / vec3_length(vec3_of(turn)));
}

/* How far a rotation about the origin moves a point, by Rodrigues' formula. */
static Vec3 move_by_turn(const double turn[4], double times, Vec3 point) {
    double angle = turn[3] * times * degree, half_sine = sin(angle / 2);
    Vec3 axis = axis_of(turn), across = vec3_cross(axis, point);
    return vec3_add(vec3_scale(across, sin(angle)),
                    vec3_scale(vec3_cross(axis, across), 2 * half_sine * half_sine));
}

Vec3 placement_apply(const AndiamoPlacement *placement, Vec3 point) {
    point = vec3_scale(point, placement->scale + (placement->scale == 0));
    return vec3_add(vec3_add(point, move_by_turn(placement->rotate, 1, point)),
                    vec3_of(placement->translate));
}

Vec3 motion_apply(const AndiamoMotion *motion, Vec3 point, double time) {
    Vec3 turn = move_by_turn(motion->spin, time, vec3_sub(point, vec3_of(motion->centre)));
    return vec3_add(point, vec3_add(turn, vec3_scale(vec3_of(motion->velocity), time)));
}

Vec3 motion_angular_velocity(const AndiamoMotion *motion) {
    return vec3_scale(axis_of(motion->spin), motion->spin[3] * degree);
}

Vec3 motion_velocity(const AndiamoMotion *motion, Vec3 point) {
    Vec3 spin = motion_angular_velocity(motion);
    return vec3_add(vec3_cross(spin, vec3_sub(point, vec3_of(motion->centre))),
                    vec3_of(motion->velocity));
}

/* The tables of the public option structures. */
#pragma once

#include "settings/parameter.h"

extern const Parameter solve_settings[], planarize_settings[], wiremesh_settings[],
    deform_settings[], simulate_settings[], parameterize_settings[], cvt_settings[];

/* Of the parts of a scene. */
extern const Parameter material_settings[], placement_settings[], motion_settings[],
    body_settings[], obstacle_settings[], contact_settings[];

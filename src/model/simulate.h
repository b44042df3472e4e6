/* What turns a problem into a simulation. Both collective. */
#pragma once

#include "model/builder.h"

Status check_dynamics(const Mesh *mesh, const AndiamoSimulateOptions *options);

/* Adds the material, inertia, pins and contact. Needs the edges and the start. */
Status add_dynamics(Builder *builder, const AndiamoSimulateOptions *options);

/* Takes a problem's quality measures. All collective. */
#pragma once

#include "model/model.h"

/* x in space, with the ghosts. */
Status model_gather_points(Pool *pool, const Model *model, const double *x, Vec3 **points);

/* As measure_violations, for any measure. The values are not yet divided by its unit. */
Status model_measure(Model *model, const double *x, int index, AndiamoStatistics *statistics,
                     double *field);

/* Each polygon's face_flatness; triangles have none. */
MeasureFunction measure_flatness;

/* The sharpest turn, in degrees, of the wires that pass through each vertex. */
MeasureFunction measure_wire_bend;

/* Takes a problem's quality measures. All collective. */
#pragma once

#include "model/problem.h"

/* x in space, with the ghosts. */
Status problem_gather_points(Pool *pool, const Problem *problem, const double *x, Vec3 **points);

/* As measure_violations, for any measure. The values are not yet divided by its unit. */
Status problem_measure(Problem *problem, const double *x, int index, AndiamoStatistics *statistics,
                       double *field);

/* Each polygon's face_flatness; triangles have none. */
MeasureFunction measure_flatness;

/* The sharpest turn, in degrees, of the wires that pass through each vertex. */
MeasureFunction measure_wire_bend;

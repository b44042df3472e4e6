/* Cuts points that are spread over the ranks into runs of a Hilbert curve, of about equal counts.
 */
#pragma once

#include "base/pool.h"
#include "base/vec3.h"

/* runs[i] becomes the run of points[i]. The points are a piece of one sequence, in rank order, and
 * the result does not depend on where that is cut. Collective. */
Status cut_along_curve(MPI_Comm comm, const Vec3 *points, int64_t count, int run_count, int *runs);

/* Of the points of all ranks. Collective. */
Box bounds_over_ranks(MPI_Comm comm, const Vec3 *points, int64_t count);

/* One level of smoothed aggregation (Vaněk, Mandel and Brezina 1996), for a scalar matrix whose
 * smoothest vector is constant. */
#pragma once

#include "linear/sparse.h"

/* Makes the interpolation P from the next level, and that level's matrix PᵀAP. Collective. */
Status coarsen_by_aggregation(Mat matrix, Mat *interpolation, Mat *coarse);

/* Orders points so that neighbours in the order are neighbours in space. */
#pragma once

#include "base/pool.h"
#include "base/vec3.h"

/* order[k] becomes the point in k-th place. Every aligned run whose length is a power of two, and
 * at least `grain`, is one cell of a k-d tree: trees and tiles are then mere index ranges. */
Status spatial_order(const Vec3 *points, LocalIndex count, int grain, LocalIndex *order);

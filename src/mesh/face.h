/* Measures of one polygon, whose `count` corners index `points`. */
#pragma once

#include "base/index.h"
#include "base/vec3.h"

/* Along the normal, and as long as the area. Exact for any flat polygon, concave or not. */
Vec3 face_area_vector(const Vec3 *points, const LocalIndex *corners, int count);

typedef struct FaceFit {
    double radius;   /* The mean distance of the vertices from their centre. */
    double residual; /* The 2-norm of their distances from the best plane. */
    double spread;   /* Across that plane. */
} FaceFit;

FaceFit face_fit_plane(const Vec3 *points, const LocalIndex *corners, int count);

/* As glass makers state it: the distance between the lines of a quad's diagonals over their mean
 * length. For other polygons, the spread across the best plane over twice the radius. */
double face_flatness(const Vec3 *points, const LocalIndex *corners, int count);

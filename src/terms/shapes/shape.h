/* Kinds that fit a shape to one constraint's vertices at a time. */
#pragma once

#include "energy/energy.h"

/* Replaces points, which are centred on their mean, by their offsets from the best fit. */
typedef void ShapeFit(int count, Vec3 *points);

double evaluate_fits(const Run *run, const Double4 *points, Double4 *gradient, ShapeFit *fit);

/* The principal axes of centred points, from the thinnest. */
void find_axes(int count, const Vec3 *points, Vec3 axes[3]);

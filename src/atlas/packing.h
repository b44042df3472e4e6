/* Packs charts into the unit square, by turning and moving them, at one scale. */
#pragma once

#include "atlas/outline.h"

typedef struct Placement {
    Vec2 turn, shift; /* The first is a complex factor, and so also scales. */
} Placement;

static inline Vec2 placed(Placement placement, Vec2 point) {
    return vec2_times(point, placement.turn) + placement.shift;
}

/* Places each group, at least the margin from the others, and half of it from the square's sides.
 * The margin shrinks if there are too many groups for it. */
Status pack_charts(const Outline *outline, const Vec2 *x, double margin, Placement *placements);

/* What a chart covers of the rows of a raster. Only y is discrete. */
#pragma once

#include "atlas/outline.h"

typedef struct Span {
    double low, high;
    int row, winding; /* The second only while spans are merged. */
} Span;

/* The chart after a turn. Its bounds start at (padding, padding). */
typedef struct Silhouette {
    Vec2 turn;
    Rectangle bounds; /* Before it was moved there. */
    int row_count;
    double mean_row;
    int64_t first_span, span_count; /* The widest first. */
} Silhouette;

typedef struct Raster {
    const Outline *outline;
    const Vec2 *x;
    double row_height, padding; /* The second is added all round each chart. */
    List spans;
} Raster;

Rectangle turned_bounds(const Outline *outline, LocalIndex group, const Vec2 *x, Vec2 turn);

Silhouette find_silhouette(Pool *pool, Raster *raster, LocalIndex group, Vec2 turn);

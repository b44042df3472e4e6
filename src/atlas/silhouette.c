#include "atlas/silhouette.h"

#include <stdlib.h>

Rectangle turned_bounds(const Outline *outline, LocalIndex group, const Vec2 *x, Vec2 turn) {
    Rectangle bounds = rectangle_empty();
    for (int64_t edge = outline->group_start[group]; edge < outline->group_start[group + 1]; edge++)
        rectangle_include(&bounds, vec2_times(x[outline->edges[edge][0]], turn));
    return bounds;
}

static double x_at(Vec2 from, Vec2 to, double y) {
    double share = (y - from[1]) / (to[1] - from[1]);
    return from[0] + (to[0] - from[0]) * fmin(fmax(share, 0), 1);
}

/* A span for each row that the padded edge enters, which winds if it crosses the row's middle. */
static void add_edge(Pool *pool, Raster *raster, Vec2 from, Vec2 to) {
    double height = raster->row_height, padding = raster->padding;
    int last = (int)((fmax(from[1], to[1]) + padding) / height);
    for (int row = (int)((fmin(from[1], to[1]) - padding) / height); row <= last; row++) {
        bool is_level = from[1] == to[1];
        double a = is_level ? from[0] : x_at(from, to, row * height - padding);
        double b = is_level ? to[0] : x_at(from, to, (row + 1) * height + padding);
        double middle = (row + 0.5) * height;
        APPEND(pool, &raster->spans, Span,
               ((Span){fmin(a, b) - padding, fmax(a, b) + padding, row,
                       (from[1] > middle) - (to[1] > middle)}));
    }
}

static int compare_places(const void *left, const void *right) {
    const Span *a = left, *b = right;
    return a->row != b->row ? a->row - b->row : (a->low > b->low) - (a->low < b->low);
}

static int compare_widths(const void *left, const void *right) {
    const Span *a = left, *b = right;
    double order = (b->high - b->low) - (a->high - a->low);
    return order != 0 ? (order > 0 ? 1 : -1) : compare_places(a, b);
}

Silhouette find_silhouette(Pool *pool, Raster *raster, LocalIndex group, Vec2 turn) {
    const Outline *outline = raster->outline;
    Silhouette shape = {turn, turned_bounds(outline, group, raster->x, turn),
                        .first_span = raster->spans.count};
    Vec2 shift = raster->padding - shape.bounds.low;
    for (int64_t edge = outline->group_start[group]; edge < outline->group_start[group + 1]; edge++)
        add_edge(pool, raster, vec2_times(raster->x[outline->edges[edge][0]], turn) + shift,
                 vec2_times(raster->x[outline->edges[edge][1]], turn) + shift);
    if (pool->refused_bytes || raster->spans.count == shape.first_span)
        return shape;

    Span *spans = (Span *)raster->spans.items + shape.first_span, *last = spans;
    int64_t count = raster->spans.count - shape.first_span;
    qsort(spans, (size_t)count, sizeof *spans, compare_places);
    for (const Span *span = spans + 1; span < spans + count; span++)
        if (span->row == last->row && (last->winding != 0 || span->low <= last->high))
            last->high = fmax(last->high, span->high), last->winding += span->winding;
        else
            *++last = *span;
    shape.row_count = last->row + 1;
    shape.span_count = last - spans + 1;
    raster->spans.count = shape.first_span + shape.span_count;
    double total = 0;
    for (const Span *span = spans; span <= last; span++)
        shape.mean_row += span->row * (span->high - span->low), total += span->high - span->low;
    shape.mean_row = total > 0 ? shape.mean_row / total : 0;
    qsort(spans, (size_t)shape.span_count, sizeof *spans, compare_widths);
    return shape;
}

/* Unless they are packed, charts go on shelves by their bounding boxes, the tallest first, to fill
 * about a square. A lone chart stays where it is, and so do anchored ones. */
#include "atlas/packing.h"
#include "model/parameterize/flattening.h"

#include <stdlib.h>

/* Of the side of a chart of the mean area. */
static const double gap_share = 0.05;

typedef struct Item {
    Rectangle bounds;
    LocalIndex group;
} Item;

static int compare_items(const void *left, const void *right) {
    const Item *a = left, *b = right;
    double order = (b->bounds.high - b->bounds.low)[1] - (a->bounds.high - a->bounds.low)[1];
    return order != 0 ? (order > 0 ? 1 : -1) : a->group - b->group;
}

static Status shelve(const Flattening *flattening, Placement *placements) {
    SCRATCH(scratch);
    const Boundary *boundary = &flattening->boundary;
    LocalIndex count = boundary->outline.group_count;
    LocalIndex first = flattening->is_anchored || count == 1;
    Item *items = NEW(&scratch, Item, count);
    double area = 0;
    TRY(pool_status(&scratch));
    for (LocalIndex group = 0; group < count; group++) {
        items[group] = (Item){outline_bounds(&boundary->outline, group, boundary->x), group};
        placements[group] = (Placement){.turn = {1, 0}};
        area += rectangle_area(items[group].bounds);
    }
    double gap = gap_share * sqrt(area / count), top = 0;
    Vec2 at = {0, 0}, corner = at;
    if (first > 0)
        corner = (Vec2){items->bounds.high[0] + gap, items->bounds.low[1]};
    qsort(items + first, (size_t)(count - first), sizeof *items, compare_items);
    for (const Item *item = items + first; item < items + count; item++) {
        Vec2 size = item->bounds.high - item->bounds.low;
        if (at[0] > 0 && at[0] + size[0] / 2 > sqrt(area))
            at = (Vec2){0, top + gap};
        placements[item->group].shift = corner + at - item->bounds.low;
        at[0] += size[0] + gap;
        top = fmax(top, at[1] + size[1]);
    }
    return ANDIAMO_OK;
}

/* A result, its figures and its flat mesh share one layout. */
Status place_charts(const Model *model, const double *x) {
    Flattening *flattening = model->data;
    Boundary *boundary = &flattening->boundary;
    const AndiamoParameterizeOptions *options = &model->definition.options.parameterize;
    size_t bytes = (size_t)boundary->vertex_count * sizeof(Vec2);
    boundary_gather(model, x);
    if (!options->pack || x != model_solution(model)) {
        flattening->is_packed = false;
        return agree(model->domain.comm, shelve(flattening, flattening->placements));
    }
    if (flattening->is_packed && memcmp(flattening->packed_x, boundary->x, bytes) == 0)
        return ANDIAMO_OK;
    TRY_COLLECTIVE(model->domain.comm, pack_charts(&boundary->outline, boundary->x, options->margin,
                                                   flattening->placements));
    memcpy(flattening->packed_x, boundary->x, bytes);
    flattening->is_packed = true;
    return ANDIAMO_OK;
}

Status lay_out_charts(const Model *model, const double *x, Vec3 *points) {
    const Flattening *flattening = model->data;
    const LocalIndex *parts = flattening->parts.of_vertex;
    TRY(place_charts(model, x));
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++) {
        Vec2 place = {points[vertex].x, points[vertex].y};
        if (parts[vertex] >= 0)
            place = placed(flattening->placements[flattening->groups[parts[vertex]]], place);
        else if (flattening->is_packed)
            place = (Vec2){0, 0};
        points[vertex] = vec3(place[0], place[1], 0);
    }
    return ANDIAMO_OK;
}

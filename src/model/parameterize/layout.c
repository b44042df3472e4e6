/* Parts go on shelves by their bounding boxes, the tallest first, to fill about a square. */
#include "model/parameterize/atlas.h"

#include <stdlib.h>

/* Of the side of a part of the mean area. */
static const double gap_share = 0.05;

/* The highest coordinates are negated, so that one minimum finds all four. */
typedef struct Extent {
    double low[2], negated_high[2];
} Extent;

typedef struct Item {
    double width, height;
    LocalIndex part;
} Item;

static int compare_items(const void *left, const void *right) {
    const Item *a = left, *b = right;
    return a->height != b->height ? (a->height < b->height ? 1 : -1) : a->part - b->part;
}

static void pack(const Extent *extents, LocalIndex count, Item *items, Vec3 *shifts) {
    double area = 0;
    for (LocalIndex part = 0; part < count; part++) {
        const Extent *extent = &extents[part];
        items[part] = (Item){-extent->negated_high[0] - extent->low[0],
                             -extent->negated_high[1] - extent->low[1], part};
        area += items[part].width * items[part].height;
    }
    qsort(items, (size_t)count, sizeof *items, compare_items);
    double gap = gap_share * sqrt(area / count), x = 0, y = 0, top = 0;
    for (const Item *item = items; item < items + count; item++) {
        if (x > 0 && x + item->width / 2 > sqrt(area))
            x = 0, y = top + gap;
        shifts[item->part] =
            vec3(x - extents[item->part].low[0], y - extents[item->part].low[1], 0);
        x += item->width + gap;
        top = fmax(top, y + item->height);
    }
}

Status lay_out_parts(const Model *model, Vec3 *points) {
    SCRATCH(scratch);
    const Domain *domain = &model->domain;
    const Parts *parts = &((const Atlas *)model->data)->parts;
    Extent *extents = NEW(&scratch, Extent, parts->count);
    Item *items = NEW(&scratch, Item, parts->count);
    Vec3 *shifts = NEW_ZEROED(&scratch, Vec3, parts->count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    for (LocalIndex part = 0; part < parts->count; part++)
        extents[part] = (Extent){{INFINITY, INFINITY}, {INFINITY, INFINITY}};
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        for (int axis = 0; parts->of_vertex[vertex] >= 0 && axis < 2; axis++) {
            Extent *extent = &extents[parts->of_vertex[vertex]];
            extent->low[axis] = fmin(extent->low[axis], points[vertex].at[axis]);
            extent->negated_high[axis] = fmin(extent->negated_high[axis], -points[vertex].at[axis]);
        }
    MPI_Allreduce(MPI_IN_PLACE, extents, 4 * parts->count, MPI_DOUBLE, MPI_MIN, domain->comm);
    if (parts->count > 1)
        pack(extents, parts->count, items, shifts);
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        if (parts->of_vertex[vertex] >= 0)
            points[vertex] = vec3_add(points[vertex], shifts[parts->of_vertex[vertex]]);
        points[vertex].z = 0;
    }
    return ANDIAMO_OK;
}

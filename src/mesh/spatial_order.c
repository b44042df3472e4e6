#include "mesh/spatial_order.h"

#include <string.h>

enum {
    BUCKETS = 256,
    INSERTION_LIMIT = 16,
    TASK_LIMIT = 2048
};

typedef struct Item {
    float at[3];
    LocalIndex index;
} Item;

typedef struct Extent {
    int axis;
    float low, width;
} Extent;

static Extent widest_extent(const Item *items, LocalIndex count) {
    float low[3], high[3];
    for (int axis = 0; axis < 3; axis++)
        low[axis] = high[axis] = items[0].at[axis];
    for (LocalIndex i = 1; i < count; i++)
        for (int axis = 0; axis < 3; axis++) {
            low[axis] = SMALLER(low[axis], items[i].at[axis]);
            high[axis] = LARGER(high[axis], items[i].at[axis]);
        }
    Extent widest = {0, low[0], high[0] - low[0]};
    for (int axis = 1; axis < 3; axis++)
        if (high[axis] - low[axis] > widest.width)
            widest = (Extent){axis, low[axis], high[axis] - low[axis]};
    return widest;
}

/* Each item's place is the number of items before it, which takes no branch to count. */
static void sort_by_rank(const Item *source, Item *target, LocalIndex count, int axis) {
    for (LocalIndex i = 0; i < count; i++) {
        LocalIndex place = 0;
        for (LocalIndex j = 0; j < i; j++)
            place += source[j].at[axis] <= source[i].at[axis];
        for (LocalIndex j = i + 1; j < count; j++)
            place += source[j].at[axis] < source[i].at[axis];
        target[place] = source[i];
    }
}

/* Sorts to within a bucket's width. A cell need not be exact, and unlike selecting the median this
 * mispredicts no branches. */
static void sort_by_bucket(const Item *source, Item *target, LocalIndex count, Extent extent) {
    int buckets = SMALLER(count, BUCKETS);
    LocalIndex start[BUCKETS + 1];
    memset(start, 0, (size_t)(buckets + 1) * sizeof *start);
    float scale = extent.width > 1e-30F ? ((float)buckets - 0.5F) / extent.width : 0;
    for (LocalIndex i = 0; i < count; i++)
        start[1 + (int)((source[i].at[extent.axis] - extent.low) * scale)]++;
    for (int bucket = 1; bucket < buckets; bucket++)
        start[bucket] += start[bucket - 1];
    for (LocalIndex i = 0; i < count; i++)
        target[start[(int)((source[i].at[extent.axis] - extent.low) * scale)]++] = source[i];
}

static void split(Item *items, Item *spare, LocalIndex count, int grain, LocalIndex *order) {
    if (count <= grain) {
        for (LocalIndex i = 0; i < count; i++)
            order[i] = items[i].index;
        return;
    }
    Extent extent = widest_extent(items, count);
    if (count <= INSERTION_LIMIT)
        sort_by_rank(items, spare, count, extent.axis);
    else
        sort_by_bucket(items, spare, count, extent);
    LocalIndex left = 1 << (31 - __builtin_clz((unsigned)count - 1));
    if (count > TASK_LIMIT) {
#pragma omp task
        split(spare, items, left, grain, order);
    } else {
        split(spare, items, left, grain, order);
    }
    split(spare + left, items + left, count - left, grain, order + left);
}

Status spatial_order(const Vec3 *points, LocalIndex count, int grain, LocalIndex *order) {
    SCRATCH(scratch);
    Item *items = NEW(&scratch, Item, count), *spare = NEW(&scratch, Item, count);
    TRY(pool_status(&scratch));
    for (LocalIndex i = 0; i < count; i++) {
        Vec3 offset = vec3_sub(points[i], points[0]);
        items[i] = (Item){{(float)offset.x, (float)offset.y, (float)offset.z}, i};
    }
#pragma omp parallel if (count > TASK_LIMIT)
#pragma omp single
    split(items, spare, count, grain, order);
    return ANDIAMO_OK;
}

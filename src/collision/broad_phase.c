#include "collision/broad_phase.h"

#include <float.h>

Bounds vertex_bounds(const SweptVertex *vertex, Vec3 origin) {
    Bounds bounds;
    for (int time = 0; time < 2; time++) {
        Vec3 p = vec3_sub(time ? vertex->to : vertex->from, origin);
        double margin = vertex->radius + vertex->reach;
        margin += 2 * FLT_EPSILON * (margin + fabs(p.x) + fabs(p.y) + fabs(p.z));
        Double4 heights = {p.x, p.y, p.z, (p.x + p.y + p.z) / sqrt(3)};
        bounds.low[time] = __builtin_convertvector(heights - margin, Float4);
        bounds.high[time] = __builtin_convertvector(heights + margin, Float4);
    }
    return bounds;
}

Status tree_create(Pool *pool, Bounds *leaves, LocalIndex count, Tree *tree) {
    *tree = (Tree){count > 0, {count}, {leaves}};
    while (count > 1) {
        const Bounds *below = tree->levels[tree->level_count - 1];
        LocalIndex parents = (LocalIndex)divide_up(count, 1 << TREE_SHIFT);
        Bounds *level = NEW(pool, Bounds, parents);
        TRY(pool_status(pool));
        for (LocalIndex i = 0; i < count; i++) {
            Bounds *parent = &level[i >> TREE_SHIFT];
            *parent = i % (1 << TREE_SHIFT) ? bounds_join(parent, &below[i]) : below[i];
        }
        tree->levels[tree->level_count] = level;
        tree->counts[tree->level_count++] = count = parents;
    }
    return ANDIAMO_OK;
}

void tree_search(const Tree *tree, const Bounds *bounds, LocalIndex first,
                 void (*visit)(void *context, LocalIndex leaf), void *context) {
    struct Node {
        int level;
        LocalIndex index;
    } stack[MOST_LEVELS << TREE_SHIFT] = {{tree->level_count, 0}}; /* The root's parent. */
    for (int size = tree->level_count > 0; size > 0;) {
        struct Node parent = stack[--size];
        int level = parent.level - 1;
        int64_t eldest = (int64_t)parent.index << TREE_SHIFT;
        int64_t begin = LARGER(eldest, (int64_t)first >> (level * TREE_SHIFT));
        int64_t end = SMALLER(eldest + (1 << TREE_SHIFT), tree->counts[level]);
        for (int64_t i = begin; level == 0 && i < end; i++)
            if (bounds_meet(bounds, &tree->levels[0][i]))
                visit(context, (LocalIndex)i);
        for (int64_t i = end - 1; level > 0 && i >= begin; i--) {
            stack[size] = (struct Node){level, (LocalIndex)i};
            size += bounds_meet(bounds, &tree->levels[level][i]);
        }
    }
}

#include "problems/cloth.h"

#include <stdlib.h>

static void add_shear(Builder *builder, double weight) {
    const Domain *domain = builder->domain;
    List ends = {0};
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        const LocalIndex *corners = domain_cell(domain, cell);
        for (int k = 0; k < 2 && domain_cell_size(domain, cell) == 4; k++)
            if (corners[k] < domain->owned_count) {
                APPEND(&builder->scratch, &ends, LocalIndex, corners[k]);
                APPEND(&builder->scratch, &ends, LocalIndex, corners[k + 2]);
            }
    }
    Term term = {.kind = SIMD_PICK(spring_kind), .weight = weight, .arity = 2};
    builder_add_term(builder, (TermSource){term, ends.count / 2, ends.items, NULL});
}

/* A triangle, seen from a side whose lower-numbered end this rank owns. */
typedef struct Wing {
    LocalIndex low, high, tip;
} Wing;

static int compare_wings(const void *left, const void *right) {
    const Wing *a = left, *b = right;
    return a->low != b->low     ? a->low - b->low
           : a->high != b->high ? a->high - b->high
                                : a->tip - b->tip;
}

static void list_wings(Builder *builder, List *wings) {
    const Domain *domain = builder->domain;
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        const LocalIndex *corners = domain_cell(domain, cell);
        for (int last = 2; last < domain_cell_size(domain, cell); last++) {
            LocalIndex triangle[3] = {corners[0], corners[last - 1], corners[last]};
            for (int k = 0; k < 3; k++) {
                Wing wing = {triangle[k], triangle[(k + 1) % 3], triangle[(k + 2) % 3]};
                if (domain_number(domain, wing.low) > domain_number(domain, wing.high))
                    SWAP(wing.low, wing.high);
                if (wing.low < domain->owned_count)
                    APPEND(&builder->scratch, wings, Wing, wing);
            }
        }
    }
}

/* Polygons count as fans of triangles. Any two triangles at an edge make a hinge. */
static void add_bending(Builder *builder, double weight) {
    List list = {0}, hinges = {0};
    list_wings(builder, &list);
    Wing *wings = list.items;
    if (wings)
        qsort(wings, (size_t)list.count, sizeof *wings, compare_wings);
    for (int64_t i = 0; i < list.count; i++)
        for (int64_t j = i + 1;
             j < list.count && wings[j].low == wings[i].low && wings[j].high == wings[i].high;
             j++) {
            LocalIndex hinge[4] = {wings[i].low, wings[i].high, wings[i].tip, wings[j].tip};
            for (int k = 0; k < 4; k++)
                APPEND(&builder->scratch, &hinges, LocalIndex, hinge[k]);
        }
    Term term = {.kind = SIMD_PICK(hinge_kind), .weight = weight, .arity = 4};
    builder_add_term(builder, (TermSource){term, hinges.count / 4, hinges.items, NULL});
}

void add_cloth(Builder *builder, const AndiamoSimulateOptions *options) {
    Term springs = {.kind = SIMD_PICK(spring_kind),
                    .weight = options->stiffness,
                    .arity = 2,
                    .measure = builder_add_measure(builder, "strain", ON_VERTICES, 1)};
    builder_add_term(builder, (TermSource){springs, builder->edges.count,
                                           (const LocalIndex *)builder->edges.ends, NULL});
    if (options->shear_weight > 0)
        add_shear(builder, options->shear_weight);
    if (options->bending_weight > 0)
        add_bending(builder, options->bending_weight);
}

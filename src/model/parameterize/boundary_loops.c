/* Rank 0 gets the boundary, which is small, and follows its loops. */
#include "base/exchange.h"
#include "base/tally.h"
#include "model/parameterize/atlas.h"

#include <stdlib.h>

/* Of the mean edge length. Keeps the ends of a collapsed edge apart on the circle. */
static const double shortest_arc = 0.01;

typedef struct Side {
    GlobalIndex ends[2]; /* As its triangle runs. */
    double length;
    LocalIndex part;
    bool followed;
} Side;

typedef struct Step {
    GlobalIndex vertex;
    const Side *side; /* That leaves it. */
} Step;

typedef struct Loop {
    int64_t first, count; /* In the steps. */
    double length;
} Loop;

typedef struct Boundary {
    List sides, steps, loops;
    GlobalIndex pinch; /* A vertex of more than two sides, or -1. */
} Boundary;

/* Also sums Euler's V - E + F for each part, times three. */
static Status list_sides(Pool *pool, const Domain *domain, const Atlas *atlas, const List *list,
                         double *characteristics, List *sides) {
    const Wing *wings = list->items;
    const LocalIndex *parts = atlas->parts.of_vertex;
    Tally crowded = tally_none();
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (parts[vertex] >= 0)
            characteristics[parts[vertex]] += 3;
    for (int64_t first = 0, count = 0; first < list->count; first += count) {
        Wing wing = wings[first];
        GlobalIndex low = domain->file_indices[wing.low], high = domain->file_indices[wing.high];
        double length = vec3_length(vec3_sub(domain->points[wing.low], domain->points[wing.high]));
        count = wing_count(list, first);
        characteristics[parts[wing.low]] += (double)count - 3;
        if (count > 2)
            tally_add(&crowded, SMALLER(low, high));
        if (count == 1)
            APPEND(pool, sides, Side,
                   ((Side){{wing.ascends ? low : high, wing.ascends ? high : low},
                           fmax(length, shortest_arc * atlas->mean_edge_length),
                           parts[wing.low],
                           false}));
    }
    sum_over_parts(domain, &atlas->parts, 1, characteristics);
    crowded = tally_over_ranks(domain->comm, crowded);
    if (crowded.count > 0)
        return BAD_INPUT("%s: %" PRId64
                         " edges have more than two faces, the first at vertex %" PRId64
                         "; split the surface along them",
                         domain->name, crowded.count, crowded.first);
    return agree(domain->comm, pool_status(pool));
}

/* An end of a side. */
static int compare_steps(const void *left, const void *right) {
    const Step *a = left, *b = right;
    GlobalIndex order = a->vertex != b->vertex ? a->vertex - b->vertex
                                               : a->side->ends[0] + a->side->ends[1] -
                                                     (b->side->ends[0] + b->side->ends[1]);
    return (order > 0) - (order < 0);
}

static void close_loop(Pool *pool, const Step *steps, int64_t count, Boundary *boundary) {
    Loop loop = {boundary->steps.count, count, 0};
    for (int64_t k = 0; k < count; k++) {
        loop.length += steps[k].side->length;
        APPEND(pool, &boundary->steps, Step, steps[k]);
    }
    APPEND(pool, &boundary->loops, Loop, loop);
}

/* A path that comes back to one of its vertices gives up a loop there, so no loop touches itself.
 * The number of sides at a vertex is even. */
static Status follow_loops(Pool *pool, Boundary *boundary) {
    SCRATCH(scratch);
    Side *sides = boundary->sides.items;
    int64_t count = 2 * boundary->sides.count;
    Step *ends = NEW(&scratch, Step, count), *path = NEW(&scratch, Step, count);
    GlobalIndex *vertices = NEW(&scratch, GlobalIndex, count);
    int64_t *depths = NEW_ZEROED(&scratch, int64_t, count); /* In the path, from 1; by last end. */
    TRY(pool_status(&scratch));
    for (int64_t k = 0; k < count; k++)
        ends[k] = (Step){sides[k / 2].ends[k % 2], &sides[k / 2]};
    qsort(ends, (size_t)count, sizeof *ends, compare_steps);
    for (int64_t k = count - 1; k >= 0; k--) {
        vertices[k] = ends[k].vertex;
        if (k >= 2 && ends[k].vertex == ends[k - 2].vertex)
            boundary->pinch = ends[k].vertex;
    }

    for (int64_t first = 0, depth = 0; first < count; first++)
        for (GlobalIndex vertex = vertices[first]; depth > 0 || !ends[first].side->followed;) {
            int64_t last = find_sorted(vertices, count, vertex), end = last;
            if (depths[last] > 0) {
                int64_t from = depths[last] - 1;
                close_loop(pool, &path[from], depth - from, boundary);
                while (depth > from)
                    depths[find_sorted(vertices, count, path[--depth].vertex)] = 0;
                continue;
            }
            while (ends[end].side->followed)
                end--;
            sides[ends[end].side - sides].followed = true;
            path[depth++] = ends[end];
            depths[last] = depth;
            vertex = ends[end].side->ends[ends[end].side->ends[0] == vertex];
        }
    return pool_status(pool);
}

static Status check_part(const Domain *domain, const Atlas *atlas, LocalIndex part,
                         int64_t characteristic, int64_t loops, GlobalIndex pinch) {
    int64_t twice_genus = 2 - characteristic - loops;
    GlobalIndex vertex = atlas->parts.first_vertices[part];
    if (twice_genus == 0 && loops > 0)
        return ANDIAMO_OK;
    if ((twice_genus < 0 || twice_genus % 2 != 0) && pinch >= 0)
        return BAD_INPUT("%s: the part of vertex %" PRId64
                         " has sheets that meet in a point, as at vertex %" PRId64
                         ", or is one-sided; split it there",
                         domain->name, vertex, pinch);
    if (twice_genus < 0 || twice_genus % 2 != 0)
        return BAD_INPUT("%s: the part of vertex %" PRId64
                         " is one-sided, or has sheets that meet in a point; cut it into discs",
                         domain->name, vertex);
    return BAD_INPUT(
        "%s: the part of vertex %" PRId64 " has genus %" PRId64 " and %" PRId64
        " boundary loops, but parameterize needs genus 0 and a boundary; cut it open along seams",
        domain->name, vertex, twice_genus / 2, loops);
}

/* The circle has the part's area, and turns as most of its triangles do. */
static void place_on_circle(Pool *pool, const Step *steps, Loop loop, double area,
                            BoundaryLoops *found) {
    double radius = sqrt(area / M_PI), along = 0, turn = 0;
    for (int64_t k = 0; k < loop.count; k++)
        turn += steps[k].side->ends[0] == steps[k].vertex ? 1 : -1;
    for (int64_t k = 0; k < loop.count; along += steps[k++].side->length) {
        double angle = copysign(2 * M_PI * along / loop.length, turn);
        APPEND(pool, &found->outer_vertices, GlobalIndex, steps[k].vertex);
        APPEND(pool, &found->outer_points, Vec3, vec3(radius * cos(angle), radius * sin(angle), 0));
    }
}

/* A part's longest loop is its outer one. */
static Status sort_loops(Pool *pool, const Domain *domain, const Atlas *atlas,
                         const double *characteristics, Boundary *boundary, BoundaryLoops *found) {
    TRY(follow_loops(pool, boundary));
    const Step *steps = boundary->steps.items;
    const Loop *loops = boundary->loops.items;
    struct PartLoops {
        int64_t count, longest;
    } *parts = NEW_ZEROED(pool, struct PartLoops, atlas->parts.count);
    TRY(pool_status(pool));
    for (int64_t i = 0; i < boundary->loops.count; i++) {
        struct PartLoops *part = &parts[steps[loops[i].first].side->part];
        if (part->count++ == 0 || loops[i].length > loops[part->longest].length)
            part->longest = i;
    }
    for (LocalIndex part = 0; part < atlas->parts.count; part++)
        TRY(check_part(domain, atlas, part, (int64_t)characteristics[part] / 3, parts[part].count,
                       boundary->pinch));
    for (int64_t i = 0; i < boundary->loops.count; i++) {
        const Step *own = &steps[loops[i].first];
        if (parts[own->side->part].longest == i) {
            place_on_circle(pool, own, loops[i], atlas->areas[own->side->part], found);
            continue;
        }
        APPEND(pool, &found->hole_sizes, int64_t, loops[i].count);
        for (int64_t k = 0; k < loops[i].count; k++)
            APPEND(pool, &found->hole_vertices, GlobalIndex, own[k].vertex);
    }
    return pool_status(pool);
}

Status find_boundary_loops(Pool *pool, const Domain *domain, const Atlas *atlas, const List *wings,
                           BoundaryLoops *found) {
    Boundary boundary = {.pinch = -1};
    List own = {0};
    double *characteristics = NEW_ZEROED(pool, double, atlas->parts.count);
    *found = (BoundaryLoops){0};
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
    TRY(list_sides(pool, domain, atlas, wings, characteristics, &own));
    TRY(gather_on_first(pool, domain->comm, own.items, own.count, sizeof(Side), &boundary.sides));
    return agree(domain->comm,
                 rank_of(domain->comm) == 0
                     ? sort_loops(pool, domain, atlas, characteristics, &boundary, found)
                     : ANDIAMO_OK);
}

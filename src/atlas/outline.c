#include "atlas/outline.h"

#include <stdlib.h>

/* A step leaves a pair this share of its clearance, but need not leave more than half its gap. */
static const double kept_clearance = 0.2;

/* Edges that are close along their loop are always near, and seldom meet. */
static const double neighbours_reach = 2.5;

enum {
    MOST_ADVANCES = 200,
    LINES_FOR_AN_EDGE = 4,
    MOST_LINES = 8192
};

typedef struct Bounds {
    Rectangle places; /* With room for the gaps. */
    Rectangle moves;
} Bounds;

/* A run of edges, and its place among the nodes. */
typedef struct Node {
    int64_t index, first, end;
} Node;

/* A walk over the pairs of edges whose bounds meet within the share `time` of their moves. */
typedef struct Walk {
    const Outline *outline;
    const Vec2 *x, *trial;
    double reach, time;
    void (*visit)(struct Walk *walk, int64_t edge, int64_t other);
    Pool *pool;
    List *found;
    const List *known;
    bool crosses;
} Walk;

Status outline_allocate(Pool *pool, LocalIndex group_count, int64_t edge_count, Outline *outline) {
    *outline = (Outline){group_count, NEW_ZEROED(pool, int64_t, group_count + 1),
                         pool_allocate(pool, edge_count, sizeof *outline->edges, false),
                         NEW(pool, double, edge_count), NEW(pool, Bounds, 2 * edge_count)};
    TRY(pool_status(pool));
    outline->group_start[group_count] = edge_count;
    return ANDIAMO_OK;
}

static bool is_leaf(Node node) {
    return node.end - node.first == 1;
}

static Node left_of(Node node) {
    return (Node){node.index + 1, node.first, (node.first + node.end) / 2};
}

static Node right_of(Node node) {
    int64_t middle = (node.first + node.end) / 2;
    return (Node){node.index + 2 * (middle - node.first), middle, node.end};
}

static const Bounds *fit_bounds(const Walk *walk, Node node) {
    Bounds *bounds = &walk->outline->nodes[node.index];
    if (is_leaf(node)) {
        const LocalIndex *ends = walk->outline->edges[node.first];
        Vec2 from = walk->x[ends[0]], to = walk->x[ends[1]];
        Vec2 moves[2] = {walk->trial[ends[0]] - from, walk->trial[ends[1]] - to};
        double room = walk->reach * walk->outline->gaps[node.first];
        *bounds = (Bounds){{vec2_min(from - room, to), vec2_max(from + room, to)},
                           {vec2_min(moves[0], moves[1]), vec2_max(moves[0], moves[1])}};
        return bounds;
    }
    const Bounds *left = fit_bounds(walk, left_of(node)), *right = fit_bounds(walk, right_of(node));
    *bounds = (Bounds){rectangle_join(left->places, right->places),
                       rectangle_join(left->moves, right->moves)};
    return bounds;
}

/* Only relative moves count, so that a limb that swings as a whole does not meet itself. */
static bool stays_before(const Bounds *a, const Bounds *b, double time) {
    Vec2 left = b->places.low - a->places.high -
                vec2_max(a->moves.high - b->moves.low, (Vec2){0, 0}) * time;
    return left[0] > 0 || left[1] > 0;
}

static void walk_between(Walk *walk, Node a, Node b) {
    const Bounds *first = &walk->outline->nodes[a.index], *second = &walk->outline->nodes[b.index];
    if (stays_before(first, second, walk->time) || stays_before(second, first, walk->time))
        return;
    if (a.end - a.first < b.end - b.first)
        SWAP(a, b);
    if (is_leaf(a)) {
        walk->visit(walk, a.first, b.first);
        walk->visit(walk, b.first, a.first);
    } else {
        walk_between(walk, left_of(a), b);
        walk_between(walk, right_of(a), b);
    }
}

static void walk_within(Walk *walk, Node node) {
    if (is_leaf(node))
        return;
    walk_within(walk, left_of(node));
    walk_within(walk, right_of(node));
    walk_between(walk, left_of(node), right_of(node));
}

static void walk_groups(Walk *walk) {
    const int64_t *start = walk->outline->group_start;
    for (LocalIndex group = 0; group < walk->outline->group_count; group++) {
        Node root = {2 * start[group], start[group], start[group + 1]};
        if (root.first == root.end)
            continue;
        fit_bounds(walk, root);
        walk_within(walk, root);
    }
}

static bool is_incident(Pair pair) {
    return pair.vertices[0] == pair.vertices[1] || pair.vertices[0] == pair.vertices[2];
}

static double distance_of(Vec2 point, Vec2 from, Vec2 to) {
    return vec2_length(offset_from_segment(point, from, to, &(double){0}));
}

static void keep_if_near(Walk *walk, int64_t edge, int64_t other) {
    Pair pair = outline_pair(walk->outline, edge << 32 | other);
    const LocalIndex *at = pair.vertices;
    bool are_neighbours = (double)llabs(edge - other) < walk->reach;
    double reach = are_neighbours ? fmin(walk->reach, neighbours_reach) : walk->reach;
    if (!is_incident(pair) &&
        distance_of(walk->x[at[0]], walk->x[at[1]], walk->x[at[2]]) < reach * pair.gap)
        APPEND(walk->pool, walk->found, PairKey, edge << 32 | other);
}

void outline_find_pairs(const Outline *outline, const Vec2 *x, double reach, Pool *pool,
                        List *keys) {
    keys->count = 0;
    walk_groups(&(Walk){outline, x, x, reach, .visit = keep_if_near, .pool = pool, .found = keys});
    if (keys->count > 1)
        sort_indices(keys->items, keys->count);
}

static bool is_known(const List *known, PairKey key) {
    const PairKey *keys = known ? known->items : NULL;
    return !known || (known->count > 0 && keys[find_sorted(keys, known->count, key)] == key);
}

/* By conservative advancement, in the frame of the vertex. The edge is no nearer than its ends are
 * along the direction of its nearest point, so one that slides by takes few advances. */
static void shorten_step(Walk *walk, int64_t edge, int64_t other) {
    Pair pair = outline_pair(walk->outline, edge << 32 | other);
    const LocalIndex *at = pair.vertices;
    if (is_incident(pair))
        return;
    Vec2 starts[2], moves[2];
    for (int k = 0; k < 2; k++) {
        starts[k] = walk->x[at[k + 1]] - walk->x[at[0]];
        moves[k] = walk->trial[at[k + 1]] - walk->trial[at[0]] - starts[k];
    }
    double limit = is_known(walk->known, edge << 32 | other) ? 0 : pair.gap, least = 0, time = 0;
    for (int advance = 0; advance < MOST_ADVANCES && time < walk->time; advance++) {
        Vec2 ends[2] = {starts[0] + moves[0] * time, starts[1] + moves[1] * time};
        Vec2 nearest = -offset_from_segment((Vec2){0, 0}, ends[0], ends[1], &(double){0});
        double distance = vec2_length(nearest), span = INFINITY;
        if (advance == 0)
            least = fmin(kept_clearance * (distance - limit), pair.gap / 2);
        if (distance - limit <= least)
            break;
        for (int k = 0; k < 2; k++)
            if (vec2_dot(nearest, moves[k]) < 0)
                span = fmin(span, (vec2_dot(nearest, ends[k]) - (limit + least / 2) * distance) /
                                      -vec2_dot(nearest, moves[k]));
        time += fmax(span, 0);
    }
    walk->time = fmin(walk->time, time);
}

double outline_limit_step(const Outline *outline, const Vec2 *x, const Vec2 *trial,
                          const List *known, double most) {
    Walk walk = {outline, x, trial, 1.5, most, shorten_step, .known = known};
    walk_groups(&walk);
    return walk.time;
}

static void note_crossing(Walk *walk, int64_t edge, int64_t other) {
    const LocalIndex *own = walk->outline->edges[edge], *far = walk->outline->edges[other];
    Vec2 a = walk->x[own[0]], b = walk->x[own[1]], c = walk->x[far[0]], d = walk->x[far[1]];
    if (own[0] == far[0] || own[0] == far[1])
        return;
    /* Rounding gives the areas of collinear edges any sign. */
    double near = 1e-9 * walk->outline->gaps[edge];
    bool is_inside = doubled_area(c, d, a) > near * vec2_length(d - c);
    walk->crosses |=
        distance_of(a, c, d) == 0 || (is_inside && doubled_area(c, d, b) < 0 &&
                                      doubled_area(a, b, c) < 0 && doubled_area(a, b, d) > 0);
}

bool outline_crosses(const Outline *outline, const Vec2 *x) {
    Walk walk = {outline, x, x, .visit = note_crossing};
    walk_groups(&walk);
    return walk.crosses;
}

double outline_area(const Outline *outline, LocalIndex group, const Vec2 *x) {
    int64_t first = outline->group_start[group];
    double area = 0;
    for (int64_t edge = first; edge < outline->group_start[group + 1]; edge++)
        area += doubled_area(x[outline->edges[first][0]], x[outline->edges[edge][0]],
                             x[outline->edges[edge][1]]);
    return area / 2;
}

Rectangle outline_bounds(const Outline *outline, LocalIndex group, const Vec2 *x) {
    Rectangle bounds = rectangle_empty();
    for (int64_t edge = outline->group_start[group]; edge < outline->group_start[group + 1]; edge++)
        rectangle_include(&bounds, x[outline->edges[edge][0]]);
    return bounds;
}

/* Where an edge crosses a level line. */
typedef struct Crossing {
    double x;
    int line, winding;
} Crossing;

static int compare_crossings(const void *left, const void *right) {
    const Crossing *a = left, *b = right;
    return a->line != b->line ? a->line - b->line : (a->x > b->x) - (a->x < b->x);
}

/* A point is covered as many times as the outline winds around it. */
static double overlap_of(const Outline *outline, LocalIndex group, const Vec2 *x, Pool *pool,
                         List *list) {
    int64_t first = outline->group_start[group], end = outline->group_start[group + 1];
    Rectangle bounds = outline_bounds(outline, group, x);
    double spacing =
        (bounds.high[1] - bounds.low[1]) / SMALLER(LINES_FOR_AN_EDGE * (end - first), MOST_LINES);
    list->count = 0;
    for (int64_t edge = first; edge < end; edge++) {
        Vec2 a = x[outline->edges[edge][0]] - bounds.low,
             b = x[outline->edges[edge][1]] - bounds.low;
        double from = a[1] / spacing - 0.5, to = b[1] / spacing - 0.5;
        for (int line = (int)ceil(fmin(from, to)); line < fmax(from, to); line++)
            APPEND(pool, list, Crossing,
                   ((Crossing){a[0] + (b[0] - a[0]) * (line - from) / (to - from), line,
                               from > to ? 1 : -1}));
    }
    const Crossing *crossings = list->items;
    double length = 0;
    if (list->count > 0)
        qsort(list->items, (size_t)list->count, sizeof *crossings, compare_crossings);
    for (int64_t i = 0, winding = 0; i + 1 < list->count; i++)
        if ((winding += crossings[i].winding) > 1)
            length += (double)(winding - 1) * (crossings[i + 1].x - crossings[i].x);
    return length > 0 ? length * spacing : 0;
}

Status outline_overlap(const Outline *outline, const Vec2 *x, double *overlap) {
    SCRATCH(scratch);
    List crossings = {0};
    *overlap = 0;
    for (LocalIndex group = 0; group < outline->group_count; group++)
        *overlap += overlap_of(outline, group, x, &scratch, &crossings);
    return pool_status(&scratch);
}

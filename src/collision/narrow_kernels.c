/* Conservative advancement by separating planes, one pair in each lane.
 *
 * Both primitives are convex. So along any unit vector, the least difference in height between a
 * vertex of one and a vertex of the other bounds their distance from below. Each such difference is
 * linear in time, which tells how long the bound stays above a floor. The line between the closest
 * points gives the best bound, but an error in it can only make a pair stop early. */
#include "base/lanes3.h"
#include "collision/narrow_phase.h"

#include <float.h>

enum {
    MOST_ADVANCES = 200
};

/* Under this squared sine, two sides count as parallel, and only their ends are looked at. */
static const double parallel_sine2 = 1e-16;

typedef struct Closest {
    Lanes distance2;
    Lanes3 line;
    Lanes weights[4];
} Closest;

INLINE void keep_closer(Closest *best, Mask valid, Lanes3 line, const Lanes weights[4]) {
    Lanes distance2 = dot3(line, line);
    Mask closer = valid & (distance2 <= best->distance2);
    best->distance2 = choose(closer, distance2, best->distance2);
    best->line = choose3(closer, line, best->line);
    for (int k = 0; k < 4; k++)
        best->weights[k] = choose(closer, weights[k], best->weights[k]);
}

/* Vertex v against the segment from a to b. The sign is 1 if v is of the first primitive. */
INLINE void try_segment(Closest *best, const Lanes3 x[4], int v, int a, int b, double sign) {
    Lanes3 side = sub3(x[b], x[a]), offset = sub3(x[v], x[a]);
    Lanes length2 = dot3(side, side), inverse = choose(length2 > 0, 1 / length2, splat(0));
    Lanes share = lanes_clamp(dot3(offset, side) * inverse, splat(0), splat(1));
    Lanes3 line = add_scaled3(offset, side, -share);
    /* A second projection squares the line to a side that is far longer than it. */
    line = add_scaled3(line, side,
                       choose((share > 0) & (share < 1), -dot3(line, side) * inverse, splat(0)));
    Lanes weights[4] = {0};
    weights[v] = splat(sign);
    weights[a] = sign * (share - 1);
    weights[b] = -sign * share;
    keep_closer(best, share >= 0, scale3(line, splat(sign)), weights);
}

/* Splits an offset into s u + t v and a line square to both. False where they are parallel. */
INLINE Mask split_offset(Lanes3 offset, Lanes3 u, Lanes3 v, Lanes *s, Lanes *t, Lanes3 *line) {
    Lanes3 normal = cross3(u, v);
    Lanes area2 = dot3(normal, normal), inverse = 1 / area2;
    *s = dot3(cross3(offset, v), normal) * inverse;
    *t = dot3(cross3(u, offset), normal) * inverse;
    *line = scale3(normal, dot3(offset, normal) * inverse);
    return area2 > parallel_sine2 * dot3(u, u) * dot3(v, v);
}

INLINE Closest find_closest(PairKind kind, const Lanes3 x[4]) {
    Closest best = {.distance2 = splat(INFINITY)};
    Lanes s, t;
    Lanes3 line;
    if (kind == VERTEX_FACE) {
        try_segment(&best, x, 0, 1, 2, 1);
        try_segment(&best, x, 0, 2, 3, 1);
        try_segment(&best, x, 0, 3, 1, 1);
        Mask valid =
            split_offset(sub3(x[0], x[1]), sub3(x[2], x[1]), sub3(x[3], x[1]), &s, &t, &line);
        keep_closer(&best, valid & (s >= 0) & (t >= 0) & (s + t <= 1), line,
                    (Lanes[]){splat(1), s + t - 1, -s, -t});
    } else {
        try_segment(&best, x, 0, 2, 3, 1);
        try_segment(&best, x, 1, 2, 3, 1);
        try_segment(&best, x, 2, 0, 1, -1);
        try_segment(&best, x, 3, 0, 1, -1);
        Mask valid =
            split_offset(sub3(x[0], x[2]), sub3(x[0], x[1]), sub3(x[3], x[2]), &s, &t, &line);
        keep_closer(&best, valid & (s >= 0) & (s <= 1) & (t >= 0) & (t <= 1), line,
                    (Lanes[]){1 - s, s, t - 1, -t});
    }
    return best;
}

/* Positions are relative to the first vertex, which is still. */
typedef struct Paths {
    Lanes3 from[4], to[4];
    Lanes radius, reach;
    Lanes rounding; /* Bounds the error of a height. */
} Paths;

INLINE Lanes largest_coordinate(Lanes3 a) {
    return lanes_max(lanes_abs(a.x), lanes_max(lanes_abs(a.y), lanes_abs(a.z)));
}

/* Lanes past the count repeat the last pair. */
INLINE void load_paths(const Pair *pairs, int count, Paths *paths) {
    for (int lane = 0; lane < LANES; lane++) {
        const SweptVertex *const *vertices = pairs[SMALLER(lane, count - 1)].vertices;
        for (int k = 0; k < 4; k++) {
            set_lane3(&paths->from[k], lane, vertices[k]->from);
            set_lane3(&paths->to[k], lane, vertices[k]->to);
        }
        paths->radius[lane] = vertices[0]->radius + vertices[2]->radius;
        paths->reach[lane] = vertices[0]->reach + vertices[2]->reach;
    }
    Lanes size = paths->radius;
    for (int k = 3; k >= 0; k--) {
        size = lanes_max(
            size, lanes_max(largest_coordinate(paths->from[k]), largest_coordinate(paths->to[k])));
        paths->from[k] = sub3(paths->from[k], paths->from[0]);
        paths->to[k] = sub3(paths->to[k], paths->to[0]);
    }
    paths->rounding = 64 * DBL_EPSILON * size;
}

/* When the bound along the normal reaches the floor, from `time` on; 1 if never. Gives the bound at
 * time 1 too. */
INLINE Lanes next_time(PairKind kind, const Paths *paths, Lanes3 normal, Lanes time, Lanes floor,
                       Lanes *last_bound) {
    Lanes first[4], last[4], next = splat(1), offset = paths->radius + paths->rounding;
    for (int k = 0; k < 4; k++) {
        first[k] = dot3(normal, paths->from[k]);
        last[k] = dot3(normal, paths->to[k]);
    }
    *last_bound = splat(INFINITY);
    for (int a = 0; a < first_size(kind); a++)
        for (int b = first_size(kind); b < 4; b++) {
            Lanes start = first[a] - first[b] - offset, end = last[a] - last[b] - offset;
            Lanes now = start + time * (end - start);
            Lanes crossing = lanes_min((start - floor) / (start - end), splat(1 - DBL_EPSILON));
            next =
                lanes_min(next, choose(now > floor, choose(end > floor, splat(1), crossing), time));
            *last_bound = lanes_min(*last_bound, end);
        }
    return next;
}

INLINE Lanes find_rest_distances(PairKind kind, const Pair *pairs, int count) {
    Lanes3 rest[4] = {0};
    for (int lane = 0; lane < LANES; lane++)
        for (int k = 0; k < 4; k++)
            set_lane3(&rest[k], lane, pairs[SMALLER(lane, count - 1)].vertices[k]->rest);
    return lanes_sqrt(find_closest(kind, rest).distance2);
}

INLINE void sweep_batch(PairKind kind, Pair *pairs, int count, double clearance) {
    Paths paths = {0};
    load_paths(pairs, count, &paths);
    Lanes time = {0}, floor = {0}, first_distance = {0}, distance;
    Lanes3 normal;
    Mask moving = time == 0, far = ~moving;
    Closest closest;
    for (int advance = 0;; advance++) {
        Lanes3 x[4];
        for (int k = 0; k < 4; k++)
            x[k] = add_scaled3(paths.from[k], sub3(paths.to[k], paths.from[k]), time);
        closest = find_closest(kind, x);
        Lanes length = lanes_sqrt(closest.distance2), last_bound;
        normal = scale3(closest.line, choose(length > 0, 1 / length, splat(0)));
        distance = length - paths.radius;
        if (advance == 0) {
            first_distance = distance;
            floor = lanes_clamp(distance / 2, splat(0), splat(clearance));
        }
        Lanes next = next_time(kind, &paths, normal, time, floor, &last_bound);
        moving &= (next > time) & ((next == 1) | (distance > 1.3 * floor));
        if (advance == MOST_ADVANCES)
            break;
        time = choose(moving, next, time);
        far |= moving & (time == 1) & (last_bound > paths.reach);
        moving &= ~far;
        if (!mask_bits(moving))
            break;
    }

    Mask near = ~far & ((time < 1) | (distance < paths.reach));
    Lanes rest = mask_bits(near) ? find_rest_distances(kind, pairs, count) : splat(0);
    for (int lane = 0; lane < count; lane++) {
        Pair *pair = &pairs[lane];
        pair->near = near[lane] != 0;
        pair->time = time[lane];
        if (!pair->near)
            continue;
        pair->first_distance = first_distance[lane];
        pair->rest_distance = rest[lane] - paths.radius[lane];
        pair->distance = distance[lane];
        pair->normal = get_lane3(normal, lane);
        for (int k = 0; k < 4; k++)
            pair->weights[k] = closest.weights[k][lane];
    }
}

static void sweep(Pair *pairs, int count, double clearance) {
    for (int first = 0; first < count; first += LANES)
        if (pairs->kind == VERTEX_FACE)
            sweep_batch(VERTEX_FACE, pairs + first, SMALLER(LANES, count - first), clearance);
        else
            sweep_batch(EDGE_EDGE, pairs + first, SMALLER(LANES, count - first), clearance);
}

const NarrowPhase SIMD_NAME(narrow_phase) = {sweep};

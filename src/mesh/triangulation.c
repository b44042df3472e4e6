/* However a polygon is cut, the signed triangles add up to it. So they cover it exactly if none of
 * them turns backwards, and that is the only test of a triangulation here. */
#include "mesh/triangulation.h"

#include "mesh/mesh.h"

/* Shares of a polygon's area, or of its size squared. The first is what rounding leaves of three
 * points in a line, and the second what a single-precision exporter does. */
static const double straight_share = 1e-12, negligible_share = FLATNESS_TOLERANCE;

static Vec3 doubled_area(Vec3 a, Vec3 b, Vec3 c) {
    return vec3_cross(vec3_sub(b, a), vec3_sub(c, a));
}

Vec3 polygon_normal(const Vec3 *corners, int size) {
    Vec3 normal = vec3(0, 0, 0);
    for (int k = 2; k < size; k++)
        normal = vec3_add(normal, doubled_area(corners[0], corners[k - 1], corners[k]));
    return normal;
}

bool polygon_is_seen_from(const Vec3 *corners, int size, Vec3 point) {
    Vec3 normal = polygon_normal(corners, size);
    double backwards = 0;
    for (int from = size - 1, to = 0; to < size; from = to++) {
        double area = vec3_dot(normal, doubled_area(point, corners[from], corners[to]));
        backwards -= SMALLER(area, 0);
    }
    return backwards <= negligible_share * vec3_dot(normal, normal);
}

static void set_places(Places triangle, int a, int b, int c) {
    triangle[0] = a, triangle[1] = b, triangle[2] = c;
}

void triangulate_as_fan(int size, Places *triangles) {
    for (int k = 2; k < size; k++)
        set_places(triangles[k - 2], 0, k - 1, k);
}

/* A polygon in the plane of x and y, and the ring of its corners that are not yet cut off. */
typedef struct Outline {
    const Vec3 *corners;
    double sense; /* 1 if it runs anticlockwise, or else -1. */
    double size2; /* The square of the distance from the first corner to the farthest. */
    int before[MAX_CELL_SIZE], after[MAX_CELL_SIZE];
    bool tried[MAX_CELL_SIZE]; /* It is no ear, and stays so until a neighbour is cut off. */
} Outline;

static double planar_dot(const Vec3 *corners, int tip, int a, int b) {
    Vec3 u = vec3_sub(corners[a], corners[tip]), v = vec3_sub(corners[b], corners[tip]);
    return u.x * v.x + u.y * v.y;
}

static void outline_begin(Outline *outline, const Vec3 *corners, int size) {
    outline->corners = corners;
    outline->sense = polygon_normal(corners, size).z < 0 ? -1 : 1;
    outline->size2 = 0;
    for (int k = 0; k < size; k++) {
        outline->size2 = fmax(outline->size2, planar_dot(corners, 0, k, k));
        outline->before[k] = (k + size - 1) % size;
        outline->after[k] = (k + 1) % size;
        outline->tried[k] = false;
    }
}

/* Twice the area of a triangle; negative if it turns against the outline. */
static double turn_of(const Outline *outline, int a, int b, int c) {
    return outline->sense *
           doubled_area(outline->corners[a], outline->corners[b], outline->corners[c]).z;
}

static double turn_at(const Outline *outline, int tip) {
    return turn_of(outline, outline->before[tip], tip, outline->after[tip]);
}

/* A corner on the new diagonal spoils an ear. One on its sides does not: a polygon with a hole
 * runs along the cut to that hole twice. */
static bool is_ear(const Outline *outline, int tip) {
    int a = outline->before[tip], c = outline->after[tip];
    double straight = straight_share * outline->size2;
    if (turn_at(outline, tip) < -straight)
        return false;
    for (int other = outline->after[c]; other != a; other = outline->after[other])
        if (turn_of(outline, a, tip, other) > straight &&
            turn_of(outline, tip, c, other) > straight &&
            turn_of(outline, c, a, other) >= -straight)
            return false;
    return true;
}

/* Whether the outline doubles back here, or stands still. */
static bool is_spike(const Outline *outline, int tip) {
    return fabs(turn_at(outline, tip)) <= straight_share * outline->size2 &&
           planar_dot(outline->corners, tip, outline->before[tip], outline->after[tip]) >= 0;
}

/* The first ear from `start` on. A spike goes first, because a corner beside it may look like an
 * ear and lie outside. An outline that crosses itself may have no ear, and loses its least corner.
 */
static int choose_tip(Outline *outline, int start) {
    if (is_spike(outline, outline->before[start]))
        return outline->before[start];
    int tip = start, least = start;
    for (int pass = 0; pass < 2; pass++)
        do {
            if ((pass > 0 || !outline->tried[tip]) && is_ear(outline, tip))
                return tip;
            outline->tried[tip] = true;
            if (pass > 0 && fabs(turn_at(outline, tip)) < fabs(turn_at(outline, least)))
                least = tip;
            tip = outline->after[tip];
        } while (tip != start);
    return least;
}

/* Each triangle is the corner before a tip, the tip, and the corner after it. */
static void cut_outline(Outline *outline, int size, Places *triangles) {
    for (int count = 0, start = 1; count < size - 2; count++) {
        int tip = count < size - 3 ? choose_tip(outline, start) : start;
        int a = outline->before[tip], c = outline->after[tip];
        set_places(triangles[count], a, tip, c);
        outline->after[a] = start = c;
        outline->before[c] = a;
        outline->tried[a] = outline->tried[c] = false;
    }
}

static bool covers_once(const Outline *outline, int count, Places *triangles) {
    for (int i = 0; i < count; i++)
        if (turn_of(outline, triangles[i][0], triangles[i][1], triangles[i][2]) <
            -negligible_share * outline->size2)
            return false;
    return true;
}

bool clip_ears(const Vec3 *corners, int size, Places *triangles) {
    Outline outline;
    outline_begin(&outline, corners, size);
    cut_outline(&outline, size, triangles);
    return covers_once(&outline, size - 2, triangles);
}

/* The sine of a triangle's smallest angle, with the sign of its turn. */
static double shape_of(const Outline *outline, int a, int b, int c) {
    double ab = planar_dot(outline->corners, a, b, b), bc = planar_dot(outline->corners, b, c, c),
           ca = planar_dot(outline->corners, c, a, a);
    double longer_two = sqrt(fmax(ab * bc, fmax(bc * ca, ca * ab)));
    return longer_two > 0 ? turn_of(outline, a, b, c) / longer_two : 0;
}

/* Side 3 t + k runs from corner k of triangle t to the next. On the outline its twin is -1. */
static void pair_sides(int *twins, int side, int twin) {
    twins[side] = twin;
    if (twin >= 0)
        twins[twin] = side;
}

static int next_side(int side) {
    return side - side % 3 + (side + 1) % 3;
}

/* For triangles in the order of cut_outline. */
static void find_twins(int size, Places *triangles, int *twins) {
    int beyond[MAX_CELL_SIZE]; /* The side across the outline, from each corner to its next. */
    for (int k = 0; k < size; k++)
        beyond[k] = -1;
    for (int i = 0; i < size - 2; i++) {
        for (int k = 0; k < 3; k++)
            pair_sides(twins, 3 * i + k, k < 2 || i == size - 3 ? beyond[triangles[i][k]] : -1);
        beyond[triangles[i][0]] = 3 * i + 2;
    }
}

/* Turns a b c and b a d into d b c and c a d, if that widens their smallest angle. */
static bool flip_side(const Outline *outline, int side, Places *triangles, int *twins) {
    int twin = twins[side], last = next_side(next_side(side)),
        twins_last = next_side(next_side(twin));
    int *a = &triangles[side / 3][side % 3], *b = &triangles[twin / 3][twin % 3];
    int c = triangles[last / 3][last % 3], d = triangles[twins_last / 3][twins_last % 3];
    if (fmin(shape_of(outline, d, *b, c), shape_of(outline, c, *a, d)) <=
        fmin(shape_of(outline, *a, *b, c), shape_of(outline, *b, *a, d)) + straight_share)
        return false;
    *a = d, *b = c;
    pair_sides(twins, side, twins[twins_last]);
    pair_sides(twins, twin, twins[last]);
    pair_sides(twins, last, twins_last);
    return true;
}

/* Lawson's flips. They rid the ears of slivers, which would stiffen a material. */
static void flip_to_delaunay(const Outline *outline, int size, Places *triangles) {
    int twins[3 * MAX_CELL_SIZE];
    find_twins(size, triangles, twins);
    bool flipped = true;
    for (int sweep = 0; flipped && sweep < 2 * size; sweep++) {
        flipped = false;
        for (int side = 0; side < 3 * (size - 2); side++)
            flipped |= twins[side] > side && flip_side(outline, side, triangles, twins);
    }
}

static bool triangulate_concave(const Vec3 *corners, int size, Places *triangles) {
    Vec3 normal = polygon_normal(corners, size), flat[MAX_CELL_SIZE];
    normal = vec3_scale(normal, 1 / vec3_length(normal));
    Vec3 across = vec3_perpendicular(normal), up = vec3_cross(normal, across);
    flat[0] = vec3(0, 0, 0);
    for (int k = 1; k < size; k++) {
        Vec3 offset = vec3_sub(corners[k], corners[0]);
        flat[k] = vec3(vec3_dot(offset, across), vec3_dot(offset, up), 0);
    }
    Outline outline;
    outline_begin(&outline, flat, size);
    cut_outline(&outline, size, triangles);
    flip_to_delaunay(&outline, size, triangles);
    return covers_once(&outline, size - 2, triangles);
}

bool triangulate_polygon(const Vec3 *corners, int size, Places *triangles) {
    bool valid = size <= 3 || polygon_is_seen_from(corners, size, corners[0]);
    if (!valid && (size > 4 || polygon_is_seen_from(corners, size, corners[1])))
        return triangulate_concave(corners, size, triangles);
    triangulate_as_fan(size, triangles); /* Of a crossed quad, neither diagonal is the better. */
    return valid;
}

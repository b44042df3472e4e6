#include "atlas/compactness.h"

/* The hull is taken by its farthest points in this many directions. */
enum {
    DIRECTIONS = 16
};

/* A chart that is longer than the side of a square of this fill makes the square grow. That waste
 * counts with this weight. */
static const double usual_fill = 0.6, length_weight = 0.25;

typedef struct Size {
    double area, length;
} Size;

typedef struct Hull {
    Vec2 directions[DIRECTIONS], corners[DIRECTIONS];
    double reaches[DIRECTIONS];
} Hull;

static void include(Hull *hull, Vec2 point) {
    for (int k = 0; k < DIRECTIONS; k++)
        if (vec2_dot(point, hull->directions[k]) > hull->reaches[k])
            hull->reaches[k] = vec2_dot(point, hull->directions[k]), hull->corners[k] = point;
}

/* Of a loop from one vertex to another, or all the way round. */
static Size hull_size(const Halfedges *mesh, Hull hull, LocalIndex from, LocalIndex to) {
    include(&hull, mesh->flat[from]);
    do
        include(&hull, mesh->flat[from = next_on_loop(mesh, from)]);
    while (from != to);
    Size size = {0};
    for (int k = 2; k < DIRECTIONS; k++)
        size.area += doubled_area(hull.corners[0], hull.corners[k - 1], hull.corners[k]) / 2;
    for (int k = 0; k < DIRECTIONS / 2; k++)
        size.length = fmax(size.length, hull.reaches[k] + hull.reaches[k + DIRECTIONS / 2]);
    return size;
}

static double room_for(Size a, Size b, double total_area) {
    double length = fmax(a.length, b.length);
    return a.area + b.area + length_weight * fmax(length * length - total_area / usual_fill, 0);
}

void find_hull_gains(const Halfedges *mesh, const Charts *charts, const Chart *chart,
                     double total_area, CutList *list) {
    Hull empty = {0};
    for (int k = 0; k < DIRECTIONS; k++) {
        empty.directions[k] =
            (Vec2){cos(2 * M_PI * k / DIRECTIONS), sin(2 * M_PI * k / DIRECTIONS)};
        empty.reaches[k] = -INFINITY;
    }
    double whole = room_for(hull_size(mesh, empty, chart->outer_loop, chart->outer_loop), (Size){0},
                            total_area);
    for (Cut *cut = list->cuts.items; cut < cut_at(list, list->cuts.count); cut++) {
        const LocalIndex *halfedges = halfedges_of(list, cut);
        LocalIndex from = cut_vertex(mesh, halfedges, 0),
                   to = cut_vertex(mesh, halfedges, cut->count);
        Hull of_cut = empty;
        cut->gain = 0;
        if (!separates(mesh, charts, cut, halfedges) || charts->loops[from] != chart->outer_loop)
            continue;
        for (LocalIndex i = 1; i < cut->count; i++)
            include(&of_cut, mesh->flat[cut_vertex(mesh, halfedges, i)]);
        cut->gain = whole - room_for(hull_size(mesh, of_cut, from, to),
                                     hull_size(mesh, of_cut, to, from), total_area);
    }
}

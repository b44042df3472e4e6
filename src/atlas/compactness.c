#include "atlas/compactness.h"

/* The hull is taken by its farthest points in this many directions. */
enum {
    DIRECTIONS = 16
};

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
static double hull_area(const Halfedges *mesh, Hull hull, LocalIndex from, LocalIndex to) {
    include(&hull, mesh->flat[from]);
    do
        include(&hull, mesh->flat[from = next_on_loop(mesh, from)]);
    while (from != to);
    double area = 0;
    for (int k = 2; k < DIRECTIONS; k++)
        area += doubled_area(hull.corners[0], hull.corners[k - 1], hull.corners[k]) / 2;
    return area;
}

void find_hull_gains(const Halfedges *mesh, const Charts *charts, const Chart *chart,
                     CutList *list) {
    Hull empty = {0};
    for (int k = 0; k < DIRECTIONS; k++) {
        empty.directions[k] =
            (Vec2){cos(2 * M_PI * k / DIRECTIONS), sin(2 * M_PI * k / DIRECTIONS)};
        empty.reaches[k] = -INFINITY;
    }
    double whole = hull_area(mesh, empty, chart->outer_loop, chart->outer_loop);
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
        cut->gain = whole - hull_area(mesh, of_cut, from, to) - hull_area(mesh, of_cut, to, from);
    }
}

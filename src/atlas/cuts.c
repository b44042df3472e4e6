/* A cut from the boundary lets the chart open like a wedge about its tip. The moment of the forces
 * across the cut drives that, and a wedge's stiffness grows with the square of its length. */
#include "atlas/cuts.h"

#include "atlas/element.h"

#include <stdlib.h>
#include <string.h>

/* Two tips, or two necks, are at least this share of their length apart. */
static const double tip_spacing = 0.3, neck_spacing = 0.4;

/* The way round by the boundary is at least this many times as long as a neck. */
static const double least_detour = 2;

enum {
    MOST_NECKS = 128
};

/* A vertex, as the end of its path. */
typedef struct PathEnd {
    LocalIndex root;
    Vec2 force;            /* Across the path. */
    double moment;         /* Of that, about the vertex. */
    double span;           /* The path's length in the plane. */
    double arc, perimeter; /* On the boundary: its place along its loop, and the loop's length. */
} PathEnd;

/* A tip's vertex, or a neck's middle halfedge. */
typedef struct Ranked {
    double key;
    LocalIndex index;
} Ranked;

void append_cut(Pool *pool, CutList *list, Cut cut, const LocalIndex *halfedges) {
    cut.first = list->halfedges.count;
    LocalIndex *room = EXTEND(pool, &list->halfedges, LocalIndex, cut.count);
    if (!room)
        return;
    if (halfedges)
        memcpy(room, halfedges, (size_t)cut.count * sizeof *room);
    APPEND(pool, &list->cuts, Cut, cut);
}

Status cut_search_create(const Halfedges *mesh, const Charts *charts, CutSearch *search) {
    *search = (CutSearch){.mesh = mesh, .charts = charts};
    search->forces = NEW(&search->memory, Vec2, 3 * (int64_t)mesh->triangle_count);
    search->path_ends = NEW(&search->memory, PathEnd, mesh->vertex_count);
    return paths_create(&search->memory, mesh, &search->paths);
}

static Vec2 force_on_left(const CutSearch *search, LocalIndex arriving, LocalIndex leaving) {
    Vec2 sum = {0, 0};
    FOR_EACH_ON_LEFT(spoke, search->mesh, arriving, leaving)
        sum += search->forces[spoke];
    return sum;
}

static PathEnd advance(const CutSearch *search, PathEnd from, LocalIndex arriving,
                       LocalIndex leaving) {
    const Halfedges *mesh = search->mesh;
    Vec2 step = mesh->flat[target_of(mesh, leaving)] - mesh->flat[mesh->origins[leaving]];
    from.force += force_on_left(search, arriving, leaving);
    from.moment += vec2_cross(from.force, step);
    from.span += vec2_length(step);
    return from;
}

static double wedge_gain(PathEnd path_end) {
    return path_end.moment > 0 ? path_end.moment * path_end.moment / (path_end.span * path_end.span)
                               : 0;
}

static void start_on_loop(CutSearch *search, LocalIndex first) {
    const Halfedges *mesh = search->mesh;
    double arc = 0;
    FOR_EACH_ON_LOOP(vertex, mesh, first) {
        search->path_ends[vertex] = (PathEnd){vertex, .arc = arc};
        arc += edge_length(mesh, mesh->leaving[vertex]);
        paths_add_source(&search->paths, vertex);
    }
    FOR_EACH_ON_LOOP(vertex, mesh, first)
        search->path_ends[vertex].perimeter = arc;
}

static void note_neck(CutSearch *search, LocalIndex halfedge) {
    const Halfedges *mesh = search->mesh;
    LocalIndex from = mesh->origins[halfedge], to = target_of(mesh, halfedge);
    PathEnd a = search->path_ends[from], b = search->path_ends[to];
    if (a.root == b.root)
        return;
    double length =
        search->paths.distances[from] + search->paths.distances[to] + edge_length(mesh, halfedge);
    double detour = fmin(fabs(a.arc - b.arc), a.perimeter - fabs(a.arc - b.arc));
    if (search->charts->loops[a.root] != search->charts->loops[b.root] ||
        detour > least_detour * length)
        APPEND(&search->memory, &search->necks, Ranked, ((Ranked){length, halfedge}));
}

static int compare_ranked(const void *left, const void *right) {
    const Ranked *a = left, *b = right;
    return a->key != b->key ? (a->key > b->key ? 1 : -1) : a->index - b->index;
}

static void sort_ranked(List *list) {
    if (list->count > 1)
        qsort(list->items, (size_t)list->count, sizeof(Ranked), compare_ranked);
}

Status search_chart(CutSearch *search, const Chart *chart) {
    const Halfedges *mesh = search->mesh;
    const LocalIndex *first = chart->vertices, *end = first + chart->vertex_count;
    Paths *paths = &search->paths;
    paths_restart(paths);
    search->tips.count = search->necks.count = 0;
    for (const LocalIndex *at = first; at < end; at++) {
        if (search->charts->loops[*at] == *at)
            start_on_loop(search, *at);
        FOR_EACH_SPOKE(spoke, mesh, *at)
            if (spoke % 3 == 0) {
                Element element = element_at(mesh, spoke / 3);
                element_gradient(&element, mesh->flat, &search->forces[spoke]);
            }
    }
    for (LocalIndex vertex = 0; (vertex = paths_next(paths)) >= 0; paths_expand(paths, vertex)) {
        if (paths->arrivals[vertex] < 0)
            continue;
        LocalIndex parent = paths_parent(paths, vertex);
        PathEnd own = search->path_ends[vertex] = advance(
            search, search->path_ends[parent], paths->arrivals[parent], paths->arrivals[vertex]);
        if (own.moment > 0)
            APPEND(&search->memory, &search->tips, Ranked,
                   ((Ranked){-wedge_gain(own) / paths->distances[vertex], vertex}));
    }
    TRY(pool_status(&search->memory));
    for (const LocalIndex *at = first; at < end; at++)
        FOR_EACH_SPOKE(spoke, mesh, *at)
            if (mesh->twins[spoke] > spoke && !mesh->diagonals[spoke])
                note_neck(search, spoke);
    sort_ranked(&search->tips);
    sort_ranked(&search->necks);
    return pool_status(&search->memory);
}

static LocalIndex count_steps(const Paths *paths, LocalIndex end) {
    LocalIndex count = 0;
    FOR_EACH_ON_PATH(vertex, paths, end)
        count++;
    return count;
}

/* The path to a vertex, and then, unless `across` is -1, that edge and the way back from there. */
static void add_cut(CutSearch *search, LocalIndex end, LocalIndex across, double length,
                    CutList *list) {
    const Paths *paths = &search->paths;
    LocalIndex inward = count_steps(paths, end), at = inward;
    LocalIndex beyond = across >= 0 ? target_of(search->mesh, across) : -1;
    Cut cut = {.count = inward + (across >= 0 ? 1 + count_steps(paths, beyond) : 0),
               .is_through = across >= 0,
               .length = length};
    append_cut(&search->memory, list, cut, NULL);
    if (search->memory.refused_bytes)
        return;
    LocalIndex *halfedges = (LocalIndex *)list->halfedges.items + list->halfedges.count - cut.count;
    FOR_EACH_ON_PATH(vertex, paths, end)
        halfedges[--at] = paths->arrivals[vertex];
    if (across < 0)
        return;
    halfedges[inward++] = across;
    FOR_EACH_ON_PATH(vertex, paths, beyond)
        halfedges[inward++] = search->mesh->twins[paths->arrivals[vertex]];
}

static bool is_apart(const Halfedges *mesh, LocalIndex vertex, const LocalIndex *others, int count,
                     double spacing) {
    for (int i = 0; i < count; i++) {
        Vec3 offset = vec3_sub(mesh->points[vertex], mesh->points[others[i]]);
        if (vec3_dot(offset, offset) <= spacing * spacing)
            return false;
    }
    return true;
}

Status list_stressed_cuts(CutSearch *search, int most, CutList *list) {
    const Ranked *tips = search->tips.items;
    LocalIndex *taken = NEW(&search->memory, LocalIndex, most);
    TRY(pool_status(&search->memory));
    for (int i = 0, count = 0; i < search->tips.count && count < most; i++) {
        double length = search->paths.distances[tips[i].index];
        if (!is_apart(search->mesh, tips[i].index, taken, count, tip_spacing * length))
            continue;
        taken[count++] = tips[i].index;
        add_cut(search, tips[i].index, -1, length, list);
    }
    return pool_status(&search->memory);
}

Status list_necks(CutSearch *search, CutList *list) {
    const Ranked *necks = search->necks.items;
    LocalIndex taken[MOST_NECKS];
    for (int i = 0, count = 0; i < search->necks.count && count < MOST_NECKS; i++) {
        LocalIndex vertex = search->mesh->origins[necks[i].index];
        if (!is_apart(search->mesh, vertex, taken, count, neck_spacing * necks[i].key))
            continue;
        taken[count++] = vertex;
        add_cut(search, vertex, necks[i].index, necks[i].key, list);
    }
    return pool_status(&search->memory);
}

static double excess_of(const Halfedges *mesh, LocalIndex triangle) {
    Element element = element_at(mesh, triangle);
    return element_energy(&element, mesh->flat) - 4 * element.area;
}

Status list_worst_cut(CutSearch *search, const Chart *chart, CutList *list) {
    const Halfedges *mesh = search->mesh;
    LocalIndex worst = -1;
    double most = 0;
    for (LocalIndex i = 0; i < chart->vertex_count; i++)
        FOR_EACH_SPOKE(spoke, mesh, chart->vertices[i]) {
            if (mesh->twins[spoke] < spoke || mesh->diagonals[spoke])
                continue;
            double excess = excess_of(mesh, spoke / 3) + excess_of(mesh, mesh->twins[spoke] / 3);
            if (excess > most)
                most = excess, worst = spoke;
        }
    if (worst < 0)
        return ANDIAMO_OK;
    LocalIndex from = mesh->origins[worst], to = target_of(mesh, worst);
    const double *distances = search->paths.distances;
    LocalIndex farther = distances[to] > distances[from] || is_on_boundary(mesh, from) ? to : from;
    if (search->path_ends[from].root == search->path_ends[to].root)
        add_cut(search, farther, -1, distances[farther], list);
    else
        add_cut(search, from, worst, distances[from] + distances[to] + edge_length(mesh, worst),
                list);
    TRY(pool_status(&search->memory));
    cut_at(list, list->cuts.count - 1)->gain = most;
    return ANDIAMO_OK;
}

/* A cut from boundary to boundary frees the force too, and what each half would as a wedge. */
double stress_across(const CutSearch *search, const CutList *list, const Cut *cut) {
    const LocalIndex *halfedges = halfedges_of(list, cut);
    PathEnd path_end = {0};
    double halves = 0;
    for (LocalIndex i = 0; i < cut->count; i++) {
        path_end = advance(search, path_end, i > 0 ? halfedges[i - 1] : -1, halfedges[i]);
        halves = fmax(halves, wedge_gain(path_end));
    }
    Vec2 force = path_end.force + force_on_left(search, halfedges[cut->count - 1], -1);
    path_end.moment = fabs(path_end.moment);
    return 2 * halves + wedge_gain(path_end) + vec2_dot(force, force);
}

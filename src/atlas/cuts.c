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
typedef struct Station {
    LocalIndex root;
    Vec2 force;            /* Across the path. */
    double moment;         /* Of that, about the vertex. */
    double span;           /* The path's length in the plane. */
    double arc, perimeter; /* On the boundary: its place along its loop, and the loop's length. */
} Station;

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

Status survey_create(const Halfedges *mesh, const Charts *charts, Survey *survey) {
    *survey = (Survey){.mesh = mesh, .charts = charts};
    survey->forces = NEW(&survey->memory, Vec2, 3 * (int64_t)mesh->triangle_count);
    survey->stations = NEW(&survey->memory, Station, mesh->vertex_count);
    return paths_create(&survey->memory, mesh, &survey->paths);
}

static Vec2 force_on_left(const Survey *survey, LocalIndex arriving, LocalIndex leaving) {
    Vec2 sum = {0, 0};
    FOR_EACH_ON_LEFT(spoke, survey->mesh, arriving, leaving)
        sum += survey->forces[spoke];
    return sum;
}

static Station advance(const Survey *survey, Station from, LocalIndex arriving,
                       LocalIndex leaving) {
    const Halfedges *mesh = survey->mesh;
    Vec2 step = mesh->flat[target_of(mesh, leaving)] - mesh->flat[mesh->origins[leaving]];
    from.force += force_on_left(survey, arriving, leaving);
    from.moment += vec2_cross(from.force, step);
    from.span += vec2_length(step);
    return from;
}

static double wedge_gain(Station station) {
    return station.moment > 0 ? station.moment * station.moment / (station.span * station.span) : 0;
}

static void start_on_loop(Survey *survey, LocalIndex first) {
    const Halfedges *mesh = survey->mesh;
    double arc = 0;
    FOR_EACH_ON_LOOP(vertex, mesh, first) {
        survey->stations[vertex] = (Station){vertex, .arc = arc};
        arc += edge_length(mesh, mesh->leaving[vertex]);
        paths_add_source(&survey->paths, vertex);
    }
    FOR_EACH_ON_LOOP(vertex, mesh, first)
        survey->stations[vertex].perimeter = arc;
}

static void note_neck(Survey *survey, LocalIndex halfedge) {
    const Halfedges *mesh = survey->mesh;
    LocalIndex from = mesh->origins[halfedge], to = target_of(mesh, halfedge);
    Station a = survey->stations[from], b = survey->stations[to];
    if (a.root == b.root)
        return;
    double length =
        survey->paths.distances[from] + survey->paths.distances[to] + edge_length(mesh, halfedge);
    double detour = fmin(fabs(a.arc - b.arc), a.perimeter - fabs(a.arc - b.arc));
    if (survey->charts->loops[a.root] != survey->charts->loops[b.root] ||
        detour > least_detour * length)
        APPEND(&survey->memory, &survey->necks, Ranked, ((Ranked){length, halfedge}));
}

static int compare_ranked(const void *left, const void *right) {
    const Ranked *a = left, *b = right;
    return a->key != b->key ? (a->key > b->key ? 1 : -1) : a->index - b->index;
}

static void sort_ranked(List *list) {
    if (list->count > 1)
        qsort(list->items, (size_t)list->count, sizeof(Ranked), compare_ranked);
}

Status survey_chart(Survey *survey, const Chart *chart) {
    const Halfedges *mesh = survey->mesh;
    const LocalIndex *first = chart->vertices, *end = first + chart->vertex_count;
    Paths *paths = &survey->paths;
    paths_restart(paths);
    survey->tips.count = survey->necks.count = 0;
    for (const LocalIndex *at = first; at < end; at++) {
        if (survey->charts->loops[*at] == *at)
            start_on_loop(survey, *at);
        FOR_EACH_SPOKE(spoke, mesh, *at)
            if (spoke % 3 == 0) {
                Element element = element_at(mesh, spoke / 3);
                element_gradient(&element, mesh->flat, &survey->forces[spoke]);
            }
    }
    for (LocalIndex vertex = 0; (vertex = paths_next(paths)) >= 0; paths_expand(paths, vertex)) {
        if (paths->arrivals[vertex] < 0)
            continue;
        LocalIndex parent = paths_parent(paths, vertex);
        Station own = survey->stations[vertex] = advance(
            survey, survey->stations[parent], paths->arrivals[parent], paths->arrivals[vertex]);
        if (own.moment > 0)
            APPEND(&survey->memory, &survey->tips, Ranked,
                   ((Ranked){-wedge_gain(own) / paths->distances[vertex], vertex}));
    }
    TRY(pool_status(&survey->memory));
    for (const LocalIndex *at = first; at < end; at++)
        FOR_EACH_SPOKE(spoke, mesh, *at)
            if (mesh->twins[spoke] > spoke && !mesh->diagonals[spoke])
                note_neck(survey, spoke);
    sort_ranked(&survey->tips);
    sort_ranked(&survey->necks);
    return pool_status(&survey->memory);
}

static LocalIndex count_steps(const Paths *paths, LocalIndex end) {
    LocalIndex count = 0;
    FOR_EACH_ON_PATH(vertex, paths, end)
        count++;
    return count;
}

/* The path to a vertex, and then, unless `across` is -1, that edge and the way back from there. */
static void add_cut(Survey *survey, LocalIndex end, LocalIndex across, double length,
                    CutList *list) {
    const Paths *paths = &survey->paths;
    LocalIndex inward = count_steps(paths, end), at = inward;
    LocalIndex beyond = across >= 0 ? target_of(survey->mesh, across) : -1;
    Cut cut = {.count = inward + (across >= 0 ? 1 + count_steps(paths, beyond) : 0),
               .is_through = across >= 0,
               .length = length};
    append_cut(&survey->memory, list, cut, NULL);
    if (survey->memory.refused_bytes)
        return;
    LocalIndex *halfedges = (LocalIndex *)list->halfedges.items + list->halfedges.count - cut.count;
    FOR_EACH_ON_PATH(vertex, paths, end)
        halfedges[--at] = paths->arrivals[vertex];
    if (across < 0)
        return;
    halfedges[inward++] = across;
    FOR_EACH_ON_PATH(vertex, paths, beyond)
        halfedges[inward++] = survey->mesh->twins[paths->arrivals[vertex]];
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

Status list_stressed_cuts(Survey *survey, int most, CutList *list) {
    const Ranked *tips = survey->tips.items;
    LocalIndex *taken = NEW(&survey->memory, LocalIndex, most);
    TRY(pool_status(&survey->memory));
    for (int i = 0, count = 0; i < survey->tips.count && count < most; i++) {
        double length = survey->paths.distances[tips[i].index];
        if (!is_apart(survey->mesh, tips[i].index, taken, count, tip_spacing * length))
            continue;
        taken[count++] = tips[i].index;
        add_cut(survey, tips[i].index, -1, length, list);
    }
    return pool_status(&survey->memory);
}

Status list_necks(Survey *survey, CutList *list) {
    const Ranked *necks = survey->necks.items;
    LocalIndex taken[MOST_NECKS];
    for (int i = 0, count = 0; i < survey->necks.count && count < MOST_NECKS; i++) {
        LocalIndex vertex = survey->mesh->origins[necks[i].index];
        if (!is_apart(survey->mesh, vertex, taken, count, neck_spacing * necks[i].key))
            continue;
        taken[count++] = vertex;
        add_cut(survey, vertex, necks[i].index, necks[i].key, list);
    }
    return pool_status(&survey->memory);
}

static double excess_of(const Halfedges *mesh, LocalIndex triangle) {
    Element element = element_at(mesh, triangle);
    return element_energy(&element, mesh->flat) - 4 * element.area;
}

Status list_worst_cut(Survey *survey, const Chart *chart, CutList *list) {
    const Halfedges *mesh = survey->mesh;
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
    const double *distances = survey->paths.distances;
    LocalIndex farther = distances[to] > distances[from] || is_on_boundary(mesh, from) ? to : from;
    if (survey->stations[from].root == survey->stations[to].root)
        add_cut(survey, farther, -1, distances[farther], list);
    else
        add_cut(survey, from, worst, distances[from] + distances[to] + edge_length(mesh, worst),
                list);
    TRY(pool_status(&survey->memory));
    cut_at(list, list->cuts.count - 1)->gain = most;
    return ANDIAMO_OK;
}

/* A cut from boundary to boundary frees the force too, and what each half would as a wedge. */
double stress_across(const Survey *survey, const CutList *list, const Cut *cut) {
    const LocalIndex *halfedges = halfedges_of(list, cut);
    Station station = {0};
    double halves = 0;
    for (LocalIndex i = 0; i < cut->count; i++) {
        station = advance(survey, station, i > 0 ? halfedges[i - 1] : -1, halfedges[i]);
        halves = fmax(halves, wedge_gain(station));
    }
    Vec2 force = station.force + force_on_left(survey, halfedges[cut->count - 1], -1);
    station.moment = fabs(station.moment);
    return 2 * halves + wedge_gain(station) + vec2_dot(force, force);
}

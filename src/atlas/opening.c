/* Handles are found by a tree and a cotree (Erickson and Whittlesey 2005): the tree of shortest
 * paths from the rim, and a spanning tree of the triangles that crosses none of its edges. Each
 * edge that is in neither closes a loop around or along a handle. Holes count as faces. */
#include "atlas/opening.h"

#include "atlas/paths.h"

#include <stdlib.h>

/* Later loops are shorter if they can end on earlier ones, but each pass visits the whole chart. */
enum {
    MOST_PASSES = 24,
    VERTICES_OF_ALL_PASSES = 500000
};

typedef struct Opening {
    Pool memory;
    Halfedges *mesh;
    const LocalIndex *loops;
    Paths paths;
    bool *cuts;       /* By halfedge. */
    LocalIndex *sets; /* Of the triangles, and then of the holes. */
    List links;
} Opening;

/* An edge that the cotree may cross. */
typedef struct Link {
    double loop_length;
    LocalIndex halfedge;
} Link;

static void release_opening(Opening *opening) {
    pool_release(&opening->memory);
}

static void set_cut(Opening *opening, LocalIndex halfedge, bool cut) {
    LocalIndex twin = opening->mesh->twins[halfedge];
    opening->cuts[halfedge] = opening->cuts[twin >= 0 ? twin : halfedge] = cut;
}

/* With `cancels`, an edge that is cut twice is whole. */
static void cut_path(Opening *opening, LocalIndex end, bool cancels) {
    FOR_EACH_ON_PATH(vertex, &opening->paths, end) {
        LocalIndex arrival = opening->paths.arrivals[vertex];
        set_cut(opening, arrival, !(cancels && opening->cuts[arrival]));
    }
}

static LocalIndex find_farthest(Paths *paths, LocalIndex source) {
    paths_restart(paths);
    paths_add_source(paths, source);
    return paths_finish(paths);
}

static Status slit_sphere(Opening *opening, const Chart *chart) {
    const Halfedges *mesh = opening->mesh;
    LocalIndex start = find_farthest(&opening->paths, chart->vertices[0]);
    TRY(pool_status(&opening->memory));
    LocalIndex end = find_farthest(&opening->paths, start);
    TRY(pool_status(&opening->memory));
    cut_path(opening, end, false);
    if (paths_parent(&opening->paths, end) == start) /* One edge would not open. */
        FOR_EACH_SPOKE(spoke, mesh, end)
            if (!mesh->diagonals[spoke] && target_of(mesh, spoke) != start) {
                set_cut(opening, spoke, true);
                break;
            }
    return ANDIAMO_OK;
}

static bool is_on_rim(const Opening *opening, const Chart *chart, LocalIndex vertex) {
    return chart->outer_loop >= 0 && opening->loops[vertex] == chart->outer_loop;
}

/* From the rim and the cuts. Returns false if there are none, and starts anywhere. */
static bool grow_tree(Opening *opening, const Chart *chart) {
    const Halfedges *mesh = opening->mesh;
    Paths *paths = &opening->paths;
    paths_restart(paths);
    for (LocalIndex i = 0; i < chart->vertex_count; i++) {
        LocalIndex vertex = chart->vertices[i];
        if (is_on_rim(opening, chart, vertex))
            paths_add_source(paths, vertex);
        FOR_EACH_SPOKE(spoke, mesh, vertex)
            if (opening->cuts[spoke])
                paths_add_source(paths, vertex), paths_add_source(paths, target_of(mesh, spoke));
    }
    bool rooted = paths->heap.count > 0;
    if (!rooted)
        paths_add_source(paths, chart->vertices[0]);
    paths_finish(paths);
    return rooted;
}

/* The triangle or the hole on the right of a halfedge. */
static LocalIndex face_beyond(const Opening *opening, LocalIndex halfedge) {
    const Halfedges *mesh = opening->mesh;
    return mesh->twins[halfedge] >= 0
               ? mesh->twins[halfedge] / 3
               : mesh->triangle_count + opening->loops[mesh->origins[halfedge]];
}

static void list_links(Opening *opening, const Chart *chart) {
    const Halfedges *mesh = opening->mesh;
    const Paths *paths = &opening->paths;
    opening->links.count = 0;
    for (LocalIndex i = 0; i < chart->vertex_count; i++)
        FOR_EACH_SPOKE(spoke, mesh, chart->vertices[i]) {
            LocalIndex from = chart->vertices[i], to = target_of(mesh, spoke),
                       twin = mesh->twins[spoke], beyond = face_beyond(opening, spoke);
            opening->sets[spoke / 3] = spoke / 3, opening->sets[beyond] = beyond;
            bool in_tree =
                paths->arrivals[to] == spoke || paths->arrivals[from] == (twin < 0 ? spoke : twin);
            if (twin > spoke || in_tree || opening->cuts[spoke] ||
                (twin < 0 && is_on_rim(opening, chart, from)))
                continue;
            double length = paths->distances[from] + paths->distances[to] +
                            (twin < 0 ? 0 : edge_length(mesh, spoke));
            APPEND(&opening->memory, &opening->links, Link,
                   ((Link){mesh->diagonals[spoke] ? INFINITY : length, spoke}));
        }
}

static int compare_links(const void *left, const void *right) {
    const Link *a = left, *b = right;
    return a->loop_length != b->loop_length ? (a->loop_length < b->loop_length ? 1 : -1)
                                            : a->halfedge - b->halfedge;
}

static LocalIndex find_set(LocalIndex *sets, LocalIndex face) {
    while (sets[face] != face)
        face = sets[face] = sets[sets[face]];
    return face;
}

/* The cotree takes the links of the longest loops. Leaves the others, the shortest last. */
static void grow_cotree(Opening *opening) {
    Link *links = opening->links.items;
    int64_t left = 0;
    qsort(links, (size_t)opening->links.count, sizeof *links, compare_links);
    for (int64_t i = 0; i < opening->links.count; i++) {
        LocalIndex own = find_set(opening->sets, links[i].halfedge / 3);
        LocalIndex other = find_set(opening->sets, face_beyond(opening, links[i].halfedge));
        if (own == other)
            links[left++] = links[i];
        opening->sets[own] = other;
    }
    opening->links.count = left;
}

static Status cut_handles(Opening *opening, const Chart *chart) {
    const Halfedges *mesh = opening->mesh;
    int64_t passes = SMALLER(MOST_PASSES, VERTICES_OF_ALL_PASSES / chart->vertex_count);
    for (int64_t left = 2 * (int64_t)chart->genus; left > 0; passes--) {
        bool rooted = grow_tree(opening, chart);
        list_links(opening, chart);
        TRY(pool_status(&opening->memory));
        grow_cotree(opening);
        assert(opening->links.count == left);
        const Link *links = opening->links.items;
        for (int64_t count = rooted ? divide_up(left, LARGER(passes, 1)) : 1; count > 0; count--) {
            LocalIndex halfedge = links[--left].halfedge;
            set_cut(opening, halfedge, true);
            cut_path(opening, mesh->origins[halfedge], !rooted);
            cut_path(opening, target_of(mesh, halfedge), !rooted);
        }
    }
    return ANDIAMO_OK;
}

Status cut_open(Halfedges *mesh, const Charts *charts) {
    SCOPED(release_opening) Opening opening = {.mesh = mesh, .loops = charts->loops};
    opening.cuts = NEW_ZEROED(&opening.memory, bool, 3 * (int64_t)mesh->triangle_count);
    opening.sets = NEW(&opening.memory, LocalIndex, mesh->triangle_count + mesh->vertex_count);
    TRY(paths_create(&opening.memory, mesh, &opening.paths));
    for (const Chart *chart = charts->items; chart < charts->items + charts->count; chart++)
        if (!is_planar(chart))
            TRY(chart->genus > 0 ? cut_handles(&opening, chart) : slit_sphere(&opening, chart));
    for (LocalIndex halfedge = 0; halfedge < 3 * mesh->triangle_count; halfedge++)
        if (opening.cuts[halfedge])
            unglue(mesh, halfedge);
    return split_fans(mesh);
}

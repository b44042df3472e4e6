#include "atlas/seams.h"

#include "atlas/cutting.h"
#include "atlas/element.h"
#include "atlas/flatten.h"

enum {
    COARSEST_VERTICES = 1200,
    GROWTH = 6, /* From one copy to the next. */
    STRIDE = 8, /* A cut is drawn through every so many of its vertices. */
    MOST_CORRECTIONS = 4
};

/* Decimation changes the energy, and a cut too many cannot be undone. So a copy is allowed this
 * multiple of the excess over 4, and at least this much over its number of vertices. */
static const double coarse_slack = 1.3, decimation_error = 30;

/* Draws the cuts of a decimated copy. */
typedef struct Drawing {
    Pool memory;
    Paths paths;
    bool *is_reached; /* By the boundary or a cut. */
    List halfedges;
} Drawing;

static void release_drawing(Drawing *drawing) {
    pool_release(&drawing->memory);
}

/* To the goal without crossing a cut, or with -1 to the nearest cut. */
static void draw(Drawing *drawing, LocalIndex from, LocalIndex goal) {
    Paths *paths = &drawing->paths;
    LocalIndex end = -1;
    paths_restart(paths);
    paths_add_source(paths, from);
    while ((end = paths_next(paths)) >= 0 && !(goal < 0 ? drawing->is_reached[end] : end == goal))
        if (end == from || !drawing->is_reached[end])
            paths_expand(paths, end);
    if (end < 0)
        return;
    drawing->is_reached[from] = true;
    FOR_EACH_ON_PATH(vertex, paths, end) {
        drawing->is_reached[vertex] = true;
        APPEND(&drawing->memory, &drawing->halfedges, LocalIndex, paths->arrivals[vertex]);
    }
}

/* The mesh's vertex for vertex i of a cut of its copy. */
static LocalIndex original_of(const Halfedges *coarse, const LocalIndex *halfedges, LocalIndex i) {
    return coarse->sources[cut_vertex(coarse, halfedges, i)];
}

static void draw_cut(Drawing *drawing, const Halfedges *coarse, const Cut *cut,
                     const LocalIndex *halfedges) {
    if (!cut->is_through) {
        for (LocalIndex i = (cut->count - 1) % STRIDE + 1; i <= cut->count; i += STRIDE)
            draw(drawing, original_of(coarse, halfedges, i), -1);
        return;
    }
    /* Each of these is nearer to its own end than to the other. */
    LocalIndex first = original_of(coarse, halfedges, cut->count / 4),
               last = original_of(coarse, halfedges, cut->count - cut->count / 4);
    draw(drawing, first, -1);
    draw(drawing, last, -1);
    draw(drawing, first, last);
}

static Status draw_cuts(Halfedges *mesh, const Halfedges *coarse, const CutList *list) {
    SCOPED(release_drawing) Drawing drawing = {0};
    drawing.is_reached = NEW(&drawing.memory, bool, mesh->vertex_count);
    TRY(paths_create(&drawing.memory, mesh, &drawing.paths));
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++)
        drawing.is_reached[vertex] = mesh->leaving[vertex] >= 0 && is_on_boundary(mesh, vertex);
    for (int64_t i = 0; i < list->cuts.count; i++)
        draw_cut(&drawing, coarse, cut_at(list, i), halfedges_of(list, cut_at(list, i)));
    TRY(pool_status(&drawing.memory));
    for (int64_t i = 0; i < drawing.halfedges.count; i++)
        unglue(mesh, ((const LocalIndex *)drawing.halfedges.items)[i]);
    return split_fans(mesh);
}

static Status cut_coarsely(Halfedges *mesh, LocalIndex vertex_count, Goal *goal) {
    SCRATCH(scratch);
    SCOPED(halfedges_release) Halfedges coarse = {0};
    CutList made = {0};
    TRY(flatten_coarsely(mesh, vertex_count, &coarse));
    TRY(cut_until(&coarse, goal, &scratch, &made));
    return draw_cuts(mesh, &coarse, &made);
}

static double mean_energy(const Halfedges *mesh) {
    double energy = 0, area = 0;
    for (LocalIndex triangle = 0; triangle < mesh->triangle_count; triangle++) {
        Element element = element_at(mesh, triangle);
        energy += element_energy(&element, mesh->flat), area += element.area;
    }
    return energy / area;
}

/* A mesh that is too large to factor is cut only on copies, whose bound is lowered by as much as
 * the mesh has missed it. */
static Status cut_large_mesh(Halfedges *mesh, double distortion, Goal goal) {
    goal.distortion = distortion;
    for (int correction = 0;; correction++) {
        TRY(flatten_charts(mesh));
        double miss = mean_energy(mesh) - distortion, excess = goal.distortion - 4;
        if (miss <= 0 || correction == MOST_CORRECTIONS)
            return ANDIAMO_OK;
        goal.distortion = 4 + fmax(0.95 * excess - (correction > 0 ? miss : 0), excess / 2);
        TRY(cut_coarsely(mesh, MOST_FACTORED_VERTICES / 2, &goal));
    }
}

Status flatten_with_seams(Halfedges *mesh, double distortion, bool is_compact) {
    SCRATCH(scratch);
    Goal goal = {.is_compact = is_compact};
    LocalIndex most = SMALLER(mesh->vertex_count, MOST_FACTORED_VERTICES) / 2;
    for (LocalIndex count = COARSEST_VERTICES; count < most; count *= GROWTH) {
        goal.distortion = 4 + fmax(coarse_slack * (distortion - 4), decimation_error / count);
        TRY(cut_coarsely(mesh, count, &goal));
    }
    if (mesh->vertex_count > MOST_FACTORED_VERTICES)
        return cut_large_mesh(mesh, distortion, goal);
    goal.distortion = distortion;
    TRY(flatten_charts(mesh));
    return cut_until(mesh, &goal, &scratch, &(CutList){0});
}

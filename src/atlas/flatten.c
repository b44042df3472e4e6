#include "atlas/flatten.h"

#include "atlas/descent.h"
#include "atlas/hierarchy.h"
#include "atlas/insertion.h"
#include "atlas/tutte.h"

enum {
    ROUNDS_IN_A_LEVEL = 3,
    STRIP_RINGS = 2 /* Of vertices inside the boundary, that move with it in a large chart. */
};

static const double level_tolerance = 1e-2;

/* A sliver can turn only in tiny steps. So it starts this thick, and is thinned by a factor at a
 * time once the rest is in place. */
static const double first_thickness = 0.02, thinning = 10;

#define NO_ROOM "rounding leaves no room in the plane for a part of the surface; cut it there"

static Status relax_large_chart(Halfedges *mesh, const Chart *chart) {
    SCRATCH(scratch);
    SCOPED(descent_release) Descent descent = {0};
    LocalIndex *strip = NEW(&scratch, LocalIndex, chart->vertex_count), count = 0;
    TRY(pool_status(&scratch));
    for (LocalIndex i = 0; i < chart->vertex_count; i++)
        if (is_on_boundary(mesh, chart->vertices[i]))
            strip[count++] = chart->vertices[i], mesh->slots[chart->vertices[i]] = 0;
    for (LocalIndex ring = 0, i = 0; ring < STRIP_RINGS; ring++)
        for (LocalIndex end = count; i < end; i++)
            FOR_EACH_SPOKE(spoke, mesh, strip[i])
                if (mesh->slots[target_of(mesh, spoke)] < 0)
                    strip[count++] = target_of(mesh, spoke),
                    mesh->slots[target_of(mesh, spoke)] = 0;
    for (LocalIndex i = 0; i < count; i++)
        mesh->slots[strip[i]] = -1;
    TRY(descent_create(mesh, strip, count, count == chart->vertex_count, &descent));
    return descent_run(&descent, level_tolerance);
}

/* Relaxes the charts that have a fresh vertex. */
static Status relax_level(Halfedges *mesh, bool *fresh) {
    SCRATCH(scratch);
    Charts charts;
    TRY(find_charts(&scratch, mesh, &charts));
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++)
        if (mesh->leaving[vertex] >= 0)
            relax_vertex(mesh, vertex);
    for (const Chart *chart = charts.items; chart < charts.items + charts.count; chart++) {
        bool is_due = false;
        for (LocalIndex i = 0; i < chart->vertex_count; i++)
            is_due |= fresh[chart->vertices[i]], fresh[chart->vertices[i]] = false;
        if (is_due && chart->triangle_count == 1)
            place_triangle(mesh, mesh->leaving[chart->outer_loop] / 3);
        else if (is_due)
            TRY(chart->vertex_count > MOST_FACTORED_VERTICES
                    ? relax_large_chart(mesh, chart)
                    : relax_chart(mesh, chart, level_tolerance));
    }
    return ANDIAMO_OK;
}

static Status thin_slivers(Halfedges *mesh, bool *fresh) {
    while (mesh->least_thickness > 0) {
        bool found = false;
        double thickness = mesh->least_thickness;
        mesh->least_thickness = 0;
        for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++)
            FOR_EACH_SPOKE(spoke, mesh, vertex)
                if (spoke % 3 == 0) {
                    Element element = element_at(mesh, spoke / 3);
                    if (thickness_of(&element) < thickness)
                        found = fresh[vertex] = true;
                }
        if (!found)
            break;
        mesh->least_thickness = thickness / thinning;
        TRY(relax_level(mesh, fresh));
    }
    return ANDIAMO_OK;
}

static Status refine_round(Hierarchy *hierarchy, bool *fresh) {
    for (int64_t round = hierarchy->round_starts.count; hierarchy->round_starts.count == round;) {
        Collapse undone = hierarchy_undo(hierarchy);
        if (undone.vertex < 0)
            continue;
        fresh[undone.vertex] = true;
        if (!insert_vertex(hierarchy->mesh, undone.vertex, undone.neighbour))
            return BAD_INPUT(NO_ROOM);
    }
    return ANDIAMO_OK;
}

/* Stops when there are that many vertices. */
static Status flatten_up_to(Halfedges *mesh, LocalIndex vertex_count, Hierarchy *hierarchy) {
    SCRATCH(scratch);
    Charts fine, coarse;
    bool is_sound = false, *fresh = NEW(&scratch, bool, mesh->vertex_count);
    TRY(find_charts(&scratch, mesh, &fine));
    TRY(hierarchy_create(mesh, &fine, hierarchy));
    TRY(find_charts(&scratch, mesh, &coarse));
    mesh->least_thickness = first_thickness;
    TRY(embed_in_circles(mesh, &coarse, &is_sound));
    if (!is_sound)
        return BAD_INPUT(NO_ROOM);
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++)
        fresh[vertex] = true;
    TRY(relax_level(mesh, fresh));
    for (bool is_done = hierarchy->round_starts.count == 0; !is_done;) {
        TRY(refine_round(hierarchy, fresh));
        is_done = hierarchy->round_starts.count == 0 || hierarchy->vertex_count >= vertex_count;
        if (is_done || hierarchy->round_starts.count % ROUNDS_IN_A_LEVEL == 0)
            TRY(relax_level(mesh, fresh));
        if (hierarchy->vertex_count > MOST_FACTORED_VERTICES / 2)
            TRY(thin_slivers(mesh, fresh));
    }
    return thin_slivers(mesh, fresh);
}

Status flatten_charts(Halfedges *mesh) {
    SCOPED(hierarchy_release) Hierarchy hierarchy = {0};
    return flatten_up_to(mesh, LOCAL_INDEX_MAX, &hierarchy);
}

Status flatten_coarsely(Halfedges *mesh, LocalIndex vertex_count, Halfedges *coarse) {
    SCOPED(hierarchy_release) Hierarchy hierarchy = {0};
    TRY(flatten_up_to(mesh, vertex_count, &hierarchy));
    TRY(halfedges_copy(mesh, coarse));
    while (hierarchy.collapses.count > 0)
        hierarchy_undo(&hierarchy);
    return ANDIAMO_OK;
}

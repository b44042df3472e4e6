#include "atlas/atlas.h"

#include "atlas/anchors.h"
#include "atlas/flatten.h"
#include "atlas/opening.h"
#include "atlas/seams.h"
#include "atlas/tutte.h"
#include "base/threads.h"

static void cut_texture_seams(Manifold *manifold, const Vec2 *texture) {
    Halfedges *mesh = &manifold->mesh;
    for (LocalIndex halfedge = 0; halfedge < 3 * mesh->triangle_count; halfedge++) {
        if (mesh->twins[halfedge] < 0)
            continue;
        Vec2 own = texture[manifold->corners[halfedge]];
        Vec2 other = texture[manifold->corners[next_of(mesh->twins[halfedge])]];
        if (own[0] != other[0] || own[1] != other[1])
            unglue(mesh, halfedge);
    }
}

static GlobalIndex key_of_edge(LocalIndex a, LocalIndex b) {
    return (GlobalIndex)SMALLER(a, b) << 32 | LARGER(a, b);
}

/* The same on both sides of a cut. */
static GlobalIndex key_of_halfedge(const Halfedges *mesh, LocalIndex halfedge) {
    return key_of_edge(mesh->sources[mesh->origins[halfedge]],
                       mesh->sources[target_of(mesh, halfedge)]);
}

static GlobalIndex key_of_listed(const Manifold *manifold, const int64_t ends[2]) {
    return key_of_edge(manifold->welded[ends[0]], manifold->welded[ends[1]]);
}

static Status cut_listed_edges(Manifold *manifold, AndiamoEdges edges) {
    SCRATCH(scratch);
    Halfedges *mesh = &manifold->mesh;
    GlobalIndex *keys = NEW(&scratch, GlobalIndex, edges.count);
    TRY(pool_status(&scratch));
    for (int64_t i = 0; i < edges.count; i++)
        keys[i] = key_of_listed(manifold, &edges.vertices[2 * i]);
    int64_t count = sort_unique(keys, edges.count);
    for (LocalIndex halfedge = 0; halfedge < 3 * mesh->triangle_count; halfedge++) {
        GlobalIndex key = key_of_halfedge(mesh, halfedge);
        if (!mesh->diagonals[halfedge] && keys[find_sorted(keys, count, key)] == key)
            unglue(mesh, halfedge);
    }
    return ANDIAMO_OK;
}

/* Each edge that is on the boundary more than once counts once. */
static Status measure_seams(const Halfedges *mesh, double *length) {
    SCRATCH(scratch);
    List list = {0};
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++)
        if (mesh->leaving[vertex] >= 0 && is_on_boundary(mesh, vertex))
            APPEND(&scratch, &list, GlobalIndex, key_of_halfedge(mesh, mesh->leaving[vertex]));
    TRY(pool_status(&scratch));
    const GlobalIndex *keys = list.items;
    sort_indices(list.items, list.count);
    *length = 0;
    for (int64_t i = 1; i < list.count; i++)
        if (keys[i] == keys[i - 1] && (i == 1 || keys[i] != keys[i - 2]))
            *length += distance_between(mesh, keys[i] >> 32, keys[i] & INT32_MAX);
    return ANDIAMO_OK;
}

static Status make_planar(Atlas *atlas, AndiamoSeams seams) {
    SCRATCH(scratch);
    Halfedges *mesh = &atlas->manifold.mesh;
    Charts charts;
    TRY(find_charts(&scratch, mesh, &charts));
    for (const Chart *chart = charts.items; chart < charts.items + charts.count; chart++) {
        atlas->opened_parts += !is_planar(chart);
        if (!is_planar(chart) && seams == ANDIAMO_SEAMS_NONE)
            return BAD_INPUT("the part of vertex %d has genus %d and %d boundary loops, so it "
                             "cannot lie flat without seams; cut it open, or allow automatic ones",
                             mesh->sources[chart->vertices[0]], chart->genus, chart->loop_count);
    }
    return atlas->opened_parts > 0 ? cut_open(mesh, &charts) : ANDIAMO_OK;
}

/* The methods are compared from Tutte's embedding in the literature, so a free map of a disc starts
 * there, as far as that is practical. */
static Status flatten(Atlas *atlas, const AndiamoParameterizeOptions *options) {
    SCRATCH(scratch);
    Halfedges *mesh = &atlas->manifold.mesh;
    Charts charts;
    bool is_sound = false;
    if (options->distortion > 0)
        return flatten_with_seams(mesh, options->distortion, options->pack);
    if (options->free && atlas->opened_parts == 0 && options->anchors.count == 0 &&
        mesh->vertex_count <= MOST_FACTORED_VERTICES) {
        TRY(find_charts(&scratch, mesh, &charts));
        TRY(embed_in_circles(mesh, &charts, &is_sound));
    }
    return is_sound ? ANDIAMO_OK : flatten_charts(mesh);
}

static Status apply_anchors(Manifold *manifold, AndiamoHandles anchors) {
    SCRATCH(scratch);
    Halfedges *mesh = &manifold->mesh;
    Spring *springs = NEW(&scratch, Spring, anchors.count);
    int64_t count = 0;
    TRY(pool_status(&scratch));
    for (int64_t i = 0; i < anchors.count; i++) {
        Spring spring = {manifold->welded[anchors.vertices[i]],
                         {anchors.targets[3 * i], anchors.targets[3 * i + 1]}};
        LocalIndex *slot = &mesh->slots[spring.vertex];
        if (mesh->leaving[spring.vertex] < 0)
            return BAD_INPUT("the anchor at vertex %" PRId64 " (from 0) is on no face",
                             anchors.vertices[i]);
        if (*slot >= 0 && vec2_length(springs[*slot].target - spring.target) > 0)
            return BAD_INPUT("vertex %" PRId64 " (from 0) is anchored at two places",
                             anchors.vertices[i]);
        if (*slot < 0)
            *slot = (LocalIndex)count, springs[count++] = spring;
    }
    for (int64_t i = 0; i < count; i++)
        mesh->slots[springs[i].vertex] = -1;
    return move_to_anchors(mesh, springs, count);
}

static Status make_atlas(const AndiamoMeshPiece *surface, const AndiamoParameterizeOptions *options,
                         const Vec2 *texture, Atlas *atlas) {
    Manifold *manifold = &atlas->manifold;
    Halfedges *mesh = &manifold->mesh;
    *atlas = (Atlas){0};
    TRY(manifold_create(surface, !options->free, manifold)); /* The free energy has every face. */
    if (mesh->triangle_count == 0 || mesh->mean_edge_length == 0)
        return BAD_INPUT("has no area to flatten");
    if (texture)
        cut_texture_seams(manifold, texture);
    if (options->seam_edges.count > 0)
        TRY(cut_listed_edges(manifold, options->seam_edges));
    if (texture || options->seam_edges.count > 0)
        TRY(split_fans(mesh));
    TRY(make_planar(atlas, options->seams));
    TRY(flatten(atlas, options));
    if (options->anchors.count > 0)
        TRY(apply_anchors(manifold, options->anchors));
    return measure_seams(mesh, &atlas->seam_length);
}

/* The factors are small, and rounding that depended on the threads would move the seams. */
Status atlas_create(const AndiamoMeshPiece *surface, const AndiamoParameterizeOptions *options,
                    const Vec2 *texture, Atlas *atlas) {
    ONE_THREAD_IN_SCOPE;
    return make_atlas(surface, options, texture, atlas);
}

#include "atlas/atlas.h"
#include "base/exchange.h"
#include "base/ranks.h"
#include "mesh/texture.h"
#include "model/parameterize/flattening.h"

#include <stdio.h>

/* Halfedges have local indices, with room for the triangles that fill holes. */
static const int64_t most_corners = LOCAL_INDEX_MAX / 4;

/* What every rank learns of the atlas. */
typedef struct Outcome {
    Repairs repairs;
    int64_t vertex_count, opened_parts;
    double seam_length;
} Outcome;

void cut_surface_release(CutSurface *cut) {
    andiamo_mesh_free(cut->mesh);
    andiamo_mesh_free(cut->surface);
    pool_release(&cut->memory);
}

static Status gather_texture(Pool *pool, const Mesh *mesh, const Vec2 **texture) {
    SCRATCH(scratch);
    SCOPED(release_mesh) Mesh *flat = NULL;
    Vec3 *points = NULL;
    List all;
    TRY(andiamo_mesh_get_texture(mesh, &flat));
    if (!flat)
        return BAD_INPUT("%s: has no texture coordinates to take the seams from", mesh->name);
    TRY(mesh_corner_points(&scratch, flat, &points));
    Vec2 *own = (Vec2 *)points;
    for (int64_t k = 0; k < mesh_corner_count(mesh); k++)
        own[k] = (Vec2){points[k].x, points[k].y};
    TRY(gather_on_first(pool, mesh->comm, own, mesh_corner_count(mesh), sizeof(Vec2), &all));
    *texture = all.items;
    return ANDIAMO_OK;
}

static Status gather_lists(Pool *pool, const Mesh *mesh, AndiamoParameterizeOptions *options) {
    AndiamoHandles *anchors = &options->anchors;
    List edges, vertices, targets;
    int64_t missing = -1;
    TRY(gather_everywhere(pool, mesh->comm, options->seam_edges.vertices, options->seam_edges.count,
                          2 * sizeof(int64_t), &edges));
    TRY(gather_on_first(pool, mesh->comm, anchors->vertices, anchors->count, sizeof(int64_t),
                        &vertices));
    TRY(gather_on_first(pool, mesh->comm, anchors->targets, anchors->count, sizeof(Vec3),
                        &targets));
    options->seam_edges = (AndiamoEdges){edges.count, edges.items};
    *anchors = (AndiamoHandles){vertices.count, vertices.items, targets.items};
    const int64_t *ends = edges.items;
    TRY(find_missing_edge(mesh, ends, edges.count, &missing));
    return missing < 0 ? ANDIAMO_OK
                       : BAD_INPUT("%s: has no edge for the seam from vertex %" PRId64
                                   " to %" PRId64 " (from 0)",
                                   mesh->name, ends[2 * missing], ends[2 * missing + 1]);
}

/* The mesh that is solved repeats its vertices along the seams, so the input is examined. */
static Status warn_of_input(const Mesh *mesh) {
    SCRATCH(scratch);
    SCOPED(domain_release) Domain domain = {0};
    Defects defects;
    TRY(domain_create(mesh, NULL, &domain));
    TRY(find_defects(&scratch, &domain, &defects));
    warn_of_defects(&domain, &defects);
    return ANDIAMO_OK;
}

static void say_what_was_done(const Mesh *mesh, Outcome outcome) {
    const struct {
        int64_t count;
        const char *what;
    } deeds[] = {{outcome.repairs.welded_vertices, "repeated vertices were welded"},
                 {outcome.repairs.turned_faces, "faces were turned over"},
                 {outcome.repairs.split_vertices, "vertices were split off where sheets meet"},
                 {outcome.opened_parts, "parts needed more seams than were given"}};
    char list[512] = "", *end = list;
    for (int i = 0; i < COUNT_OF(deeds); i++)
        if (deeds[i].count > 0)
            end += snprintf(end, 128, "%s%s: %" PRId64, end > list ? "; " : "", deeds[i].what,
                            deeds[i].count);
    if (end > list)
        warn("%s: to lay it flat, %s", mesh->name, list);
}

static void turn_faces(const bool *turned, Mesh *mesh) {
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++)
        for (int64_t low = mesh->cell_start[cell] + 1, high = mesh->cell_start[cell + 1] - 1;
             turned[cell] && low < high; low++, high--)
            SWAP(mesh->corners[low], mesh->corners[high]);
}

static Status scatter_meshes(const Mesh *mesh, const AndiamoMeshPiece *whole, const Atlas *atlas,
                             Outcome outcome, CutSurface *cut) {
    SCRATCH(scratch);
    MPI_Comm comm = mesh->comm;
    bool is_first = rank_of(comm) == 0;
    size_t corner_bytes = (size_t)mesh_corner_count(mesh) * sizeof(GlobalIndex);
    GlobalIndex *corners =
        NEW(&scratch, GlobalIndex, is_first ? whole->cell_starts[whole->cell_count] : 0);
    bool *turned = NEW(&scratch, bool, mesh->cells.count);
    TRY_COLLECTIVE(comm, pool_status(&scratch));
    TRY(mesh_with_new_corners(mesh, outcome.vertex_count, &cut->mesh));
    if (is_first)
        manifold_list_corners(&atlas->manifold, whole, corners);
    scatter_from_first(comm, corners, cut->mesh->corners, corner_bytes);
    scatter_from_first(comm, atlas->manifold.mesh.points, cut->mesh->points,
                       (size_t)cut->mesh->vertices.count * sizeof(Vec3));
    scatter_from_first(comm, atlas->manifold.turned, turned, (size_t)mesh->cells.count);
    turn_faces(turned, cut->mesh);
    if (outcome.vertex_count == mesh->vertices.total && outcome.repairs.welded_vertices == 0)
        return ANDIAMO_OK;

    TRY(mesh_with_new_corners(mesh, mesh->vertices.total, &cut->surface));
    memcpy(cut->surface->points, mesh->points, (size_t)mesh->vertices.count * sizeof(Vec3));
    memcpy(cut->surface->corners, mesh->corners, corner_bytes);
    turn_faces(turned, cut->surface);
    return ANDIAMO_OK;
}

static Status scatter_start(const Mesh *mesh, const Atlas *atlas, CutSurface *cut) {
    SCRATCH(scratch);
    LocalIndex count = mesh->vertices.count;
    Vec2 *flat = NEW(&scratch, Vec2, count);
    cut->start = NEW(&cut->memory, Vec3, count);
    TRY_COLLECTIVE(mesh->comm, pools_status(&scratch, &cut->memory));
    scatter_from_first(mesh->comm, atlas->manifold.mesh.flat, flat, (size_t)count * sizeof(Vec2));
    for (LocalIndex vertex = 0; vertex < count; vertex++)
        cut->start[vertex] = vec3(flat[vertex][0], flat[vertex][1], 0);
    return ANDIAMO_OK;
}

Status cut_surface(const Mesh *mesh, const AndiamoParameterizeOptions *options, CutSurface *cut) {
    SCRATCH(scratch);
    SCOPED(atlas_release) Atlas atlas = {0};
    MPI_Comm comm = mesh->comm;
    AndiamoParameterizeOptions gathered = *options;
    AndiamoMeshPiece whole;
    const Vec2 *texture = NULL;
    if (LARGER(total_count(comm, mesh_corner_count(mesh)), mesh->vertices.total) > most_corners)
        return BAD_INPUT("%s: is too large to be cut on one rank, with over %" PRId64
                         " corners; give a flat shape to start from",
                         mesh->name, most_corners);
    TRY(gather_lists(&cut->memory, mesh, &gathered));
    if (options->seams == ANDIAMO_SEAMS_UV)
        TRY(gather_texture(&scratch, mesh, &texture));
    TRY(mesh_gather(&scratch, mesh, &whole));
    TRY_COLLECTIVE(
        comm, rank_of(comm) > 0
                  ? ANDIAMO_OK
                  : blame(mesh->name, NULL, 0, atlas_create(&whole, &gathered, texture, &atlas)));

    Outcome outcome = {atlas.manifold.repairs, atlas.manifold.mesh.vertex_count, atlas.opened_parts,
                       atlas.seam_length};
    if (options->seams != ANDIAMO_SEAMS_UV && gathered.seam_edges.count == 0)
        outcome.opened_parts = 0; /* That is what automatic seams are for. */
    MPI_Bcast(&outcome, sizeof outcome, MPI_BYTE, 0, comm);
    cut->seam_length = outcome.seam_length;
    cut->anchors = gathered.anchors;
    for (int64_t i = 0; atlas.manifold.welded && i < cut->anchors.count; i++) /* On rank 0. */
        cut->anchors.vertices[i] = atlas.manifold.welded[cut->anchors.vertices[i]];
    if (outcome.vertex_count != mesh->vertices.total || outcome.repairs.welded_vertices > 0 ||
        outcome.repairs.turned_faces > 0) {
        TRY(warn_of_input(mesh));
        say_what_was_done(mesh, outcome);
        TRY(scatter_meshes(mesh, &whole, &atlas, outcome, cut));
    }
    return scatter_start(cut->mesh ? cut->mesh : mesh, &atlas, cut);
}

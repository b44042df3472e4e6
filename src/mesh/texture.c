#include "mesh/texture.h"

#include "andiamo/parameterize.h"
#include "base/exchange.h"
#include "base/ranks.h"

#include <stdlib.h>
#include <string.h>

static Status copy_cells(const Mesh *original, GlobalIndex vertex_count, Mesh *mesh) {
    LocalIndex count = original->cells.count;
    TRY(mesh_allocate(mesh, original->kind, vertex_count, original->cells.total));
    mesh->kinds = original->kinds;
    mesh->partitioner = original->partitioner;
    mesh->obj_attributes = obj_attributes_retain(original->obj_attributes);
    mesh->corners = NEW(&mesh->memory, GlobalIndex, mesh_corner_count(original));
    mesh->cell_kinds = original->cell_kinds ? NEW(&mesh->memory, uint8_t, count) : NULL;
    TRY_COLLECTIVE(mesh->comm, pool_status(&mesh->memory));
    memcpy(mesh->cell_start, original->cell_start, (size_t)(count + 1) * sizeof(int64_t));
    if (mesh->cell_kinds)
        memcpy(mesh->cell_kinds, original->cell_kinds, (size_t)count);
    return ANDIAMO_OK;
}

Status mesh_with_new_corners(const Mesh *original, GlobalIndex vertex_count, Mesh **mesh) {
    TRY(mesh_create(original->comm, original->name, mesh));
    return mesh_deliver(copy_cells(original, vertex_count, *mesh), mesh);
}

Status mesh_gather(Pool *pool, const Mesh *mesh, AndiamoMeshPiece *whole) {
    SCRATCH(scratch);
    MPI_Comm comm = mesh->comm;
    *whole = andiamo_mesh_piece(mesh);
    if (size_of(comm) == 1)
        return ANDIAMO_OK;
    int64_t first = count_before(comm, mesh_corner_count(mesh)), skipped = rank_of(comm) > 0;
    int64_t *own_starts = NEW(&scratch, int64_t, mesh->cells.count + 1);
    List points, starts, corners, kinds = {0};
    TRY_COLLECTIVE(comm, pool_status(&scratch));
    for (LocalIndex cell = 0; cell <= mesh->cells.count; cell++)
        own_starts[cell] = first + mesh->cell_start[cell];
    TRY(gather_on_first(pool, comm, mesh->points, mesh->vertices.count, sizeof(Vec3), &points));
    TRY(gather_on_first(pool, comm, own_starts + skipped, mesh->cells.count + 1 - skipped,
                        sizeof(int64_t), &starts));
    TRY(gather_on_first(pool, comm, mesh->corners, mesh_corner_count(mesh), sizeof(GlobalIndex),
                        &corners));
    if (is_mixed(mesh->kinds))
        TRY(gather_on_first(pool, comm, mesh->cell_kinds, mesh->cells.count, 1, &kinds));
    *whole = (AndiamoMeshPiece){points.count, points.items,  LARGER(starts.count - 1, 0),
                                starts.items, corners.items, whole->tetrahedra,
                                kinds.items};
    return ANDIAMO_OK;
}

Status fetch_corner_textures(Pool *pool, const Mesh *mesh, GlobalIndex **textures) {
    SCRATCH(scratch);
    MPI_Comm comm = mesh->comm;
    const List *stored = mesh->obj_attributes ? &mesh->obj_attributes->corner_textures : NULL;
    int64_t count = mesh_corner_count(mesh), first = count_before(comm, count);
    Slab slab;
    *textures = NULL;
    TRY(slab_split(comm, total_count(comm, stored ? stored->count : 0), &slab));
    if (slab.total != total_count(comm, count) || !stored)
        return ANDIAMO_OK;
    GlobalIndex *indices = list_run(&scratch, first, count);
    *textures = NEW(pool, GlobalIndex, count);
    TRY_COLLECTIVE(comm, pools_status(pool, &scratch));
    return slab_fetch(&slab, stored->items, sizeof(GlobalIndex), indices, count, *textures);
}

Status store_corner_values(const Mesh *mesh, const Vec3 *of_corners, Vec3 *of_vertices,
                           bool *agree_everywhere) {
    SCRATCH(scratch);
    int64_t count = mesh_corner_count(mesh), others = 0;
    Vec3 *stored = NEW(&scratch, Vec3, count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(slab_store(&mesh->vertices, of_vertices, sizeof(Vec3), mesh->corners, count, of_corners));
    TRY(slab_fetch(&mesh->vertices, of_vertices, sizeof(Vec3), mesh->corners, count, stored));
    for (int64_t k = 0; k < count; k++)
        others += vec3_length(vec3_sub(stored[k], of_corners[k])) > 0;
    *agree_everywhere = total_count(mesh->comm, others) == 0;
    return ANDIAMO_OK;
}

/* Corners without coordinates get one more point, at the origin. */
static Status texture_of_obj(const Mesh *mesh, Mesh **texture) {
    SCRATCH(scratch);
    MPI_Comm comm = mesh->comm;
    const List *stored = &mesh->obj_attributes->texture_points;
    GlobalIndex *corners = NULL, total = total_count(comm, stored->count);
    int64_t count = mesh_corner_count(mesh), bare = 0;
    TRY(fetch_corner_textures(&scratch, mesh, &corners));
    for (int64_t k = 0; corners && k < count; k++)
        bare += corners[k] <= 0;
    bare = total_count(comm, bare);
    if (!corners || bare == total_count(comm, count))
        return ANDIAMO_OK;
    TRY(mesh_with_new_corners(mesh, total + (bare > 0), texture));
    Mesh *flat = *texture;
    memset(flat->points, 0, (size_t)flat->vertices.count * sizeof(Vec3));
    TRY(slab_store_run(&flat->vertices, flat->points, sizeof(Vec3),
                       count_before(comm, stored->count), stored->count, stored->items));
    for (Vec3 *point = flat->points; point < flat->points + flat->vertices.count; point++)
        *point = vec3(point->x, isnan(point->y) ? 0 : point->y, 0);
    for (int64_t k = 0; k < count; k++)
        flat->corners[k] = corners[k] > 0 ? corners[k] - 1 : total;
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_mesh_get_texture(const AndiamoMesh *mesh, AndiamoMesh **texture) {
    const double *u = mesh_find_field(mesh, TEXTURE_U, ON_VERTICES),
                 *v = mesh_find_field(mesh, TEXTURE_V, ON_VERTICES);
    *texture = NULL;
    if (mesh->texture)
        return mesh_twin(mesh->texture, texture);
    if (!u || !v)
        return mesh->obj_attributes ? mesh_deliver(texture_of_obj(mesh, texture), texture)
                                    : ANDIAMO_OK;
    TRY(mesh_twin(mesh, texture));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        (*texture)->points[vertex] = vec3(u[vertex], v[vertex], 0);
    return ANDIAMO_OK;
}

typedef struct ListedEdge {
    GlobalIndex low, high;
} ListedEdge;

static ListedEdge edge_between(GlobalIndex a, GlobalIndex b) {
    return (ListedEdge){SMALLER(a, b), LARGER(a, b)};
}

static int compare_edges(const void *left, const void *right) {
    const ListedEdge *a = left, *b = right;
    GlobalIndex order = a->low != b->low ? a->low - b->low : a->high - b->high;
    return (order > 0) - (order < 0);
}

Status find_missing_edge(const Mesh *mesh, const int64_t *ends, int64_t count, int64_t *missing) {
    SCRATCH(scratch);
    ListedEdge *edges = NEW(&scratch, ListedEdge, count);
    bool *found = NEW_ZEROED(&scratch, bool, count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    for (int64_t i = 0; i < count; i++)
        edges[i] = edge_between(ends[2 * i], ends[2 * i + 1]);
    qsort(edges, (size_t)count, sizeof *edges, compare_edges);
    for (LocalIndex cell = 0; count > 0 && cell < mesh->cells.count; cell++) {
        const GlobalIndex *corners = &mesh->corners[mesh->cell_start[cell]];
        for (int k = 0, size = mesh_cell_size(mesh, cell); size > 2 && k < size; k++) {
            ListedEdge side = edge_between(corners[k], corners[(k + 1) % size]);
            const ListedEdge *at = bsearch(&side, edges, (size_t)count, sizeof side, compare_edges);
            if (at)
                found[at - edges] = true;
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, found, (int)count, MPI_C_BOOL, MPI_LOR, mesh->comm);
    *missing = -1;
    for (int64_t i = count - 1; i >= 0; i--) {
        ListedEdge edge = edge_between(ends[2 * i], ends[2 * i + 1]);
        const ListedEdge *at = bsearch(&edge, edges, (size_t)count, sizeof edge, compare_edges);
        *missing = found[at - edges] ? *missing : i;
    }
    return ANDIAMO_OK;
}

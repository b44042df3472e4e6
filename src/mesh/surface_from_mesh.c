/* Brings a mesh's triangles to the ranks that build its surface. */
#include "base/post.h"
#include "base/ranks.h"
#include "mesh/curve.h"
#include "mesh/surface.h"

#include <string.h>

enum {
    MOST_PRIVATE_TRIANGLES = 100000, /* 14 MB. */
    FEWEST_TRIANGLES_IN_A_SHARE = 1 << 15
};

Status cut_into_fans(Pool *pool, const Mesh *mesh, const void *corner_items, size_t item_size,
                     List *fans) {
    int64_t count = mesh_corner_count(mesh) - 2 * (int64_t)mesh->cells.count;
    if (total_count(mesh->comm, count) > LOCAL_INDEX_MAX / 2)
        return BAD_INPUT(
            "%s: has too many triangles for every node to search; give a coarser surface",
            mesh->name);
    char *next = pool_allocate(pool, count, 3 * item_size, false);
    *fans = (List){next, count, count};
    TRY_ALL(mesh->comm, pool_status(pool));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        const char *corners =
            (const char *)corner_items + (size_t)mesh->cell_start[cell] * item_size;
        for (int k = 1; k + 1 < mesh_cell_size(mesh, cell); k++, next += 3 * item_size) {
            memcpy(next, corners, item_size);
            memcpy(next + item_size, corners + (size_t)k * item_size, 2 * item_size);
        }
    }
    return ANDIAMO_OK;
}

Status list_triangles(Pool *pool, const Mesh *mesh, List *triangles) {
    SCRATCH(scratch);
    Vec3 *points = NEW(&scratch, Vec3, mesh_corner_count(mesh));
    TRY_ALL(mesh->comm, pool_status(&scratch));
    TRY(slab_fetch(&mesh->vertices, mesh->points, sizeof(Vec3), mesh->corners,
                   mesh_corner_count(mesh), points));
    return cut_into_fans(pool, mesh, points, sizeof(Vec3), triangles);
}

/* Each of the first ranks gets the triangles along one run of a curve. */
static Status group_by_place(Pool *pool, MPI_Comm comm, int shares, List *list) {
    Post post;
    Triangle *triangles = list->items;
    Vec3 *corners = NEW(pool, Vec3, list->count);
    int *runs = NEW(pool, int, list->count);
    TRY(post_open(&post, pool, comm, sizeof(Triangle)));
    for (int64_t i = 0; i < list->count; i++)
        corners[i] = triangles[i].corners[0];
    TRY(cut_along_curve(comm, corners, list->count, shares, runs));
    pool_free(pool, corners);

    for (int64_t i = 0; i < list->count; i++)
        post_reserve(&post, runs[i], 1);
    TRY(post_allocate(&post));
    for (int64_t i = 0; i < list->count; i++)
        *(Triangle *)post_slot(&post, runs[i], 1) = triangles[i];
    pool_free(pool, triangles);
    TRY(post_deliver(&post));
    *list = (List){post.received, post.received_count, post.received_count};
    return ANDIAMO_OK;
}

Status surface_from_mesh(Pool *pool, const Mesh *mesh, Surface *surface) {
    SCRATCH(scratch);
    MPI_Comm comm = mesh->comm;
    List list;
    TRY(list_triangles(&scratch, mesh, &list));
    int64_t total = total_count(comm, list.count);
    if (size_of(comm) > 1 && total > MOST_PRIVATE_TRIANGLES) {
        TRY(group_by_place(&scratch, comm,
                           (int)SMALLER(size_of(comm), total / FEWEST_TRIANGLES_IN_A_SHARE),
                           &list));
        return surface_from_shares(pool, comm, list.items, (LocalIndex)list.count, surface);
    }
    if (size_of(comm) > 1)
        TRY(gather_everywhere(&scratch, comm, list.items, list.count, sizeof(Triangle), &list));
    return agree(comm, surface_from_triangles(pool, list.items, (LocalIndex)list.count, surface));
}

/* Brings a mesh's triangles to the ranks that build its surface. */
#include "mesh/surface_from_mesh.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "mesh/curve.h"
#include "mesh/surface.h"
#include "mesh/triangulation.h"

enum {
    MOST_PRIVATE_TRIANGLES = 100000, /* 14 MB. */
    FEWEST_TRIANGLES_IN_A_SHARE = 1 << 15
};

Status list_triangles_and_vertices(Pool *pool, const Mesh *mesh, List *triangles, List *vertices) {
    SCRATCH(scratch);
    Vec3 *points = NULL;
    int64_t count = mesh_corner_count(mesh) - 2 * (int64_t)mesh->cells.count;
    if (total_count(mesh->comm, count) > LOCAL_INDEX_MAX / 2)
        return BAD_INPUT(
            "%s: has too many triangles for every node to search; give a coarser surface",
            mesh->name);
    TRY(mesh_corner_points(&scratch, mesh, &points));
    if (!vertices && mesh_count_cells(mesh, POLYGONS, 3, 3) == mesh->cells.total) {
        pool_adopt(pool, &scratch); /* The points are the triangles already. */
        *triangles = (List){points, count, count};
        return ANDIAMO_OK;
    }
    Triangle *triangle = NEW(pool, Triangle, count);
    GlobalIndex *vertex = vertices ? NEW(pool, GlobalIndex, 3 * count) : NULL;
    TRY_COLLECTIVE(mesh->comm, pool_status(pool));
    *triangles = (List){triangle, count, count};
    if (vertices)
        *vertices = (List){vertex, count, count};

    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        Places places[MAX_CELL_SIZE];
        int64_t first = mesh->cell_start[cell];
        int size = mesh_cell_size(mesh, cell);
        if (mesh->only_fans)
            triangulate_as_fan(size, places);
        else
            triangulate_polygon(&points[first], size, places);
        for (int i = 0; i < size - 2; i++, triangle++)
            for (int k = 0; k < 3; k++) {
                triangle->corners[k] = points[first + places[i][k]];
                if (vertex)
                    *vertex++ = mesh->corners[first + places[i][k]];
            }
    }
    return ANDIAMO_OK;
}

Status list_triangles(Pool *pool, const Mesh *mesh, List *triangles) {
    return list_triangles_and_vertices(pool, mesh, triangles, NULL);
}

/* Each of the first ranks gets the triangles along one run of a curve. */
static Status group_by_place(Pool *pool, MPI_Comm comm, int shares, List *list) {
    Exchange exchange;
    Triangle *triangles = list->items;
    Vec3 *corners = NEW(pool, Vec3, list->count);
    int *runs = NEW(pool, int, list->count);
    TRY(exchange_open(&exchange, pool, comm, sizeof(Triangle)));
    for (int64_t i = 0; i < list->count; i++)
        corners[i] = triangles[i].corners[0];
    TRY(cut_along_curve(comm, corners, list->count, shares, runs));
    pool_free(pool, corners);

    for (int64_t i = 0; i < list->count; i++)
        exchange_reserve(&exchange, runs[i], 1);
    TRY(exchange_allocate(&exchange));
    for (int64_t i = 0; i < list->count; i++)
        *(Triangle *)exchange_slot(&exchange, runs[i], 1) = triangles[i];
    pool_free(pool, triangles);
    TRY(exchange_deliver(&exchange));
    *list = (List){exchange.received, exchange.received_count, exchange.received_count};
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

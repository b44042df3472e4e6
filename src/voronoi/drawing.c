/* Makes a mesh of the cells, in the order of their sites. */
#include "base/ranks.h"
#include "voronoi/tessellation.h"

#include <stdlib.h>
#include <string.h>

/* Against a cell's area: what is left of a straight corner, or of a piece along a side. */
static const double negligible = 1e-10;

static int compare_points(const void *left, const void *right) {
    const double *a = left, *b = right;
    int axis = a[0] == b[0];
    return (a[axis] > b[axis]) - (a[axis] < b[axis]);
}

static int drop_straight_corners(Vec2 *corners, int count, double tolerance) {
    for (int k = 0; k < count && count > 3; k++) {
        Vec2 before = corners[(k + count - 1) % count], after = corners[(k + 1) % count];
        if (vec2_cross(corners[k] - before, after - before) <= tolerance)
            memmove(&corners[k], &corners[k + 1], (size_t)(--count - k) * sizeof *corners), k--;
    }
    return count;
}

/* Andrew's monotone chain. hull has room for three times the points. */
static int convex_hull(const Vec2 *points, int count, Vec2 *hull) {
    Vec2 *sorted = memcpy(hull + 2 * (int64_t)count, points, (size_t)count * sizeof *points);
    qsort(sorted, (size_t)count, sizeof *sorted, compare_points);
    int size = 0;
    for (int half = 0; half < 2; half++, size--)
        for (int k = 0, least = size + 2; k < count; k++) {
            Vec2 point = sorted[half ? count - 1 - k : k];
            while (size >= least &&
                   vec2_cross(hull[size - 1] - hull[size - 2], point - hull[size - 2]) <= 0)
                size--;
            hull[size++] = point;
        }
    return size;
}

static void add_face(Pieces *faces, LocalIndex site, Vec2 *corners, int count, double area) {
    count = drop_straight_corners(corners, count, negligible * area);
    if (count < 3 || polygon_area(corners, count) <= negligible * area)
        return;
    for (int first = 1; first < count - 1; first += MAX_CELL_SIZE - 2) {
        int size = SMALLER(count - first + 1, MAX_CELL_SIZE);
        APPEND(faces->pool, &faces->pieces, Piece, ((Piece){site, size, faces->corners.count}));
        for (int k = 0; k < size; k++)
            APPEND(faces->pool, &faces->corners, Vec2, corners[k > 0 ? first + k - 1 : 0]);
    }
}

/* Pieces that fill their hull become one face. */
static Status merge_pieces(const Pieces *found, Pieces *faces) {
    const Piece *pieces = found->pieces.items;
    Vec2 *corners = found->corners.items;
    List room = {0};
    for (int64_t first = 0, end = 0; first < found->pieces.count; first = end) {
        double area = 0;
        int count = 0;
        for (; end < found->pieces.count && pieces[end].site == pieces[first].site; end++) {
            area += polygon_area(&corners[pieces[end].first], pieces[end].count);
            count += pieces[end].count;
        }
        room.count = 0;
        Vec2 *hull = EXTEND(faces->pool, &room, Vec2, 3 * (int64_t)count);
        TRY(pool_status(faces->pool));
        count = convex_hull(&corners[pieces[first].first], count, hull);
        if (polygon_area(hull, count) <= (1 + negligible) * area)
            add_face(faces, pieces[first].site, hull, count, area);
        else
            for (int64_t i = first; i < end; i++)
                add_face(faces, pieces[i].site, &corners[pieces[i].first], pieces[i].count, area);
    }
    return pool_status(faces->pool);
}

typedef struct Places {
    GlobalIndex face, vertex;
} Places;

/* Turns each site's counts into its first places in the mesh, which it allocates. */
static Status allot_places(const Domain *domain, Places *places, Mesh *mesh) {
    SCRATCH(scratch);
    Places *in_slab = NEW(&scratch, Places, domain->file_vertices.count), own = {0};
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    TRY(domain_store(domain, in_slab, sizeof *places, places));
    for (LocalIndex site = 0; site < domain->file_vertices.count; site++)
        own.face += in_slab[site].face, own.vertex += in_slab[site].vertex;
    Places next = {count_before(domain->comm, own.face), count_before(domain->comm, own.vertex)};
    for (LocalIndex site = 0; site < domain->file_vertices.count; site++) {
        Places counts = in_slab[site];
        in_slab[site] = next;
        next.face += counts.face, next.vertex += counts.vertex;
    }
    TRY(domain_fetch(domain, in_slab, sizeof *places, places));
    return mesh_allocate(mesh, POLYGONS, total_count(domain->comm, own.vertex),
                         total_count(domain->comm, own.face));
}

static Status store_faces(const Domain *domain, const Pieces *faces, const Vec2 *sites,
                          double height, Mesh *mesh) {
    SCRATCH(scratch);
    const Piece *pieces = faces->pieces.items;
    int64_t count = faces->pieces.count;
    Places *places = NEW_ZEROED(&scratch, Places, domain->owned_count);
    CellList cells = {count, NEW(&scratch, GlobalIndex, count), NEW(&scratch, int64_t, count),
                      NEW(&scratch, GlobalIndex, faces->corners.count)};
    Vec3 *points = NEW(&scratch, Vec3, faces->corners.count);
    double *owners = NEW(&scratch, double, count), *field = NULL;
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    for (int64_t i = 0; i < count; i++)
        places[pieces[i].site].face++, places[pieces[i].site].vertex += pieces[i].count;
    TRY(allot_places(domain, places, mesh));
    for (int64_t i = 0; i < count; i++) {
        Piece piece = pieces[i];
        cells.indices[i] = places[piece.site].face++;
        cells.sizes[i] = piece.count;
        owners[i] = (double)domain->file_indices[piece.site];
        for (int64_t k = piece.first; k < piece.first + piece.count; k++) {
            Vec2 corner = sites[piece.site] + ((const Vec2 *)faces->corners.items)[k];
            cells.corners[k] = places[piece.site].vertex++;
            points[k] = vec3(corner[0], corner[1], height);
        }
    }
    TRY(slab_store(&mesh->vertices, mesh->points, sizeof(Vec3), cells.corners, faces->corners.count,
                   points));
    TRY(mesh_set_cells(mesh, cells));
    TRY(mesh_field(mesh, "site", ON_CELLS, &field));
    return slab_store(&mesh->cells, field, sizeof(double), cells.indices, count, owners);
}

Status draw_cells(const Domain *domain, const Region *region, const Vec2 *points, double height,
                  Mesh *mesh) {
    SCRATCH(found_memory);
    SCRATCH(face_memory);
    Pieces found = {.pool = &found_memory}, faces = {.pool = &face_memory};
    Moments *moments = NEW(&found_memory, Moments, domain->owned_count);
    TRY_COLLECTIVE(domain->comm, pool_status(&found_memory));
    TRY(tessellate(domain, region, points, moments, &found));
    TRY_COLLECTIVE(domain->comm, merge_pieces(&found, &faces));
    pool_release(&found_memory);
    return store_faces(domain, &faces, points, height, mesh);
}

#include "io/draft.h"

#include "base/exchange.h"
#include "base/ranks.h"

#include <string.h>

Status draft_scan_vertex(Draft *draft, Scanner *scanner, int dimension) {
    Vec3 *point = EXTEND(&draft->memory, &draft->points, Vec3, 1);
    return point ? scan_point(scanner, dimension, point) : pool_status(&draft->memory);
}

Status draft_add_vertex(Draft *draft, const Scanner *scanner, Vec3 point) {
    for (int axis = 0; axis < 3; axis++)
        if (!is_coordinate(point.at[axis]))
            return SCAN_ERROR(
                scanner, "vertex %" PRId64 ": the coordinate %g is not a finite number within %g",
                draft->points.count, point.at[axis], MAX_COORDINATE);
    APPEND(&draft->memory, &draft->points, Vec3, point);
    return pool_status(&draft->memory);
}

bool draft_wants(Draft *draft, CellKind kind) {
    if (draft->cell_ends.count == 0 || cell_dimension(kind) > cell_dimension(draft->kind)) {
        draft->kind = kind;
        draft->cell_ends.count = draft->cell_kinds.count = draft->corners.count = 0;
    }
    return kind == draft->kind;
}

Status draft_add_corner(Draft *draft, const Scanner *scanner, int64_t index, int base,
                        int64_t count) {
    if (index < base || index - base >= count)
        return SCAN_ERROR(scanner,
                          "cell %" PRId64 ": the vertex index %" PRId64
                          " is out of range; there are %" PRId64 " vertices, numbered from %d",
                          draft->cell_ends.count, index, count, base);
    APPEND(&draft->memory, &draft->corners, GlobalIndex, index - base);
    return pool_status(&draft->memory);
}

Status draft_scan_cell(Draft *draft, Scanner *scanner, int64_t size, int base) {
    for (int64_t k = 0; k < size; k++) {
        int64_t index = 0;
        TRY(scan_integer(scanner, "a vertex index", &index));
        TRY(draft_add_corner(draft, scanner, index, base, draft->points.count));
    }
    return draft_end_cell(draft, scanner);
}

static int64_t corners_before(const Draft *draft, int64_t cell) {
    return cell > 0 ? ((const int64_t *)draft->cell_ends.items)[cell - 1] : 0;
}

Status draft_end_cell(Draft *draft, const Scanner *scanner) {
    int64_t size = draft->corners.count - corners_before(draft, draft->cell_ends.count);
    if (draft->kind != LINES && (size < 3 || size > MAX_CELL_SIZE))
        return SCAN_ERROR(scanner,
                          "cell %" PRId64 " has %" PRId64 " vertices; a face needs 3 to %d",
                          draft->cell_ends.count, size, MAX_CELL_SIZE);
    APPEND(&draft->memory, &draft->cell_ends, int64_t, draft->corners.count);
    APPEND(&draft->memory, &draft->cell_kinds, uint8_t, (uint8_t)draft->kind);
    return pool_status(&draft->memory);
}

void draft_drop_cells(Draft *draft, const bool *marks) {
    int64_t *ends = draft->cell_ends.items, count = draft->cell_ends.count;
    GlobalIndex *corners = draft->corners.items;
    uint8_t *kinds = draft->cell_kinds.items;
    draft->cell_ends.count = draft->cell_kinds.count = draft->corners.count = 0;
    for (int64_t cell = 0, start = 0, end = 0; cell < count; cell++, start = end) {
        end = ends[cell];
        if (marks[cell])
            continue;
        while (start < end)
            corners[draft->corners.count++] = corners[start++];
        kinds[draft->cell_kinds.count++] = kinds[cell];
        ends[draft->cell_ends.count++] = draft->corners.count;
    }
}

static Status scatter_slabs(Pool *pool, MPI_Comm comm, size_t item_size, List *list) {
    Slab slab;
    TRY(slab_split(comm, total_count(comm, list->count), &slab));
    void *piece = pool_allocate(pool, slab.count, item_size, false);
    TRY_COLLECTIVE(comm, pool_status(pool));
    scatter_from_first(comm, list->items, piece, (size_t)slab.count * item_size);
    *list = (List){piece, slab.count, slab.count};
    return ANDIAMO_OK;
}

static Status distribute_obj_attributes(ObjAttributes lists, Mesh *mesh) {
    SCRATCH(memory);
    MPI_Comm comm = mesh->comm;
    if (total_count(comm, lists.texture_points.count + lists.corner_textures.count +
                              lists.statements.count) == 0)
        return ANDIAMO_OK;
    TRY(scatter_slabs(&memory, comm, sizeof(Vec3), &lists.texture_points));
    TRY(scatter_slabs(&memory, comm, sizeof(GlobalIndex), &lists.corner_textures));
    TRY(gather_everywhere(&memory, comm, lists.statements.items, lists.statements.count,
                          sizeof(Statement), &lists.statements));
    TRY(gather_everywhere(&memory, comm, lists.text.items, lists.text.count, 1, &lists.text));
    mesh->obj_attributes = obj_attributes_create(&memory, lists);
    return agree(comm, pool_status(&memory));
}

Status draft_distribute(Draft *draft, Mesh *mesh) {
    MPI_Comm comm = mesh->comm;
    TRY(mesh_allocate(mesh, POLYGONS, total_count(comm, draft->points.count),
                      total_count(comm, draft->cell_ends.count)));
    TRY(mesh_set_kinds(mesh, draft->cell_kinds.count, draft->cell_kinds.items));
    scatter_from_first(comm, draft->points.items, mesh->points,
                       (size_t)mesh->vertices.count * sizeof(Vec3));
    scatter_from_first(comm, draft->cell_ends.items, mesh->cell_start + 1,
                       (size_t)mesh->cells.count * sizeof(int64_t));

    int64_t last = mesh_corner_count(mesh), first = 0;
    MPI_Exscan(&last, &first, 1, MPI_INT64_T, MPI_MAX, comm);
    for (LocalIndex cell = 0; rank_of(comm) > 0 && cell < mesh->cells.count; cell++)
        mesh->cell_start[cell + 1] -= first;
    mesh->corners = NEW(&mesh->memory, GlobalIndex, mesh_corner_count(mesh));
    TRY_COLLECTIVE(comm, pool_status(&mesh->memory));
    scatter_from_first(comm, draft->corners.items, mesh->corners,
                       (size_t)mesh_corner_count(mesh) * sizeof(GlobalIndex));
    return distribute_obj_attributes(draft->obj_attributes, mesh);
}

void draft_release(Draft *draft) {
    pool_release(&draft->memory);
}

#include "report/atlas.h"

#include "andiamo/parameterize.h"
#include "base/ranks.h"
#include "report/drawing.h"

/* Gives each vertex of the cut mesh the item of a vertex of the surface at the same corner. */
static Status copy_to_cut(const Mesh *surface, const void *items, size_t item_size, const Mesh *cut,
                          void *copies) {
    SCRATCH(scratch);
    int64_t count = mesh_corner_count(surface);
    void *at_corners = pool_allocate(&scratch, count, item_size, false);
    TRY_COLLECTIVE(surface->comm, pool_status(&scratch));
    TRY(slab_fetch(&surface->vertices, items, item_size, surface->corners, count, at_corners));
    return slab_store(&cut->vertices, copies, item_size, cut->corners, count, at_corners);
}

/* Fills a twin of the flat mesh with the surface's points and fields. */
static Status lift(const Mesh *surface, Mesh *cut) {
    Vec3 centre = box_centre(mesh_bounds(surface));
    for (LocalIndex vertex = 0; vertex < cut->vertices.count; vertex++)
        cut->points[vertex] = centre; /* For those that no cell uses. */
    TRY(copy_to_cut(surface, surface->points, sizeof(Vec3), cut, cut->points));
    for (int i = 0; i < surface->field_count; i++) {
        const Field *field = &surface->fields[i];
        size_t size = (size_t)field->components * sizeof(double);
        double *values = NULL;
        TRY(mesh_wide_field(cut, field->name, field->location, field->components, &values));
        if (field->location == ON_CELLS)
            memcpy(values, field->values, (size_t)cut->cells.count * size);
        else
            TRY(copy_to_cut(surface, field->values, size, cut, values));
    }
    return ANDIAMO_OK;
}

static Status has_same_shape(const Mesh *surface, const Mesh *cut, bool *same) {
    SCRATCH(scratch);
    Vec3 *whole = NULL, *apart = NULL;
    double distance = 0;
    TRY(mesh_corner_points(&scratch, surface, &whole));
    TRY(mesh_corner_points(&scratch, cut, &apart));
    for (int64_t k = 0; k < mesh_corner_count(surface); k++)
        distance = fmax(distance, vec3_length(vec3_sub(whole[k], apart[k])));
    distance = reduce_real(surface->comm, distance, MPI_MAX);
    *same = distance < 1e-4 * box_scale(mesh_bounds(surface));
    return ANDIAMO_OK;
}

/* Decimation must not merge the two sides of a seam. They lie in different squares of the atlas,
 * which are a few merged edges wide. */
static void find_squares(const Mesh *flat, int most_vertices, double *squares) {
    Box bounds = mesh_bounds(flat);
    double across = floor(sqrt(most_vertices) / 3);
    for (LocalIndex vertex = 0; vertex < flat->vertices.count; vertex++) {
        Vec3 at =
            vec3_scale(vec3_sub(flat->points[vertex], bounds.low), across / box_scale(bounds));
        squares[vertex] = floor(at.x) * (across + 1) + floor(at.y);
    }
}

Status put_atlas(Record *record, const Mesh *mesh, int most_vertices, bool *is_drawn) {
    SCRATCH(scratch);
    SCOPED(release_mesh) Mesh *flat = NULL;
    SCOPED(release_mesh) Mesh *cut = NULL;
    SCOPED(drawing_release) Drawing drawing = {0};
    *is_drawn = false;
    TRY(andiamo_mesh_get_texture(mesh, &flat));
    if (!flat)
        return ANDIAMO_OK;
    TRY_COLLECTIVE(mesh->comm, mesh_check_points(flat));
    TRY(mesh_twin(flat, &cut));
    TRY(lift(mesh, cut));
    TRY(has_same_shape(mesh, cut, is_drawn));
    if (!*is_drawn)
        return ANDIAMO_OK;
    double *squares = NEW(&scratch, double, flat->vertices.count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    find_squares(flat, most_vertices, squares);
    TRY(drawing_open(&drawing, record, "atlas", cut, squares, most_vertices));
    TRY(drawing_add_outline(&drawing, cut));
    TRY(drawing_add_shape(&drawing, cut, 0));
    drawing_fit(&drawing, flat);
    TRY(drawing_add_shape(&drawing, flat, 0));
    drawing_close(&drawing);
    return ANDIAMO_OK;
}

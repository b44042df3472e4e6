#include "mesh/mesh.h"

#include "base/exchange.h"
#include "base/petsc.h"
#include "base/ranks.h"
#include "mesh/curve.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

Status mesh_create(MPI_Comm comm, const char *name, Mesh **mesh) {
    SCRATCH(memory);
    Mesh *created = NEW_ZEROED(&memory, Mesh, 1);
    char *copy = pool_copy_text(&memory, name);
    *mesh = NULL;
    TRY_COLLECTIVE(comm, pool_status(&memory));
    TRY(retain_comm(comm, &created->comm));
    created->name = copy;
    pool_adopt(&created->memory, &memory);
    *mesh = created;
    return ANDIAMO_OK;
}

Status mesh_allocate(Mesh *mesh, CellKind kind, GlobalIndex vertex_count, GlobalIndex cell_count) {
    mesh->kind = kind;
    mesh->kinds = cell_count > 0 ? 1U << kind : 0;
    TRY(slab_split(mesh->comm, vertex_count, &mesh->vertices));
    TRY(slab_split(mesh->comm, cell_count, &mesh->cells));
    mesh->points = NEW(&mesh->memory, Vec3, mesh->vertices.count);
    mesh->cell_start = NEW_ZEROED(&mesh->memory, int64_t, mesh->cells.count + 1);
    return agree(mesh->comm, pool_status(&mesh->memory));
}

/* A cell that another rank holds travels as its index and its corners. */
static Status place_corners(Mesh *mesh, CellList cells) {
    SCRATCH(scratch);
    Exchange exchange;
    const Slab *slab = &mesh->cells;
    TRY(exchange_open(&exchange, &scratch, mesh->comm, sizeof(GlobalIndex)));
    for (int64_t i = 0; i < cells.count; i++)
        if (!slab_holds(slab, cells.indices[i]))
            exchange_reserve(&exchange, slab_holder(slab, cells.indices[i]), 1 + cells.sizes[i]);
    TRY(exchange_allocate(&exchange));
    const GlobalIndex *corners = cells.corners;
    for (int64_t i = 0; i < cells.count; corners += cells.sizes[i++]) {
        GlobalIndex index = cells.indices[i], *target = NULL;
        if (slab_holds(slab, index)) {
            target = &mesh->corners[mesh->cell_start[index - slab->first]];
        } else {
            target = exchange_slot(&exchange, slab_holder(slab, index), 1 + cells.sizes[i]);
            *target++ = index;
        }
        for (int k = 0; k < cells.sizes[i]; k++)
            target[k] = corners[k];
    }
    TRY(exchange_deliver(&exchange));
    const GlobalIndex *record = exchange.received, *end = record + exchange.received_count;
    while (record < end) {
        LocalIndex cell = (LocalIndex)(*record++ - slab->first);
        for (int64_t k = mesh->cell_start[cell]; k < mesh->cell_start[cell + 1]; k++)
            mesh->corners[k] = *record++;
    }
    return ANDIAMO_OK;
}

Status mesh_set_cells(Mesh *mesh, CellList cells) {
    TRY(slab_store(&mesh->cells, mesh->cell_start + 1, sizeof(int64_t), cells.indices, cells.count,
                   cells.sizes));
    mesh->corners =
        NEW(&mesh->memory, GlobalIndex, accumulate_offsets(mesh->cell_start, mesh->cells.count));
    TRY_COLLECTIVE(mesh->comm, pool_status(&mesh->memory));
    return place_corners(mesh, cells);
}

Status mesh_set_kinds(Mesh *mesh, int64_t count, const uint8_t *kinds) {
    mesh->kinds = 0;
    for (int64_t i = 0; i < count; i++)
        mesh->kinds |= 1U << kinds[i];
    MPI_Allreduce(MPI_IN_PLACE, &mesh->kinds, 1, MPI_UNSIGNED, MPI_BOR, mesh->comm);
    mesh->kind = mesh_has(mesh, TETRAHEDRA)  ? TETRAHEDRA
                 : mesh->kinds == WITH_LINES ? LINES
                                             : POLYGONS;
    mesh->cell_kinds = NULL;
    if (!is_mixed(mesh->kinds))
        return ANDIAMO_OK;
    mesh->cell_kinds = NEW(&mesh->memory, uint8_t, mesh->cells.count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&mesh->memory));
    return slab_store_run(&mesh->cells, mesh->cell_kinds, 1, count_before(mesh->comm, count), count,
                          kinds);
}

/* The count of fields if there is none. */
static int find_field(const Mesh *mesh, const char *name, Location location) {
    int i = 0;
    while (i < mesh->field_count &&
           (mesh->fields[i].location != location || strcmp(mesh->fields[i].name, name) != 0))
        i++;
    return i;
}

double *mesh_find_field(const Mesh *mesh, const char *name, Location location) {
    int i = find_field(mesh, name, location);
    return i < mesh->field_count && mesh->fields[i].components == 1 ? mesh->fields[i].values : NULL;
}

Status mesh_wide_field(Mesh *mesh, const char *name, Location location, int components,
                       double **values) {
    Field field = {.location = location, .components = components};
    size_t length = strnlen(name, MAX_FIELD_NAME - 1);
    while (length > 0 && (name[length] & 0xC0) == 0x80) /* A long name is cut between characters. */
        length--;
    memcpy(field.name, name, length);
    int i = find_field(mesh, name, location);
    if (i == MAX_FIELDS)
        return BAD_INPUT("%s: a mesh holds at most %d fields", mesh->name, MAX_FIELDS);
    if (i == mesh->field_count || mesh->fields[i].components != components) {
        field.values = NEW_ZEROED(&mesh->memory, double,
                                  (int64_t)components *mesh_slab(mesh, location)->count);
        TRY_COLLECTIVE(mesh->comm, pool_status(&mesh->memory));
        mesh->fields[i] = field;
        mesh->field_count += i == mesh->field_count;
    }
    *values = mesh->fields[i].values;
    return ANDIAMO_OK;
}

Status mesh_deliver(Status status, Mesh **mesh) {
    if (status != ANDIAMO_OK) {
        andiamo_mesh_free(*mesh);
        *mesh = NULL;
    }
    return status;
}

Status mesh_corner_points(Pool *pool, const Mesh *mesh, Vec3 **points) {
    *points = NEW(pool, Vec3, mesh_corner_count(mesh));
    TRY_COLLECTIVE(mesh->comm, pool_status(pool));
    return slab_fetch(&mesh->vertices, mesh->points, sizeof(Vec3), mesh->corners,
                      mesh_corner_count(mesh), *points);
}

Status mesh_check_points(const Mesh *mesh) {
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        for (int axis = 0; axis < 3; axis++)
            if (!is_coordinate(mesh->points[vertex].at[axis]))
                return BAD_INPUT("%s: vertex %" PRId64
                                 ": the coordinate %g is not a finite number within %g",
                                 mesh->name, mesh->vertices.first + vertex,
                                 mesh->points[vertex].at[axis], MAX_COORDINATE);
    return ANDIAMO_OK;
}

Box mesh_bounds(const Mesh *mesh) {
    return bounds_over_ranks(mesh->comm, mesh->points, mesh->vertices.count);
}

int64_t mesh_count_cells(const Mesh *mesh, CellKind kind, int least, int most) {
    int64_t count = 0;
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++)
        count += mesh_cell_kind(mesh, cell) == kind && mesh_cell_size(mesh, cell) >= least &&
                 mesh_cell_size(mesh, cell) <= most;
    return total_count(mesh->comm, count);
}

static Mesh *mesh_retain(const Mesh *mesh) {
    Mesh *shared = (Mesh *)mesh;
    shared->extra_owners++;
    return shared;
}

static Status fill_twin(const Mesh *original, Mesh *twin) {
    twin->kind = original->kind;
    twin->kinds = original->kinds;
    twin->cell_kinds = original->cell_kinds;
    twin->only_fans = original->only_fans;
    twin->vertices = original->vertices;
    twin->cells = original->cells;
    twin->cell_start = original->cell_start;
    twin->corners = original->corners;
    twin->cell_owner = mesh_retain(original);
    twin->obj_attributes = obj_attributes_retain(original->obj_attributes);
    twin->points = NEW(&twin->memory, Vec3, twin->vertices.count);
    TRY_COLLECTIVE(twin->comm, pool_status(&twin->memory));
    memcpy(twin->points, original->points, (size_t)twin->vertices.count * sizeof(Vec3));
    return ANDIAMO_OK;
}

Status mesh_twin(const Mesh *original, Mesh **twin) {
    TRY(mesh_create(original->comm, original->name, twin));
    return mesh_deliver(fill_twin(original, *twin), twin);
}

void andiamo_mesh_free(AndiamoMesh *mesh) {
    if (!mesh || mesh->extra_owners-- > 0)
        return;
    andiamo_mesh_free(mesh->cell_owner);
    andiamo_mesh_free(mesh->texture);
    obj_attributes_release(mesh->obj_attributes);
    release_comm(&mesh->comm);
    pool_release(&mesh->memory);
}

int64_t andiamo_mesh_vertex_count(const AndiamoMesh *mesh) {
    return mesh->vertices.total;
}

int64_t andiamo_mesh_cell_count(const AndiamoMesh *mesh) {
    return mesh->cells.total;
}

void andiamo_mesh_set_partitioner(AndiamoMesh *mesh, AndiamoPartitioner partitioner) {
    mesh->partitioner = partitioner;
}

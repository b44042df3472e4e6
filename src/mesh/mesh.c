#include "mesh/mesh.h"

#include <stdio.h>
#include <string.h>

Status mesh_create(MPI_Comm comm, const char *name, Mesh **mesh) {
    SCRATCH(memory);
    Mesh *created = NEW_ZEROED(&memory, Mesh, 1);
    char *copy = NEW(&memory, char, (int64_t)strlen(name) + 1);
    *mesh = NULL;
    TRY_ALL(comm, pool_status(&memory));
    created->comm = comm;
    created->name = memcpy(copy, name, strlen(name) + 1);
    pool_adopt(&created->memory, &memory);
    *mesh = created;
    return ANDIAMO_OK;
}

Status mesh_allocate(Mesh *mesh, CellKind kind, GlobalIndex vertex_count, GlobalIndex cell_count) {
    mesh->kind = kind;
    TRY(slab_split(mesh->comm, vertex_count, &mesh->vertices));
    TRY(slab_split(mesh->comm, cell_count, &mesh->cells));
    mesh->points = NEW(&mesh->memory, Vec3, mesh->vertices.count);
    mesh->cell_start = NEW_ZEROED(&mesh->memory, int64_t, mesh->cells.count + 1);
    return agree(mesh->comm, pool_status(&mesh->memory));
}

Status mesh_field(Mesh *mesh, const char *name, Location location, double **values) {
    for (int i = 0; i < mesh->field_count; i++)
        if (mesh->fields[i].location == location && strcmp(mesh->fields[i].name, name) == 0) {
            *values = mesh->fields[i].values;
            return ANDIAMO_OK;
        }
    if (mesh->field_count == MAX_FIELDS)
        return BAD_INPUT("%s: a mesh holds at most %d fields", mesh->name, MAX_FIELDS);
    *values = NEW_ZEROED(&mesh->memory, double, mesh_slab(mesh, location)->count);
    TRY_ALL(mesh->comm, pool_status(&mesh->memory));
    Field *field = &mesh->fields[mesh->field_count++];
    *field = (Field){.location = location, .values = *values};
    snprintf(field->name, sizeof field->name, "%s", name);
    return ANDIAMO_OK;
}

Status mesh_deliver(Status status, Mesh **mesh) {
    if (status != ANDIAMO_OK) {
        andiamo_mesh_free(*mesh);
        *mesh = NULL;
    }
    return status;
}

Box mesh_bounds(const Mesh *mesh) {
    Box box = box_empty();
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        box_include(&box, mesh->points[vertex]);
    MPI_Allreduce(MPI_IN_PLACE, box.low.at, 3, MPI_DOUBLE, MPI_MIN, mesh->comm);
    MPI_Allreduce(MPI_IN_PLACE, box.high.at, 3, MPI_DOUBLE, MPI_MAX, mesh->comm);
    return box;
}

Mesh *mesh_retain(const Mesh *mesh) {
    Mesh *shared = (Mesh *)mesh;
    shared->extra_owners++;
    return shared;
}

static Status fill_twin(const Mesh *original, Mesh *twin) {
    twin->kind = original->kind;
    twin->vertices = original->vertices;
    twin->cells = original->cells;
    twin->cell_start = original->cell_start;
    twin->corners = original->corners;
    twin->cell_owner = mesh_retain(original);
    twin->points = NEW(&twin->memory, Vec3, twin->vertices.count);
    TRY_ALL(twin->comm, pool_status(&twin->memory));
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
    pool_release(&mesh->memory);
}

int64_t andiamo_mesh_vertex_count(const AndiamoMesh *mesh) {
    return mesh->vertices.total;
}

int64_t andiamo_mesh_cell_count(const AndiamoMesh *mesh) {
    return mesh->cells.total;
}

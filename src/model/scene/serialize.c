/* A scene in a checkpoint. The joined mesh is the checkpoint's own. */
#include "io/serializer.h"
#include "io/vtkhdf.h"
#include "model/custom/keeping.h"
#include "model/scene/scene.h"
#include "settings/settings.h"

#include <assert.h>
#include <limits.h>

static Status serialize_body(Serializer *serializer, Body *body) {
    TRY(serialize_parameters(serializer, material_settings, &body->material));
    TRY(serialize_reals(serializer, "velocity", 3, body->velocity));
    TRY(serialize_integer(serializer, "first_vertex", &body->first_vertex));
    TRY(serialize_integer(serializer, "vertex_count", &body->vertex_count));
    TRY(serialize_integer(serializer, "first_cell", &body->first_cell));
    TRY(serialize_integer(serializer, "cell_count", &body->cell_count));
    return serialize_text(serializer, "Origin", &body->origin);
}

static Status serialize_group(Serializer *serializer, int body_count, PinGroup *group) {
    TRY(serialize_choice(serializer, "body", body_count, &group->body));
    TRY(serialize_parameters(serializer, motion_settings, &group->given.motion));
    TRY(serialize_text(serializer, "Name", &group->given.name));
    TRY(serialize_text(serializer, "Origin", &group->given.origin));
    return serialize_selection(serializer, &group->given.selection);
}

static Status serialize_obstacle(Serializer *serializer, AndiamoObstacle *obstacle) {
    Archive *archive = &serializer->archive;
    const char *group = MEMBER(serializer->group, "Mesh");
    TRY(serialize_choice(serializer, "shape", ANDIAMO_OBSTACLE_MESH + 1, (int *)&obstacle->shape));
    TRY(serialize_parameters(serializer, obstacle_settings, obstacle));
    TRY(serialize_parameters(serializer, motion_settings, &obstacle->motion));
    TRY(serialize_text(serializer, "Origin", &obstacle->origin));
    if (obstacle->shape != ANDIAMO_OBSTACLE_MESH)
        return ANDIAMO_OK;
    if (!serializer->reading)
        return vtkhdf_write_mesh(archive, group, obstacle->mesh);
    TRY(mesh_create(archive->comm, archive->path, (Mesh **)&obstacle->mesh));
    return vtkhdf_read_mesh(archive, group, (Mesh *)obstacle->mesh);
}

static Status enter_item(Serializer *serializer, const char *parent, const char *stem, int index) {
    static _Thread_local char group[MAX_GROUP_NAME];
    snprintf(group, sizeof group, "%s/%s%d", parent, stem, index);
    return serializer_enter(serializer, group);
}

static Status serialize_items(Serializer *serializer, const char *parent, Scene *scene) {
    TRY(serializer_enter(serializer, parent));
    TRY(serialize_parameters(serializer, contact_settings, &scene->contact));
    for (int i = 0; i < scene->body_count; i++) {
        TRY(enter_item(serializer, parent, "Body", i));
        TRY(serialize_body(serializer, &scene->bodies[i]));
    }
    for (int i = 0; i < scene->group_count; i++) {
        TRY(enter_item(serializer, parent, "Pins", i));
        TRY(serialize_group(serializer, scene->body_count, &scene->groups[i]));
    }
    for (int i = 0; i < scene->obstacle_count; i++) {
        TRY(enter_item(serializer, parent, "Obstacle", i));
        TRY(serialize_obstacle(serializer, &scene->obstacles[i]));
    }
    return ANDIAMO_OK;
}

Status serialize_scene(Serializer *serializer, Scene **scene) {
    const char *parent = serializer->group;
    Pool *pool = serializer->pool;
    Scene counts = *scene && !(*scene)->is_implied ? **scene : (Scene){0};
    if (serializer_lacks(serializer, "bodies"))
        return ANDIAMO_OK;
    TRY(serialize_choice(serializer, "bodies", INT_MAX, &counts.body_count));
    if (counts.body_count == 0)
        return ANDIAMO_OK;
    TRY(serialize_choice(serializer, "pin_groups", INT_MAX, &counts.group_count));
    TRY(serialize_choice(serializer, "obstacles", INT_MAX, &counts.obstacle_count));
    if (serializer->reading) {
        TRY(scene_allocate(serializer->archive.comm, counts.body_count, counts.group_count,
                           counts.obstacle_count, scene));
        serializer->pool = &(*scene)->memory;
    }
    assert(*scene);
    Status status = serialize_items(serializer, MEMBER(parent, "Scene"), *scene);
    serializer->group = parent;
    serializer->pool = pool;
    return status;
}

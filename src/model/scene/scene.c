/* Checks a scene, and joins its bodies. */
#include "model/scene/scene.h"

#include "mesh/join.h"
#include "model/builder.h"
#include "model/custom/keeping.h"
#include "model/custom/selection.h"
#include "model/motion.h"
#include "settings/settings.h"

#include <stdio.h>
#include <string.h>

AndiamoScene andiamo_default_scene(void) {
    AndiamoScene scene = {0};
    andiamo_parameters_reset(contact_settings, &scene.contact);
    return scene;
}

static Status check_material(const Mesh *mesh, const AndiamoMaterial *material) {
    TRY(check_parameters(material_settings, material));
    if (mesh->cells.total == 0)
        return BAD_INPUT("%s holds no cells, but a body needs tetrahedra, polygons or lines",
                         mesh->name);
    if (mesh_has(mesh, POLYGONS) && material->thickness == 0)
        return BAD_INPUT("%s is cloth, so its material needs a thickness", mesh->name);
    if (mesh_has(mesh, LINES) && material->radius == 0)
        return BAD_INPUT("%s has lines, which are rods, so its material needs a radius",
                         mesh->name);
    return ANDIAMO_OK;
}

static Status place_mesh(const Mesh *mesh, const AndiamoPlacement *placement, Mesh **placed) {
    if (!mesh)
        return BAD_INPUT("it has no mesh");
    TRY(check_placement(placement));
    TRY(mesh_twin(mesh, placed));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        (*placed)->points[vertex] = placement_apply(placement, mesh->points[vertex]);
    return agree(mesh->comm, mesh_check_points(*placed));
}

static Status place_and_join(const AndiamoScene *scene, Mesh **placed, Mesh **mesh) {
    const char *name = scene->name ? scene->name : "the scene";
    for (int i = 0; i < scene->body_count; i++) {
        const AndiamoBody *body = &scene->bodies[i];
        TRY(blame(body->origin, "body", i, place_mesh(body->mesh, &body->placement, &placed[i])));
    }
    TRY(mesh_join(name, scene->body_count, placed, mesh));
    (*mesh)->partitioner = scene->bodies[0].mesh->partitioner;
    if (scene->body_count == 1)
        (*mesh)->obj_attributes = obj_attributes_retain(placed[0]->obj_attributes);
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_scene_mesh(const AndiamoScene *scene, AndiamoMesh **mesh) {
    SCRATCH(scratch);
    *mesh = NULL;
    if (scene->body_count < 1 || !scene->bodies[0].mesh)
        return BAD_INPUT("%s: needs a body with a mesh", scene->name ? scene->name : "the scene");
    Mesh **placed = NEW_ZEROED(&scratch, Mesh *, scene->body_count);
    TRY_COLLECTIVE(scene->bodies[0].mesh->comm, pool_status(&scratch));
    Status status = place_and_join(scene, placed, mesh);
    for (int i = 0; i < scene->body_count; i++)
        andiamo_mesh_free(placed[i]);
    return status;
}

Status scene_allocate(MPI_Comm comm, int bodies, int groups, int obstacles, Scene **scene) {
    SCRATCH(memory);
    Scene *made = NEW_ZEROED(&memory, Scene, 1),
          lists = {.body_count = bodies,
                   .group_count = groups,
                   .obstacle_count = obstacles,
                   .bodies = NEW_ZEROED(&memory, Body, bodies),
                   .groups = NEW_ZEROED(&memory, PinGroup, groups),
                   .obstacles = NEW_ZEROED(&memory, AndiamoObstacle, obstacles)};
    TRY_COLLECTIVE(comm, pool_status(&memory));
    *made = lists;
    pool_adopt(&made->memory, &memory);
    *scene = made;
    return ANDIAMO_OK;
}

/* A copy of the text, or else the stem and the index. */
static const char *label(Pool *pool, const char *text, const char *stem, int index) {
    char numbered[32];
    snprintf(numbered, sizeof numbered, "%s%d", stem, index);
    return pool_copy_text(pool, text ? text : numbered);
}

/* The name becomes part of the names of columns and of JSON keys. */
static Status check_name(const Scene *scene, int group) {
    const char *name = scene->groups[group].given.name;
    size_t length =
        strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-");
    if (length == 0 || length > MAX_FIELD_NAME / 2 || name[length])
        return BAD_INPUT("a name of pins has 1 to %d letters, digits, '_' or '-'",
                         MAX_FIELD_NAME / 2);
    for (int earlier = 0; earlier < group; earlier++)
        if (strcmp(scene->groups[earlier].given.name, name) == 0)
            return BAD_INPUT("there are pins named '%s' already", name);
    return ANDIAMO_OK;
}

static Status add_group(Scene *scene, const Mesh *mesh, const AndiamoPinGroup *given, int body,
                        int index) {
    PinGroup *group = &scene->groups[index];
    TRY(check_motion(&given->motion));
    TRY(check_selection(mesh, &given->selection));
    *group = (PinGroup){*given, body};
    group->given.name = label(&scene->memory, given->name, "pins", index);
    group->given.origin = label(&scene->memory, given->origin, "pins ", index);
    copy_selection(&scene->memory, &group->given.selection);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scene->memory));
    return check_name(scene, index);
}

static Status add_body(Scene *scene, const AndiamoBody *given, int index) {
    Body *body = &scene->bodies[index];
    TRY(check_material(given->mesh, &given->material));
    TRY(check_parameters(body_settings, given));
    *body = (Body){.material = given->material,
                   .vertex_count = given->mesh->vertices.total,
                   .cell_count = given->mesh->cells.total,
                   .origin = label(&scene->memory, given->origin, "body ", index)};
    memcpy(body->velocity, given->velocity, sizeof body->velocity);
    if (index > 0) {
        body->first_vertex = body[-1].first_vertex + body[-1].vertex_count;
        body->first_cell = body[-1].first_cell + body[-1].cell_count;
    }
    return ANDIAMO_OK;
}

static Status add_obstacle(Scene *scene, const AndiamoObstacle *given, int index) {
    AndiamoObstacle *obstacle = &scene->obstacles[index];
    *obstacle = *given;
    obstacle->mesh = NULL;
    obstacle->placement = (AndiamoPlacement){0};
    obstacle->origin = label(&scene->memory, given->origin, "obstacle ", index);
    TRY(check_parameters(obstacle_settings, given));
    TRY(check_motion(&given->motion));
    switch (given->shape) {
    case ANDIAMO_OBSTACLE_PLANE:
        return vec3_length(vec3_of(given->plane + 3)) > 0 ? ANDIAMO_OK
                                                          : BAD_INPUT("the plane has no normal");
    case ANDIAMO_OBSTACLE_SPHERE:
        return given->sphere[3] > 0
                   ? ANDIAMO_OK
                   : BAD_INPUT("the sphere's radius must be positive, not %g", given->sphere[3]);
    case ANDIAMO_OBSTACLE_MESH:
        TRY(place_mesh(given->mesh, &given->placement, (Mesh **)&obstacle->mesh));
        return require_polygons(obstacle->mesh, "an obstacle");
    }
    return BAD_INPUT("there is no shape %d", (int)given->shape);
}

Status scene_create(const AndiamoScene *given, Scene **scene, Mesh **mesh) {
    int groups = 0;
    TRY(andiamo_scene_mesh(given, mesh));
    TRY(blame((*mesh)->name, NULL, 0, check_parameters(contact_settings, &given->contact)));
    for (int i = 0; i < given->body_count; i++)
        groups += LARGER(given->bodies[i].pin_count, 0);
    TRY(scene_allocate((*mesh)->comm, given->body_count, groups, LARGER(given->obstacle_count, 0),
                       scene));
    (*scene)->contact = given->contact;
    for (int i = 0, group = 0; i < given->body_count; i++) {
        const AndiamoBody *body = &given->bodies[i];
        TRY(blame(body->origin, "body", i, add_body(*scene, body, i)));
        for (int k = 0; k < body->pin_count; k++, group++)
            TRY(blame(body->pins[k].origin, "pins", group,
                      add_group(*scene, *mesh, &body->pins[k], i, group)));
    }
    for (int i = 0; i < given->obstacle_count; i++)
        TRY(blame(given->obstacles[i].origin, "obstacle", i,
                  add_obstacle(*scene, &given->obstacles[i], i)));
    return agree((*mesh)->comm, pool_status(&(*scene)->memory));
}

Status scene_imply(const Mesh *mesh, const AndiamoSimulateOptions *options, Scene **scene) {
    AndiamoBody body = {.mesh = mesh, .material = options->material, .origin = mesh->name};
    body.material.density = body.material.density > 0 ? body.material.density : options->density;
    TRY(scene_allocate(mesh->comm, 1, 0, 0, scene));
    (*scene)->is_implied = true;
    TRY(add_body(*scene, &body, 0));
    return agree(mesh->comm, pool_status(&(*scene)->memory));
}

static bool is_listed(const char *name, const char *const *names) {
    while (*names && strcmp(*names, name) != 0)
        names++;
    return *names != NULL;
}

/* The first of the named settings that is neither 0 nor its default; NULL if there is none. */
static const Parameter *find_given(const AndiamoSimulateOptions *options,
                                   const char *const *names) {
    for (const Parameter *row = simulate_settings; row->name; row++) {
        double value = is_listed(row->name, names) ? andiamo_parameter_get(row, options, 0) : 0;
        if (value != 0 && value != row->defaults[0])
            return row;
    }
    return NULL;
}

Status scene_check_dynamics(const Scene *scene, const char *name,
                            const AndiamoSimulateOptions *options) {
    static const char *const of_springs[] = {"stiffness",
                                             "volume_weight",
                                             "bending_weight",
                                             "shear_weight",
                                             "hard_volume",
                                             "hard_stretch",
                                             NULL};
    static const char *const of_material[] = {
        "poisson", "thickness", "radius", "material_damping", "strain_limit", "air_density", NULL};
    static const char *const of_bodies[] = {"density",      "young",  "poisson",
                                            "thickness",    "radius", "material_damping",
                                            "strain_limit", NULL};
    static const char *const of_contact[] = {"friction", "contact_weight", "self_collision", NULL};
    const Parameter *row = find_given(options, scene ? of_springs : of_material);
    if (row)
        return BAD_INPUT(scene ? "%s: a material with a Young's modulus has no use for %s"
                               : "%s: %s needs a material with a Young's modulus",
                         name, row->name);
    if (options->air.density == 0 && vec3_length(vec3_of(options->air.wind)) > 0)
        return BAD_INPUT("%s: wind needs an air_density, which is 1.2 kg/m³ at sea level", name);
    if (!scene || scene->is_implied)
        return ANDIAMO_OK;
    if ((row = find_given(options, of_bodies)))
        return BAD_INPUT("%s: in a scene, %s belongs to a body's material", name, row->name);
    if (options->ground > -INFINITY || options->sphere_count > 0 || options->obstacle ||
        find_given(options, of_contact))
        return BAD_INPUT(
            "%s: a scene has its own obstacles and contact, in place of those of its dynamics",
            name);
    return ANDIAMO_OK;
}

void scene_free(Scene *scene) {
    if (!scene)
        return;
    for (int i = 0; i < scene->obstacle_count; i++)
        andiamo_mesh_free((Mesh *)scene->obstacles[i].mesh);
    pool_release(&scene->memory);
}

static int find_body(const Scene *scene, Location location, GlobalIndex index) {
    int low = 0, high = scene->body_count - 1;
    while (low < high) {
        const Body *body = &scene->bodies[(low + high + 1) / 2];
        if ((location == ON_VERTICES ? body->first_vertex : body->first_cell) <= index)
            low = (int)(body - scene->bodies);
        else
            high = (int)(body - scene->bodies) - 1;
    }
    return low;
}

int scene_body_of(const Scene *scene, GlobalIndex vertex) {
    return find_body(scene, ON_VERTICES, vertex);
}

int scene_body_of_cell(const Scene *scene, GlobalIndex cell) {
    return find_body(scene, ON_CELLS, cell);
}

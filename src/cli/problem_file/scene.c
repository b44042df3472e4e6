/* Bodies, their pins, obstacles and contact. */
#include "cli/problem_file/problem_file.h"

#include <string.h>

enum {
    MOST_KEYS = 32
};

/* Refuses a key that is neither in the list, which ends with NULL, nor in the tables. The second
 * may be NULL. */
static AndiamoStatus require_keys(Document *document, const Node *map, const char *const *listed,
                                  const char *table, const char *other_table) {
    const char *keys[MOST_KEYS] = {0}, *tables[] = {table, other_table};
    int count = 0;
    while (listed && *listed)
        keys[count++] = *listed++;
    for (int i = 0; i < COUNT_OF(tables) && tables[i]; i++)
        for (const AndiamoParameter *row = andiamo_parameters(tables[i]); row->name; row++)
            keys[count++] = row->name;
    return require_map(document, map, keys);
}

static AndiamoStatus read_table(Document *document, const Node *map, const char *table,
                                void *structure) {
    andiamo_parameters_reset(andiamo_parameters(table), structure);
    for (const AndiamoParameter *row = andiamo_parameters(table); row->name; row++) {
        const Node *node = member_of(document, map, row->name);
        if (!node && row->required)
            return NODE_ERROR(document, map, "the %s needs the key '%s'", table, row->name);
        TRY(read_parameter(document, node, row, structure));
    }
    return ANDIAMO_OK;
}

/* A map with the name of a table, and only its keys. */
static AndiamoStatus read_member(Document *document, const Node *parent, const char *table,
                                 void *structure) {
    const Node *map = member_of(document, parent, table);
    TRY(require_keys(document, map, NULL, table, NULL));
    return read_table(document, map, table, structure);
}

/* A file that several bodies name is read once. */
static AndiamoStatus read_mesh(Document *document, const Node *node, SceneFile *file,
                               const AndiamoMesh **mesh) {
    SceneMesh *end = &file->meshes[file->mesh_count], *found = file->meshes;
    TRY(read_input_path(document, node, &end->path));
    while (strcmp(found->path, end->path) != 0)
        found++;
    if (found == end) {
        TRY(andiamo_mesh_read(MPI_COMM_WORLD, end->path, &end->mesh));
        file->mesh_count++;
    }
    *mesh = found->mesh;
    return ANDIAMO_OK;
}

static AndiamoStatus read_body(Document *document, const Node *map, SceneFile *file,
                               AndiamoBody *body) {
    static const char *const keys[] = {"mesh", "material", "pins", NULL};
    TRY(require_keys(document, map, keys, "placement", "body"));
    for (int i = 0; i < 2; i++)
        if (!member_of(document, map, keys[i]))
            return NODE_ERROR(document, map, "the body needs the key '%s'", keys[i]);
    TRY(read_member(document, map, "material", &body->material));
    TRY(read_table(document, map, "placement", &body->placement));
    TRY(read_table(document, map, "body", body));
    TRY(note_origin(document, map, &body->origin));
    return read_mesh(document, member_of(document, map, "mesh"), file, &body->mesh);
}

static AndiamoStatus read_obstacle(Document *document, const Node *map, SceneFile *file,
                                   AndiamoObstacle *obstacle) {
    static const char *const keys[] = {"mesh", "motion", NULL};
    TRY(require_keys(document, map, keys, "obstacle", "placement"));
    const Node *mesh = member_of(document, map, "mesh"),
               *sphere = member_of(document, map, "sphere");
    if (!!mesh + !!sphere + !!member_of(document, map, "plane") != 1)
        return NODE_ERROR(document, map, "an obstacle has one of the keys plane, sphere and mesh");
    if (!mesh && size_of_node(map) > 1 + !!member_of(document, map, "motion"))
        return NODE_ERROR(document, map, "only a mesh is scaled, rotated or translated");
    obstacle->shape = mesh     ? ANDIAMO_OBSTACLE_MESH
                      : sphere ? ANDIAMO_OBSTACLE_SPHERE
                               : ANDIAMO_OBSTACLE_PLANE;
    TRY(read_table(document, map, "obstacle", obstacle));
    TRY(read_table(document, map, "placement", &obstacle->placement));
    TRY(read_member(document, map, "motion", &obstacle->motion));
    TRY(note_origin(document, map, &obstacle->origin));
    return mesh ? read_mesh(document, mesh, file, &obstacle->mesh) : ANDIAMO_OK;
}

AndiamoStatus read_scene(const Arguments *arguments, SceneFile *file) {
    Document *document = arguments->problem_file;
    const Node *bodies = member_of(document, document->root, "bodies"),
               *obstacles = member_of(document, document->root, "obstacles");
    size_t body_count = (size_t)size_of_node(bodies),
           obstacle_count = (size_t)size_of_node(obstacles);
    TRY(require_list(document, bodies));
    TRY(require_list(document, obstacles));
    AndiamoObstacle *listed = document_allocate(document, obstacle_count, sizeof *listed);
    file->bodies = document_allocate(document, body_count, sizeof *file->bodies);
    file->meshes = document_allocate(document, body_count + obstacle_count, sizeof *file->meshes);
    if (!listed || !file->bodies || !file->meshes)
        return ANDIAMO_FAILED;
    file->scene = (AndiamoScene){(int)body_count, file->bodies, (int)obstacle_count, listed,
                                 .name = document->path};
    if (body_count > 1 && arguments->subdivisions > 0 &&
        (arguments->initial || arguments->pins || arguments->pin_keyframes))
        return USAGE_ERROR("%s: subdividing several bodies renumbers their vertices, so there can "
                           "be no initial shape or files of pins",
                           document->path);
    TRY(read_member(document, document->root, "contact", &file->scene.contact));
    for (int i = 0; i < file->scene.body_count; i++)
        TRY(read_body(document, item_of(document, bodies, i), file, &file->bodies[i]));
    for (int i = 0; i < file->scene.obstacle_count; i++)
        TRY(read_obstacle(document, item_of(document, obstacles, i), file, &listed[i]));
    return ANDIAMO_OK;
}

static AndiamoStatus read_pin_group(const Reading *reading, const Node *map,
                                    AndiamoPinGroup *pins) {
    static const char *const keys[] = {"select", "motion", "name", NULL};
    Document *document = reading->document;
    TRY(require_map(document, map, keys));
    const Node *select = member_of(document, map, "select"),
               *name = member_of(document, map, "name");
    if (!select)
        return NODE_ERROR(document, map, "the pins need the key 'select'");
    if (name && !(pins->name = text_of(name)))
        return MISMATCH(document, name, "a name");
    TRY(read_selection(reading, select, &pins->selection));
    TRY(read_member(document, map, "motion", &pins->motion));
    return note_origin(document, map, &pins->origin);
}

AndiamoStatus read_pins(const Reading *reading, SceneFile *file) {
    Document *document = reading->document;
    const Node *bodies = member_of(document, document->root, "bodies");
    for (int i = 0; i < file->scene.body_count; i++) {
        const Node *list = member_of(document, item_of(document, bodies, i), "pins");
        TRY(require_list(document, list));
        AndiamoPinGroup *pins =
            document_allocate(document, (size_t)size_of_node(list), sizeof *pins);
        if (!pins)
            return ANDIAMO_FAILED;
        file->bodies[i].pins = pins;
        file->bodies[i].pin_count = size_of_node(list);
        for (int k = 0; k < size_of_node(list); k++)
            TRY(read_pin_group(reading, item_of(document, list, k), &pins[k]));
    }
    return ANDIAMO_OK;
}

AndiamoStatus refine_bodies(const Arguments *arguments, SceneFile *file) {
    for (SceneMesh *each = file->meshes; each < file->meshes + file->mesh_count; each++)
        for (AndiamoBody *body = file->bodies; body < file->bodies + file->scene.body_count;
             body++) {
            if (body->mesh != each->mesh)
                continue;
            if (!each->fine)
                TRY(andiamo_mesh_subdivide(each->mesh, arguments->subdivisions, &each->fine));
            andiamo_mesh_set_partitioner(each->fine, arguments->partitioner);
            body->mesh = each->fine;
        }
    return ANDIAMO_OK;
}

void scene_file_release(SceneFile *file) {
    for (int i = 0; i < file->mesh_count; i++) {
        andiamo_mesh_free(file->meshes[i].mesh);
        andiamo_mesh_free(file->meshes[i].fine);
    }
}

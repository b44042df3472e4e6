/* Selections, constraints and forces. Only rank 0 hands the library their lists. */
#include "cli/problem_file/problem_file.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

enum {
    MOST_NAMES = 255 /* Of types, or of keys. */
};

static const struct {
    const char *name;
    AndiamoSelectionType type;
    AndiamoElement each;
} standing[] = {{"all", ANDIAMO_SELECT_ALL, ANDIAMO_EACH_AUTO},
                {"boundary", ANDIAMO_SELECT_BOUNDARY, ANDIAMO_EACH_AUTO},
                {"vertices", ANDIAMO_SELECT_ALL, ANDIAMO_EACH_VERTEX},
                {"edges", ANDIAMO_SELECT_ALL, ANDIAMO_EACH_EDGE},
                {"faces", ANDIAMO_SELECT_ALL, ANDIAMO_EACH_CELL},
                {"cells", ANDIAMO_SELECT_ALL, ANDIAMO_EACH_CELL}};

/* NULL on failure. */
static void *keep_copy(Document *document, const void *items, int64_t count, size_t size) {
    void *copy = document_allocate(document, (size_t)count, size);
    return copy && count > 0 ? memcpy(copy, items, (size_t)count * size) : copy;
}

static AndiamoStatus read_indices(const Reading *reading, const Node *list, bool cells,
                                  int64_t *indices) {
    static const AndiamoParameter index = {
        .type = ANDIAMO_PARAMETER_INT64, .count = 1, .most = 1e18};
    int64_t total = (cells ? andiamo_mesh_cell_count : andiamo_mesh_vertex_count)(reading->mesh);
    int base = reading->arguments->index_base;
    for (int i = 0; i < size_of_node(list); i++) {
        const Node *item = item_of(reading->document, list, i);
        if (!text_of(item) || andiamo_parameter_parse(&index, text_of(item), &indices[i]))
            return MISMATCH(reading->document, item, "an index");
        if (indices[i] < base || indices[i] - base >= total)
            return NODE_ERROR(
                reading->document, item,
                "the index %" PRId64 " is out of range; %s has %" PRId64 " %s, counted from %d",
                indices[i], reading->arguments->mesh, total, cells ? "cells" : "vertices", base);
        indices[i] -= base;
    }
    return ANDIAMO_OK;
}

static AndiamoStatus read_lists(const Reading *reading, const Node *node,
                                AndiamoSelection *selection) {
    Document *document = reading->document;
    bool sets = selection->type == ANDIAMO_SELECT_SETS,
         cells = selection->type == ANDIAMO_SELECT_CELLS;
    int lists = sets ? size_of_node(node) : 1;
    int64_t count = 0;
    TRY(require_list(document, node));
    if (cells && reading->arguments->subdivisions > 0)
        return NODE_ERROR(document, node,
                          "subdividing renumbers the cells; select by vertices or a box");
    for (int i = 0; i < lists; i++)
        count += size_of_node(sets ? item_of(document, node, i) : node) + sets;
    int64_t *at = document_allocate(document, (size_t)count, sizeof *at);
    if (!at)
        return ANDIAMO_FAILED;
    selection->indices = at;
    selection->count = is_speaker() ? count : 0;
    for (int i = 0; i < lists; i++) {
        const Node *list = sets ? item_of(document, node, i) : node;
        TRY(require_list(document, list));
        TRY(read_indices(reading, list, cells, at));
        at += size_of_node(list);
        if (sets)
            *at++ = -1;
    }
    return ANDIAMO_OK;
}

static AndiamoStatus read_vertex_file(const Reading *reading, const Node *node,
                                      AndiamoSelection *selection) {
    SCOPED(andiamo_pins_free) AndiamoPins pins = {0};
    const char *path = NULL;
    TRY(read_input_path(reading->document, node, &path));
    TRY(andiamo_pins_read(reading->mesh, path, NULL, reading->arguments->index_base, &pins));
    selection->count = pins.count;
    selection->indices = keep_copy(reading->document, pins.vertices, pins.count, sizeof(int64_t));
    return selection->indices ? ANDIAMO_OK : ANDIAMO_FAILED;
}

AndiamoStatus read_selection(const Reading *reading, const Node *node,
                             AndiamoSelection *selection) {
    static const char *const keys[] = {"box", "vertices", "cells", "sets", NULL};
    Document *document = reading->document;
    int choice = 0;
    if (!node)
        return ANDIAMO_OK;
    if (text_of(node)) {
        TRY(choose(document, node, "selection", reading->names, &choice));
        *selection = reading->selections[choice];
        return ANDIAMO_OK;
    }
    if (node->type != YAML_MAPPING_NODE || size_of_node(node) != 1)
        return MISMATCH(document, node,
                        "a selection's name, or one of the keys box, vertices, cells and sets");
    TRY(choose(document, key_of(document, node, 0), "key", keys, &choice));
    const Node *value = item_of(document, node, 0);
    selection->type = ANDIAMO_SELECT_BOX + choice;
    if (selection->type == ANDIAMO_SELECT_BOX)
        return read_reals(document, value, COUNT_OF(selection->box), selection->box);
    if (reading->arguments->subdivisions > 0 &&
        size_of_node(member_of(document, document->root, "bodies")) > 1)
        return NODE_ERROR(document, node,
                          "subdividing several bodies renumbers their vertices; select by a box");
    return (selection->type == ANDIAMO_SELECT_VERTICES && text_of(value)
                ? read_vertex_file
                : read_lists)(reading, value, selection);
}

static AndiamoStatus name_selections(Reading *reading) {
    Document *document = reading->document;
    const Node *map = member_of(document, document->root, "selections");
    size_t room = (size_t)COUNT_OF(standing) + (size_t)size_of_node(map) + 1;
    TRY(require_map(document, map, NULL));
    reading->names = document_allocate(document, room, sizeof *reading->names);
    reading->selections = document_allocate(document, room, sizeof *reading->selections);
    if (!reading->names || !reading->selections)
        return ANDIAMO_FAILED;
    for (int i = 0; i < COUNT_OF(standing); i++) {
        reading->names[i] = standing[i].name;
        reading->selections[i] =
            (AndiamoSelection){.type = standing[i].type, .each = standing[i].each};
        if (member_of(document, map, standing[i].name))
            return NODE_ERROR(document, member_of(document, map, standing[i].name),
                              "there is a selection named '%s' already", standing[i].name);
    }
    for (int i = 0; i < size_of_node(map); i++) {
        TRY(read_selection(reading, item_of(document, map, i),
                           &reading->selections[COUNT_OF(standing) + i]));
        reading->names[COUNT_OF(standing) + i] = text_of(key_of(document, map, i));
    }
    return ANDIAMO_OK;
}

static AndiamoStatus read_points(Document *document, const Node *list, bool targets,
                                 AndiamoConstraint *constraint) {
    TRY(require_list(document, list));
    if (list && size_of_node(list) == 0)
        return NODE_ERROR(document, list, "'points' is empty; leave it out to use the rest shape");
    double *points = document_allocate(document, (size_t)size_of_node(list), 3 * sizeof *points);
    if (!points)
        return ANDIAMO_FAILED;
    for (int i = 0; i < size_of_node(list); i++)
        TRY(read_reals(document, item_of(document, list, i), 3, &points[3 * i]));
    constraint->points = points;
    constraint->point_count = is_speaker() || !targets ? size_of_node(list) : 0;
    return ANDIAMO_OK;
}

static AndiamoStatus read_handles(const Reading *reading, const Node *map, bool targets,
                                  AndiamoConstraint *constraint) {
    SCOPED(andiamo_handles_free) AndiamoHandles handles = {0};
    Document *document = reading->document;
    const Node *node = member_of(document, map, "handles");
    const char *path = NULL;
    if (!node)
        return ANDIAMO_OK;
    if (!targets || member_of(document, map, "select") || member_of(document, map, "points"))
        return NODE_ERROR(document, node,
                          "'handles' is for closeness, in place of 'select' and 'points'");
    TRY(read_input_path(document, node, &path));
    TRY(andiamo_handles_read(reading->mesh, path, NULL, reading->arguments->index_base, &handles));
    constraint->selection.type = ANDIAMO_SELECT_VERTICES;
    constraint->selection.count = constraint->point_count = handles.count;
    constraint->selection.indices =
        keep_copy(document, handles.vertices, handles.count, sizeof(int64_t));
    constraint->points = keep_copy(document, handles.targets, handles.count, 3 * sizeof(double));
    return constraint->selection.indices && constraint->points ? ANDIAMO_OK : ANDIAMO_FAILED;
}

static AndiamoStatus read_type(Document *document, const Node *map, AndiamoTermInfo *info) {
    const char *names[MOST_NAMES + 1] = {0};
    AndiamoTermInfo infos[MOST_NAMES];
    const Node *node = member_of(document, map, "type");
    int count = 0, choice = 0;
    if (!node)
        return NODE_ERROR(document, map, "the constraint has no key 'type'");
    for (int i = 0; count < MOST_NAMES && (infos[count] = andiamo_term_info(i)).name; i++)
        if (!infos[count].takes_projection && !infos[count].is_force)
            names[count] = infos[count].name, count++;
    TRY(choose(document, node, "type", names, &choice));
    *info = infos[choice];
    return ANDIAMO_OK;
}

AndiamoStatus note_origin(Document *document, const Node *node, const char **origin) {
    *origin = document_print(document, "%s:%zu", document->path, node->start_mark.line + 1);
    return *origin ? ANDIAMO_OK : ANDIAMO_FAILED;
}

static AndiamoStatus read_curve(Document *document, const Node *node, AndiamoValue *value) {
    const char *path = NULL;
    TRY(read_input_path(document, node, &path));
    TRY(andiamo_mesh_read(MPI_COMM_WORLD, path, &document->inputs->mesh));
    value->mesh = document->inputs->mesh;
    return ANDIAMO_OK;
}

static AndiamoStatus read_numbers(Document *document, const Node *node, const AndiamoParameter *row,
                                  AndiamoValue *value) {
    double *numbers = document_allocate(document, (size_t)row->count, sizeof *numbers);
    bool flag = false;
    if (!numbers)
        return ANDIAMO_FAILED;
    *value = (AndiamoValue){row->name, row->count, .numbers = numbers};
    if (row->type == ANDIAMO_PARAMETER_ROWS)
        return read_curve(document, node, value);
    if (row->count > 1 && size_of_node(node) != row->count)
        return NODE_ERROR(document, node, "%s: expected a list of %d numbers", row->name,
                          row->count);
    if (row->type != ANDIAMO_PARAMETER_FLAG)
        return read_reals(document, node, row->count, numbers);
    TRY(read_flag(document, node, &flag));
    *numbers = flag;
    return ANDIAMO_OK;
}

static void warn_of_idle_key(const AndiamoConstraint *constraint, const char *key) {
    char warning[PATH_MAX];
    snprintf(warning, sizeof warning, "%s: %s has no use for '%s'", constraint->origin,
             constraint->type_name, key);
    print_warning(warning, NULL);
}

/* Appends the type's keys to `keys`, and refuses any other. */
static AndiamoStatus read_parameters(Document *document, const Node *map, AndiamoTermInfo info,
                                     const char **keys, AndiamoConstraint *constraint) {
    AndiamoValue *values = document_allocate(document, (size_t)size_of_node(map), sizeof *values);
    int count = 0;
    if (!values)
        return ANDIAMO_FAILED;
    *constraint = andiamo_named_constraint(info.name);
    constraint->parameters = values;
    while (keys[count])
        count++;
    for (const AndiamoParameter *row = info.parameters; row->name; row++) {
        const Node *node = member_of(document, map, keys[count++] = row->name);
        if (node)
            TRY(read_numbers(document, node, row, &values[constraint->parameter_count++]));
    }
    TRY(require_map(document, map, keys));
    return note_origin(document, map, &constraint->origin);
}

/* NULL unless the map has that key, and it is none of the type's parameters. */
static const Node *stray_member(Document *document, const Node *map, AndiamoTermInfo info,
                                const char *key) {
    for (const AndiamoParameter *row = info.parameters; row->name; row++)
        if (strcmp(row->name, key) == 0)
            return NULL;
    return member_of(document, map, key);
}

/* The library refuses a range, a length or `relative` that the type has no use for, unless it has
 * its default value. That changes nothing, so it only earns a warning. */
static AndiamoStatus read_stray_keys(Document *document, const Node *map, AndiamoTermInfo info,
                                     AndiamoConstraint *constraint) {
    const Node *range = stray_member(document, map, info, "range"),
               *relative = stray_member(document, map, info, "relative");
    TRY(read_reals(document, range, 2, constraint->range));
    TRY(read_flag(document, relative, &constraint->relative));
    constraint->has_length = stray_member(document, map, info, "length") != NULL;
    if (range && constraint->range[0] == 1 && constraint->range[1] == 1)
        warn_of_idle_key(constraint, "range");
    if (relative && !constraint->relative)
        warn_of_idle_key(constraint, "relative");
    return ANDIAMO_OK;
}

static AndiamoStatus read_constraint(const Reading *reading, const Node *map,
                                     AndiamoConstraint *constraint) {
    static const char *const elements[] = {"auto", "vertex", "edge", "cell", "whole", NULL};
    Document *document = reading->document;
    AndiamoTermInfo info = {0};
    TRY(require_map(document, map, NULL));
    TRY(read_type(document, map, &info));
    const char *keys[MOST_NAMES + 1] = {"type",    "select", "each",  "weight", "hard",    "points",
                                        "handles", "name",   "range", "length", "relative"};
    TRY(read_parameters(document, map, info, keys, constraint));
    TRY(read_stray_keys(document, map, info, constraint));
    const Node *each = member_of(document, map, "each"), *name = member_of(document, map, "name");
    TRY(read_selection(reading, member_of(document, map, "select"), &constraint->selection));
    if (each && (!info.takes_any_vertices || constraint->selection.type == ANDIAMO_SELECT_SETS))
        return NODE_ERROR(
            document, each,
            "'each' has no use here: the type or the sets say what gets a constraint");
    if (each)
        TRY(choose(document, each, "element", elements, (int *)&constraint->selection.each));
    if (name && !(constraint->name = text_of(name)))
        return MISMATCH(document, name, "a name");
    TRY(read_reals(document, member_of(document, map, "weight"), 1, &constraint->weight));
    TRY(read_flag(document, member_of(document, map, "hard"), &constraint->hard));
    TRY(read_points(document, member_of(document, map, "points"), info.takes_targets, constraint));
    return read_handles(reading, map, info.takes_targets, constraint);
}

static AndiamoStatus read_force(const Reading *reading, const Node *map, AndiamoForce *force) {
    const char *keys[MOST_NAMES + 1] = {"select", "force", "gravity", "acceleration"};
    int count = 0;
    while (keys[count])
        count++;
    for (int i = 0; count < MOST_NAMES && andiamo_term_info(i).name; i++)
        if (andiamo_term_info(i).is_force)
            keys[count++] = andiamo_term_info(i).name;
    Document *document = reading->document;
    TRY(require_map(document, map, keys));
    const Node *plain = member_of(document, map, "force"),
               *gravity = member_of(document, map, "gravity"),
               *acceleration = member_of(document, map, "acceleration");
    if (!!plain + !!gravity + !!acceleration != 1)
        return NODE_ERROR(document, map,
                          "a force has one of the keys 'force', 'gravity' and 'acceleration'");
    force->by_size = gravity != NULL;
    force->by_mass = acceleration != NULL;
    TRY(read_reals(document, gravity ? gravity : plain ? plain : acceleration, 3, force->force));
    TRY(read_selection(reading, member_of(document, map, "select"), &force->selection));
    return note_origin(document, map, &force->origin);
}

/* A force that is a term has its type's name as a key, and joins the constraints. */
static AndiamoStatus read_any_force(const Reading *reading, const Node *map,
                                    AndiamoCustomOptions *options) {
    Document *document = reading->document;
    AndiamoTermInfo info = {0};
    TRY(require_map(document, map, NULL));
    for (int i = 0; (info = andiamo_term_info(i)).name; i++)
        if (info.is_force && member_of(document, map, info.name))
            break;
    if (!info.name)
        return read_force(reading, map, (AndiamoForce *)&options->forces[options->force_count++]);
    AndiamoConstraint *load =
        (AndiamoConstraint *)&options->constraints[options->constraint_count++];
    TRY(read_parameters(document, map, info, (const char * [MOST_NAMES + 1]){"select"}, load));
    return read_selection(reading, member_of(document, map, "select"), &load->selection);
}

static AndiamoStatus read_units(Document *document, bool *relative) {
    static const char *const names[] = {"mesh", "relative", NULL};
    const Node *node = member_of(document, document->root, "units");
    int choice = 0;
    if (node)
        TRY(choose(document, node, "unit", names, &choice));
    *relative = choice == 1;
    return ANDIAMO_OK;
}

AndiamoStatus read_terms(const Arguments *arguments, const AndiamoMesh *mesh,
                         AndiamoCustomOptions *options, SceneFile *scene) {
    Document *document = arguments->problem_file;
    Reading reading = {.document = document, .arguments = arguments, .mesh = mesh};
    const Node *constraint_list = member_of(document, document->root, "constraints"),
               *force_list = member_of(document, document->root, "forces");
    TRY(name_selections(&reading));
    TRY(read_pins(&reading, scene));
    TRY(require_list(document, constraint_list));
    TRY(require_list(document, force_list));
    options->constraint_count = size_of_node(constraint_list);
    int force_count = size_of_node(force_list);
    if (options->constraint_count == 0 && !arguments->dynamic && scene->scene.body_count == 0)
        return USAGE_ERROR("%s: a static problem needs a constraint", document->path);
    AndiamoConstraint *constraints = document_allocate(
        document, (size_t)options->constraint_count + (size_t)force_count, sizeof *constraints);
    AndiamoForce *forces = document_allocate(document, (size_t)force_count, sizeof *forces);
    if (!constraints || !forces)
        return ANDIAMO_FAILED;
    options->constraints = constraints;
    options->forces = forces;
    for (int i = 0; i < options->constraint_count; i++)
        TRY(read_constraint(&reading, item_of(document, constraint_list, i), &constraints[i]));
    for (int i = 0; i < force_count; i++)
        TRY(read_any_force(&reading, item_of(document, force_list, i), options));
    return read_units(document, &options->relative_units);
}

#include "run/definition.h"

#include "andiamo/parameterize.h"
#include "io/vtkhdf.h"
#include "model/custom/keeping.h"
#include "model/dynamics.h"
#include "model/scene/scene.h"
#include "settings/settings.h"

#define GROUP "/Andiamo/Problem"

/* NULL for none: a tessellation starts again from its sites. */
static const Parameter *settings_of(AndiamoProblemKind kind) {
    static const Parameter *const tables[] = {[ANDIAMO_PROBLEM_PLANARIZE] = planarize_settings,
                                              [ANDIAMO_PROBLEM_WIREMESH] = wiremesh_settings,
                                              [ANDIAMO_PROBLEM_DEFORM] = deform_settings,
                                              [ANDIAMO_PROBLEM_SIMULATE] = simulate_settings,
                                              [ANDIAMO_PROBLEM_PARAMETERIZE] =
                                                  parameterize_settings};
    return (int)kind < COUNT_OF(tables) ? tables[kind] : NULL;
}

/* Handles or pins, and what goes with them. */
typedef struct Lists {
    List held, targets;          /* int64_t and Vec3, row for row; targets only for handles. */
    List keyed, keyframe_values; /* int64_t and KeyframeValues, row for row. */
    List spheres;
} Lists;

typedef struct KeyframeValues {
    double time;
    Vec3 position;
} KeyframeValues;

static Status serialize_mesh(Serializer *serializer, const char *flag, const char *group,
                             Mesh **mesh) {
    bool present = *mesh != NULL;
    TRY(serialize_flag(serializer, flag, &present));
    if (!serializer->reading || !present)
        return present ? vtkhdf_write_mesh(&serializer->archive, group, *mesh) : ANDIAMO_OK;
    TRY(mesh_create(serializer->archive.comm, serializer->archive.path, mesh));
    return vtkhdf_read_mesh(&serializer->archive, group, *mesh);
}

static Status serialize_definition(Serializer *serializer, Definition *definition,
                                   AndiamoPartitioner *partitioner, bool *dynamic, Lists *lists) {
    TRY(serializer_enter(serializer, GROUP));
    TRY(serialize_choice(serializer, "kind", INT_MAX, (int *)&definition->kind));
    TRY(serialize_choice(serializer, "partitioner", INT_MAX, (int *)partitioner));
    TRY(serialize_flag(serializer, "dynamic", dynamic));
    const Parameter *settings = settings_of(*dynamic ? ANDIAMO_PROBLEM_SIMULATE : definition->kind);
    if (settings)
        TRY(serialize_parameters(serializer, settings, &definition->options));
    TRY(serialize_mesh(serializer, "has_surface", GROUP "/Surface", &definition->surface));
    TRY(serialize_mesh(serializer, "has_obstacle", GROUP "/Obstacle", &definition->obstacle));
    if (definition->kind == ANDIAMO_PROBLEM_PARAMETERIZE) {
        TRY(serialize_added_real(serializer, "seam_length", &definition->seam_length, 0));
        TRY(serialize_added_flag(serializer, "own_start", &definition->has_own_start, false));
    }
    if (definition->kind == ANDIAMO_PROBLEM_CUSTOM)
        TRY(serialize_custom_lists(serializer, &definition->custom));
    TRY(serialize_rows(serializer, "HeldVertices", INTEGERS, 0, &lists->held));
    TRY(serialize_rows(serializer, "HandleTargets", REALS, 3, &lists->targets));
    TRY(serialize_rows(serializer, "KeyframeVertices", INTEGERS, 0, &lists->keyed));
    TRY(serialize_rows(serializer, "Keyframes", REALS, 4, &lists->keyframe_values));
    return serialize_shared_rows(serializer, "Spheres", REALS, 4, &lists->spheres);
}

static Status check_obj_attributes(const Archive *archive, const ObjAttributes *obj_attributes) {
    const Statement *statements = obj_attributes->statements.items;
    for (int64_t i = 0, start = 0; i < obj_attributes->statements.count;
         start = statements[i++].end)
        if (statements[i].end < start ||
            statements[i].end > SMALLER(start + MAX_STATEMENT_BYTES, obj_attributes->text.count) ||
            statements[i].cell < (i > 0 ? statements[i - 1].cell : 0))
            return BAD_INPUT("%s: " GROUP "/Statements is damaged", archive->path);
    return ANDIAMO_OK;
}

/* Concave faces were once cut as fans, and a run that began so keeps its energy. */
static Status serialize_triangulation(Serializer *serializer, Definition *definition,
                                      bool *only_fans) {
    TRY(serialize_added_flag(serializer, "only_fans", only_fans, true));
    if (serializer->reading && definition->surface)
        definition->surface->only_fans = *only_fans;
    if (serializer->reading && definition->obstacle)
        definition->obstacle->only_fans = *only_fans;
    return ANDIAMO_OK;
}

static Status serialize_obj_attributes(Serializer *serializer, ObjAttributes **obj_attributes) {
    SCRATCH(memory);
    Serializer own = *serializer;
    bool dressed = *obj_attributes != NULL;
    ObjAttributes lists = dressed ? **obj_attributes : (ObjAttributes){0};
    TRY(serialize_flag(serializer, "has_dressing", &dressed));
    if (!dressed)
        return ANDIAMO_OK;
    own.pool = &memory;
    Serializer *keeper = serializer->reading ? &own : serializer;
    TRY(serialize_rows(keeper, "TexturePoints", REALS, 3, &lists.texture_points));
    TRY(serialize_rows(keeper, "CornerTextures", INTEGERS, 0, &lists.corner_textures));
    TRY(serialize_shared_rows(keeper, "Statements", INTEGERS, 2, &lists.statements));
    TRY(serialize_shared_rows(keeper, "StatementText", BYTES, 0, &lists.text));
    TRY(check_obj_attributes(&serializer->archive, &lists));
    if (serializer->reading)
        *obj_attributes = obj_attributes_create(&memory, lists);
    return agree(serializer->archive.comm, pool_status(&memory));
}

static void list_handles(const Model *model, const List *vertices, Pool *pool, Lists *lists) {
    const Domain *domain = &model->domain;
    for (int64_t i = 0; i < vertices->count; i++) {
        LocalIndex vertex = ((const LocalIndex *)vertices->items)[i];
        APPEND(pool, &lists->held, int64_t, domain->file_indices[vertex]);
        APPEND(pool, &lists->targets, Vec3, model_point(model, model->start, vertex));
    }
}

static void list_pins_and_spheres(const Model *model, Pool *pool, Lists *lists) {
    const Pins *pins = &model->dynamics->pins;
    const Obstacles *obstacles = &model->dynamics->obstacles;
    for (LocalIndex pin = 0; pin < pins->count; pin++)
        APPEND(pool, &lists->held, int64_t, model->domain.file_indices[pins->vertices[pin]]);
    for (int64_t k = 0; k < pins->keyframe_start[pins->count]; k++) {
        const AndiamoKeyframe *keyframe = &pins->keyframes[k];
        APPEND(pool, &lists->keyed, int64_t, keyframe->vertex);
        APPEND(pool, &lists->keyframe_values, KeyframeValues,
               ((KeyframeValues){keyframe->time, vec3_of(keyframe->position)}));
    }
    lists->spheres = (List){(Sphere *)obstacles->spheres, obstacles->sphere_count, 0};
}

Status definition_save(Serializer *serializer, Model *model) {
    SCRATCH(scratch);
    Lists lists = {0};
    Definition *definition = &model->definition;
    if (model->dynamics)
        list_pins_and_spheres(model, &scratch, &lists);
    else if (definition->kind == ANDIAMO_PROBLEM_DEFORM ||
             definition->kind == ANDIAMO_PROBLEM_PLANARIZE)
        list_handles(model, &model->fixed_owned, &scratch, &lists);
    else
        list_handles(model, &definition->anchored, &scratch, &lists);
    TRY_COLLECTIVE(model->domain.comm, pool_status(&scratch));
    TRY(serialize_definition(serializer, definition, &model->domain.partitioner,
                             &(bool){model->dynamics != NULL}, &lists));
    TRY(serialize_triangulation(serializer, definition, &model->domain.only_fans));
    TRY(serialize_scene(serializer, &model->scene));
    TRY(serialize_obj_attributes(serializer, &model->domain.obj_attributes));
    return serialize_vertex_rows(serializer, &model->domain, "RestPoints", REALS, 3,
                                 model->domain.points);
}

static Status restore_dynamics(Pool *pool, const Lists *lists, Definition *definition) {
    AndiamoSimulateOptions *options = &definition->options.simulate;
    AndiamoKeyframe *keyframes = NEW(pool, AndiamoKeyframe, lists->keyed.count);
    TRY(pool_status(pool));
    for (int64_t k = 0; k < lists->keyed.count; k++) {
        KeyframeValues values = ((const KeyframeValues *)lists->keyframe_values.items)[k];
        keyframes[k] = (AndiamoKeyframe){((const int64_t *)lists->keyed.items)[k],
                                         values.time,
                                         {values.position.x, values.position.y, values.position.z}};
    }
    options->pins =
        (AndiamoPins){lists->held.count, lists->held.items, lists->keyed.count, keyframes};
    options->sphere_count = (int)lists->spheres.count;
    options->spheres = lists->spheres.items;
    options->obstacle = definition->obstacle;
    definition->custom.dynamics = options;
    return ANDIAMO_OK;
}

/* The start decides which way each triangle turns. */
static Status state_parameterization(const Archive *archive, const Mesh *mesh,
                                     const Definition *definition, Problem **problem) {
    SCRATCH(scratch);
    SCOPED(release_mesh) Mesh *initial = NULL;
    const Slab *slab = &mesh->vertices;
    double *start = NEW(&scratch, double, 2 * (int64_t)slab->count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY_COLLECTIVE(mesh->comm,
                   archive_read(archive,
                                (Rows){"/Andiamo/State/Start", REALS, 2, slab->first, slab->count},
                                start));
    TRY(mesh_twin(mesh, &initial));
    for (int64_t vertex = 0; vertex < slab->count; vertex++)
        initial->points[vertex] = vec3(start[2 * vertex], start[2 * vertex + 1], 0);
    return create_flattening(mesh, &definition->options.parameterize,
                             (FlatStart){mesh->name, initial->points, definition->surface,
                                         definition->seam_length, definition->has_own_start,
                                         definition->surface != NULL},
                             problem);
}

static Status state_tessellation(const Mesh *sites, const Mesh *domain, Problem **problem) {
    if (!domain)
        return BAD_INPUT("%s: " GROUP "/Surface is missing", sites->name);
    bool has_density = mesh_find_field(domain, DENSITY_FIELD, ON_VERTICES);
    return andiamo_cvt_problem(
        domain,
        &(AndiamoCvtOptions){.initial = sites, .density = has_density ? DENSITY_FIELD : NULL},
        problem);
}

static Status check_lists(const char *path, AndiamoProblemKind kind, const Lists *lists) {
    if (lists->keyed.count == lists->keyframe_values.count &&
        ((kind != ANDIAMO_PROBLEM_DEFORM && kind != ANDIAMO_PROBLEM_PARAMETERIZE) ||
         lists->held.count == lists->targets.count))
        return ANDIAMO_OK;
    return BAD_INPUT("%s: the tables of " GROUP " differ in length", path);
}

static void release_definition(Definition *definition) {
    andiamo_mesh_free(definition->surface);
    andiamo_mesh_free(definition->obstacle);
}

Status definition_load(Serializer *serializer, Mesh *mesh, Problem **problem) {
    SCOPED(release_definition) Definition definition = {0};
    const Archive *archive = &serializer->archive;
    Lists lists = {0};
    bool dynamic = false;
    TRY(serialize_definition(serializer, &definition, &mesh->partitioner, &dynamic, &lists));
    TRY(serialize_triangulation(serializer, &definition, &mesh->only_fans));
    SCOPED(release_scene) Scene *scene = NULL;
    TRY(serialize_scene(serializer, &scene));
    TRY(serialize_obj_attributes(serializer, &mesh->obj_attributes));
    TRY_COLLECTIVE(mesh->comm, check_lists(archive->path, definition.kind, &lists));
    TRY_COLLECTIVE(mesh->comm, vtkhdf_read_points(archive, GROUP "/RestPoints", 0, mesh));
    if (dynamic)
        TRY_COLLECTIVE(mesh->comm, restore_dynamics(serializer->pool, &lists, &definition));
    const Mesh *surface = definition.surface;
    switch (definition.kind) {
    case ANDIAMO_PROBLEM_PLANARIZE:
        definition.options.planarize.reference = surface;
        definition.options.planarize.pin_count = lists.held.count;
        definition.options.planarize.pins = lists.held.items;
        return andiamo_planarize_problem(mesh, &definition.options.planarize, problem);
    case ANDIAMO_PROBLEM_WIREMESH:
        definition.options.wiremesh.reference = surface;
        return andiamo_wiremesh_problem(mesh, &definition.options.wiremesh, problem);
    case ANDIAMO_PROBLEM_DEFORM:
        definition.options.deform.handles =
            (AndiamoHandles){lists.held.count, lists.held.items, lists.targets.items};
        return andiamo_deform_problem(mesh, &definition.options.deform, problem);
    case ANDIAMO_PROBLEM_PARAMETERIZE:
        definition.options.parameterize.anchors =
            (AndiamoHandles){lists.held.count, lists.held.items, lists.targets.items};
        return state_parameterization(archive, mesh, &definition, problem);
    case ANDIAMO_PROBLEM_CVT:
        return state_tessellation(mesh, surface, problem);
    case ANDIAMO_PROBLEM_CUSTOM:
        definition.custom.reference = surface;
        return create_scene_problem(mesh, &scene, &definition.custom, problem);
    case ANDIAMO_PROBLEM_SIMULATE:
        return andiamo_simulate_problem(mesh, &definition.options.simulate, problem);
    }
    return BAD_INPUT("%s: holds an unknown kind of problem, %d", archive->path,
                     (int)definition.kind);
}

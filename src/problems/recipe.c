#include "problems/recipe.h"

#include "andiamo/parameterize.h"
#include "io/vtkhdf.h"
#include "problems/custom/keeping.h"
#include "problems/dynamics.h"

#define GROUP "/Andiamo/Problem"

/* Reals or a flag, stored under its name in the options. */
typedef struct Setting {
    AndiamoProblemKind kind;
    const char *name;
    size_t offset, size;
    bool added;     /* After format 1, so that a file may lack it. */
    double earlier; /* What was in effect then. */
} Setting;

/* clang-format off */
#define PLACE(options_name, name)                                                                  \
    #name, offsetof(Recipe, options.options_name.name),                                            \
    sizeof(((Recipe *)NULL)->options.options_name.name)
#define SETTING(kind, options_name, name) {kind, PLACE(options_name, name), false, 0}
#define ADDED(kind, options_name, name, earlier) {kind, PLACE(options_name, name), true, earlier}
/* clang-format on */

static const Setting settings[] = {
    SETTING(ANDIAMO_PROBLEM_PLANARIZE, planarize, planar_weight),
    SETTING(ANDIAMO_PROBLEM_PLANARIZE, planarize, reference_weight),
    SETTING(ANDIAMO_PROBLEM_PLANARIZE, planarize, fair_weight),
    SETTING(ANDIAMO_PROBLEM_PLANARIZE, planarize, relative_fair_weight),
    SETTING(ANDIAMO_PROBLEM_PLANARIZE, planarize, hard_planar),
    SETTING(ANDIAMO_PROBLEM_PLANARIZE, planarize, hard_reference),
    ADDED(ANDIAMO_PROBLEM_PLANARIZE, planarize, free, true),
    ADDED(ANDIAMO_PROBLEM_PLANARIZE, planarize, smooth, false),
    ADDED(ANDIAMO_PROBLEM_PLANARIZE, planarize, flatness, 0),
    SETTING(ANDIAMO_PROBLEM_WIREMESH, wiremesh, edge_length),
    SETTING(ANDIAMO_PROBLEM_WIREMESH, wiremesh, angle_range),
    SETTING(ANDIAMO_PROBLEM_WIREMESH, wiremesh, edge_weight),
    SETTING(ANDIAMO_PROBLEM_WIREMESH, wiremesh, angle_weight),
    SETTING(ANDIAMO_PROBLEM_WIREMESH, wiremesh, reference_weight),
    SETTING(ANDIAMO_PROBLEM_WIREMESH, wiremesh, hard_edge),
    SETTING(ANDIAMO_PROBLEM_WIREMESH, wiremesh, hard_angle),
    SETTING(ANDIAMO_PROBLEM_WIREMESH, wiremesh, hard_reference),
    ADDED(ANDIAMO_PROBLEM_WIREMESH, wiremesh, fair_weight, 0),
    SETTING(ANDIAMO_PROBLEM_DEFORM, deform, rigid_weight),
    SETTING(ANDIAMO_PROBLEM_DEFORM, deform, spatial),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, time_step),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, stiffness),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, density),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, damping),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, gravity),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, volume_weight),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, bending_weight),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, shear_weight),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, pin_weight),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, ground),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, contact_weight),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, friction),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, vertex_mass),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, hard_volume),
    SETTING(ANDIAMO_PROBLEM_SIMULATE, simulate, hard_stretch),
};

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

static Status keep_setting(Ledger *ledger, const Setting *setting, void *value) {
    if (setting->size == sizeof(bool))
        return setting->added ? keep_added_flag(ledger, setting->name, value, setting->earlier != 0)
                              : keep_flag(ledger, setting->name, value);
    return setting->added
               ? keep_added_real(ledger, setting->name, value, setting->earlier)
               : keep_reals(ledger, setting->name, (int)(setting->size / sizeof(double)), value);
}

static Status keep_settings(Ledger *ledger, AndiamoProblemKind kind, Recipe *recipe) {
    for (const Setting *setting = settings; setting < settings + COUNT_OF(settings); setting++)
        if (setting->kind == kind)
            TRY(keep_setting(ledger, setting, (char *)recipe + setting->offset));
    return ANDIAMO_OK;
}

static Status keep_mesh(Ledger *ledger, const char *flag, const char *group, Mesh **mesh) {
    bool present = *mesh != NULL;
    TRY(keep_flag(ledger, flag, &present));
    if (!ledger->reading || !present)
        return present ? vtkhdf_write_mesh(&ledger->archive, group, *mesh) : ANDIAMO_OK;
    TRY(mesh_create(ledger->archive.comm, ledger->archive.path, mesh));
    return vtkhdf_read_mesh(&ledger->archive, group, *mesh);
}

static Status keep_recipe(Ledger *ledger, Recipe *recipe, AndiamoPartitioner *partitioner,
                          bool *dynamic, Lists *lists) {
    TRY(ledger_enter(ledger, GROUP));
    TRY(keep_choice(ledger, "kind", PROBLEM_KINDS, (int *)&recipe->kind));
    TRY(keep_choice(ledger, "partitioner", INT_MAX, (int *)partitioner));
    TRY(keep_flag(ledger, "dynamic", dynamic));
    TRY(keep_settings(ledger, *dynamic ? ANDIAMO_PROBLEM_SIMULATE : recipe->kind, recipe));
    TRY(keep_mesh(ledger, "has_surface", GROUP "/Surface", &recipe->surface));
    TRY(keep_mesh(ledger, "has_obstacle", GROUP "/Obstacle", &recipe->obstacle));
    if (recipe->kind == ANDIAMO_PROBLEM_CUSTOM)
        TRY(keep_custom_lists(ledger, &recipe->custom));
    TRY(keep_rows(ledger, "HeldVertices", INTEGERS, 0, &lists->held));
    TRY(keep_rows(ledger, "HandleTargets", REALS, 3, &lists->targets));
    TRY(keep_rows(ledger, "KeyframeVertices", INTEGERS, 0, &lists->keyed));
    TRY(keep_rows(ledger, "Keyframes", REALS, 4, &lists->keyframe_values));
    return keep_shared_rows(ledger, "Spheres", REALS, 4, &lists->spheres);
}

static Status check_dressing(const Archive *archive, const Dressing *dressing) {
    const Statement *statements = dressing->statements.items;
    for (int64_t i = 0, start = 0; i < dressing->statements.count; start = statements[i++].end)
        if (statements[i].end < start ||
            statements[i].end > SMALLER(start + MAX_STATEMENT_BYTES, dressing->text.count) ||
            statements[i].cell < (i > 0 ? statements[i - 1].cell : 0))
            return BAD_INPUT("%s: " GROUP "/Statements is damaged", archive->path);
    return ANDIAMO_OK;
}

/* Concave faces were once cut as fans, and a run that began so keeps its energy. */
static Status keep_triangulation(Ledger *ledger, Recipe *recipe, bool *only_fans) {
    TRY(keep_added_flag(ledger, "only_fans", only_fans, true));
    if (ledger->reading && recipe->surface)
        recipe->surface->only_fans = *only_fans;
    if (ledger->reading && recipe->obstacle)
        recipe->obstacle->only_fans = *only_fans;
    return ANDIAMO_OK;
}

static Status keep_dressing(Ledger *ledger, Dressing **dressing) {
    SCRATCH(memory);
    Ledger own = *ledger;
    bool dressed = *dressing != NULL;
    Dressing lists = dressed ? **dressing : (Dressing){0};
    TRY(keep_flag(ledger, "has_dressing", &dressed));
    if (!dressed)
        return ANDIAMO_OK;
    own.pool = &memory;
    Ledger *keeper = ledger->reading ? &own : ledger;
    TRY(keep_rows(keeper, "TexturePoints", REALS, 3, &lists.texture_points));
    TRY(keep_rows(keeper, "CornerTextures", INTEGERS, 0, &lists.corner_textures));
    TRY(keep_shared_rows(keeper, "Statements", INTEGERS, 2, &lists.statements));
    TRY(keep_shared_rows(keeper, "StatementText", BYTES, 0, &lists.text));
    TRY(check_dressing(&ledger->archive, &lists));
    if (ledger->reading)
        *dressing = dressing_create(&memory, lists);
    return agree(ledger->archive.comm, pool_status(&memory));
}

static void list_handles(const Problem *problem, Pool *pool, Lists *lists) {
    const Domain *domain = &problem->domain;
    for (int64_t i = 0; i < problem->fixed_owned.count; i++) {
        LocalIndex vertex = ((const LocalIndex *)problem->fixed_owned.items)[i];
        APPEND(pool, &lists->held, int64_t, domain->file_indices[vertex]);
        APPEND(pool, &lists->targets, Vec3, problem_point(problem, problem->start, vertex));
    }
}

static void list_pins_and_spheres(const Problem *problem, Pool *pool, Lists *lists) {
    const Pins *pins = &problem->dynamics->pins;
    const Obstacles *obstacles = &problem->dynamics->obstacles;
    for (LocalIndex pin = 0; pin < pins->count; pin++)
        APPEND(pool, &lists->held, int64_t, problem->domain.file_indices[pins->vertices[pin]]);
    for (int64_t k = 0; k < pins->keyframe_start[pins->count]; k++) {
        const AndiamoKeyframe *keyframe = &pins->keyframes[k];
        APPEND(pool, &lists->keyed, int64_t, keyframe->vertex);
        APPEND(pool, &lists->keyframe_values, KeyframeValues,
               ((KeyframeValues){keyframe->time, vec3_of(keyframe->position)}));
    }
    lists->spheres = (List){(Sphere *)obstacles->spheres, obstacles->sphere_count, 0};
}

Status recipe_save(Ledger *ledger, Problem *problem) {
    SCRATCH(scratch);
    Lists lists = {0};
    Recipe *recipe = &problem->recipe;
    if (problem->dynamics)
        list_pins_and_spheres(problem, &scratch, &lists);
    else if (recipe->kind == ANDIAMO_PROBLEM_DEFORM || recipe->kind == ANDIAMO_PROBLEM_PLANARIZE)
        list_handles(problem, &scratch, &lists);
    TRY_ALL(problem->domain.comm, pool_status(&scratch));
    TRY(keep_recipe(ledger, recipe, &problem->domain.partitioner,
                    &(bool){problem->dynamics != NULL}, &lists));
    TRY(keep_triangulation(ledger, recipe, &problem->domain.only_fans));
    TRY(keep_dressing(ledger, &problem->domain.dressing));
    return keep_vertex_rows(ledger, &problem->domain, "RestPoints", REALS, 3,
                            problem->domain.points);
}

static Status restore_dynamics(Pool *pool, const Lists *lists, Recipe *recipe) {
    AndiamoSimulateOptions *options = &recipe->options.simulate;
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
    options->obstacle = recipe->obstacle;
    recipe->custom.dynamics = options;
    return ANDIAMO_OK;
}

/* The start decides which way each triangle turns. */
static Status state_parameterization(const Archive *archive, const Mesh *mesh, Problem **problem) {
    SCRATCH(scratch);
    SCOPED(release_mesh) Mesh *initial = NULL;
    const Slab *slab = &mesh->vertices;
    double *start = NEW(&scratch, double, 2 * (int64_t)slab->count);
    TRY_ALL(mesh->comm, pool_status(&scratch));
    TRY_ALL(mesh->comm,
            archive_read(archive,
                         (Rows){"/Andiamo/State/Start", REALS, 2, slab->first, slab->count},
                         start));
    TRY(mesh_twin(mesh, &initial));
    for (int64_t vertex = 0; vertex < slab->count; vertex++)
        initial->points[vertex] = vec3(start[2 * vertex], start[2 * vertex + 1], 0);
    return andiamo_parameterize_problem(mesh, &(AndiamoParameterizeOptions){initial}, problem);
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
        (kind != ANDIAMO_PROBLEM_DEFORM || lists->held.count == lists->targets.count))
        return ANDIAMO_OK;
    return BAD_INPUT("%s: the tables of " GROUP " differ in length", path);
}

static void release_recipe(Recipe *recipe) {
    andiamo_mesh_free(recipe->surface);
    andiamo_mesh_free(recipe->obstacle);
}

Status recipe_load(Ledger *ledger, Mesh *mesh, Problem **problem) {
    SCOPED(release_recipe) Recipe recipe = {0};
    const Archive *archive = &ledger->archive;
    Lists lists = {0};
    bool dynamic = false;
    TRY(keep_recipe(ledger, &recipe, &mesh->partitioner, &dynamic, &lists));
    TRY(keep_triangulation(ledger, &recipe, &mesh->only_fans));
    TRY(keep_dressing(ledger, &mesh->dressing));
    TRY_ALL(mesh->comm, check_lists(archive->path, recipe.kind, &lists));
    TRY_ALL(mesh->comm, vtkhdf_read_points(archive, GROUP "/RestPoints", 0, mesh));
    if (dynamic)
        TRY_ALL(mesh->comm, restore_dynamics(ledger->pool, &lists, &recipe));
    const Mesh *surface = recipe.surface;
    switch (recipe.kind) {
    case ANDIAMO_PROBLEM_PLANARIZE:
        recipe.options.planarize.reference = surface;
        recipe.options.planarize.pin_count = lists.held.count;
        recipe.options.planarize.pins = lists.held.items;
        return andiamo_planarize_problem(mesh, &recipe.options.planarize, problem);
    case ANDIAMO_PROBLEM_WIREMESH:
        recipe.options.wiremesh.reference = surface;
        return andiamo_wiremesh_problem(mesh, &recipe.options.wiremesh, problem);
    case ANDIAMO_PROBLEM_DEFORM:
        recipe.options.deform.handles =
            (AndiamoHandles){lists.held.count, lists.held.items, lists.targets.items};
        return andiamo_deform_problem(mesh, &recipe.options.deform, problem);
    case ANDIAMO_PROBLEM_PARAMETERIZE:
        return state_parameterization(archive, mesh, problem);
    case ANDIAMO_PROBLEM_CVT:
        return state_tessellation(mesh, surface, problem);
    case ANDIAMO_PROBLEM_CUSTOM:
        recipe.custom.reference = surface;
        return andiamo_custom_problem(mesh, &recipe.custom, problem);
    default:
        return andiamo_simulate_problem(mesh, &recipe.options.simulate, problem);
    }
}

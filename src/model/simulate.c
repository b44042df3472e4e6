/* States a simulation. */
#include "base/ranks.h"
#include "model/cloth.h"
#include "model/constructors.h"
#include "model/contact/contact.h"

#include "model/dynamics.h"
#include "model/elastic.h"
#include "model/measures.h"
#include "model/motion.h"
#include "model/scene/bodies.h"
#include "model/scene/outputs.h"
#include "partition/marks.h"

#include "model/simulate.h"
#include "settings/settings.h"
#include <string.h>

Status check_dynamics(const Mesh *mesh, const AndiamoSimulateOptions *options) {
    if (mesh->cells.total == 0 && options->vertex_mass == 0)
        return BAD_INPUT("%s: holds no cells, so its vertices need a mass of their own",
                         mesh->name);
    if (mesh->kind == TETRAHEDRA && options->hard_stretch)
        return BAD_INPUT("%s: is a solid, but a hard 'stretch' is for cloth", mesh->name);
    if (mesh->kind != TETRAHEDRA && (options->volume_weight > 0 || options->hard_volume))
        return BAD_INPUT("%s: is cloth, but the weight 'volume' is for tetrahedra", mesh->name);
    if (mesh->kind == TETRAHEDRA && (options->bending_weight > 0 || options->shear_weight > 0))
        return BAD_INPUT("%s: is a solid, but the weights 'bending' and 'shear' are for cloth",
                         mesh->name);
    if (options->obstacle)
        TRY(require_polygons(options->obstacle, "an obstacle"));
    TRY(require_same_vertices(mesh, options->initial));
    TRY(check_parameters(simulate_settings, options));
    for (int k = 0; k < options->sphere_count; k++)
        if (options->spheres[4 * k + 3] < 1 / MAX_COORDINATE)
            return BAD_INPUT("a sphere's radius must be positive, not %g",
                             options->spheres[4 * k + 3]);
    if (options->vertex_mass == 0 && options->density < 1e-30)
        return BAD_INPUT("without a vertex mass, the density must be at least 1e-30");
    return ANDIAMO_OK;
}

/* A vertex without mass would make the matrix singular, so it rides along with its neighbours. */
static Status find_passengers(Builder *builder, Dynamics *dynamics) {
    Model *model = builder->model;
    const Domain *domain = builder->domain;
    Stars stars = builder->stars;
    if (builder->defects.tallies[ANDIAMO_DEFECT_DEGENERATE_CELLS].count > 0)
        TRY_COLLECTIVE(domain->comm, stars_create(&builder->scratch, domain, NULL, &stars));
    Pool *pool = &model->memory;
    List vertices = {0}, start = {0}, carriers = {0};
    APPEND(pool, &start, int64_t, 0);
    for (LocalIndex vertex = 0, pin = 0; vertex < domain->owned_count; vertex++) {
        bool pinned = pin < dynamics->pins.count && dynamics->pins.vertices[pin] == vertex;
        pin += pinned;
        if (pinned || model->fixed[vertex] || dynamics->inertias[vertex] > 0)
            continue;
        model->fixed[vertex] = true;
        for (int64_t k = stars.start[vertex]; k < stars.start[vertex + 1]; k++)
            APPEND(pool, &carriers, LocalIndex, stars.spokes[k]);
        APPEND(pool, &vertices, LocalIndex, vertex);
        APPEND(pool, &start, int64_t, carriers.count);
    }
    bool any = total_count(domain->comm, vertices.count) > 0;
    dynamics->passengers = (Passengers){any,
                                        (LocalIndex)vertices.count,
                                        vertices.items,
                                        start.items,
                                        carriers.items,
                                        NEW(pool, Vec3, any ? domain_vertex_count(domain) : 0)};
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
    return any ? share_marks(domain, model->fixed) : ANDIAMO_OK;
}

static Status create_time_step(Model *model, const AndiamoSimulateOptions *options) {
    const Domain *domain = &model->domain;
    Dynamics *dynamics = model->dynamics;
    if (options->integrator == ANDIAMO_INTEGRATOR_BDF2) {
        dynamics->earlier_positions = NEW_ZEROED(&model->memory, Vec3, domain->owned_count);
        dynamics->earlier_velocities = NEW_ZEROED(&model->memory, Vec3, domain->owned_count);
    }
    if (model->scene) {
        TRY(model_gather_points(&model->memory, model, model->start, &dynamics->previous));
        TRY(model_gather_points(&model->memory, model, model->start, &dynamics->origin));
    }
    dynamics->step =
        (TimeStep){dynamics->previous, dynamics->origin, options->time_step, options->time_step, 0};
    return ANDIAMO_OK;
}

static Vec3 first_velocity(const Model *model, LocalIndex vertex) {
    const AndiamoMotion *motion = pin_motion(model, vertex);
    Vec3 common = vec3_of(model->definition.options.simulate.velocity);
    if (model->fixed[vertex])
        return motion ? motion_velocity(motion, model_point(model, model->start, vertex))
                      : vec3(0, 0, 0);
    if (!model->scene)
        return common;
    int body = scene_body_of(model->scene, model->domain.file_indices[vertex]);
    return vec3_add(common, vec3_of(model->scene->bodies[body].velocity));
}

static Status add_inertia_and_pins(Builder *builder, const AndiamoSimulateOptions *options,
                                   Dynamics *dynamics) {
    Model *model = builder->model;
    const Domain *domain = builder->domain;
    Pool *pool = &model->memory;
    dynamics->velocities = NEW(pool, Vec3, domain->owned_count);
    dynamics->masses =
        model->bodies ? model->bodies->masses : NEW_ZEROED(pool, double, domain->owned_count);
    dynamics->inertias = NEW(pool, double, domain->owned_count);
    dynamics->predictions = NEW(pool, Vec3, domain->owned_count);
    if (options->pin_weight > 0)
        dynamics->pin_targets = NEW(pool, Vec3, domain->owned_count);
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
    if (!model->bodies)
        builder_share_sizes(builder, options->density, dynamics->masses);
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        dynamics->masses[vertex] += options->vertex_mass;
        dynamics->inertias[vertex] =
            dynamics->masses[vertex] / (options->time_step * options->time_step);
        dynamics->predictions[vertex] = model_point(model, model->start, vertex);
        if (dynamics->pin_targets)
            dynamics->pin_targets[vertex] = dynamics->predictions[vertex];
    }
    TRY(pins_create(builder, options, &dynamics->pins));
    TRY(find_passengers(builder, dynamics));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        dynamics->velocities[vertex] = first_velocity(model, vertex);

    dynamics->inertia_context =
        (Anchors){.weights = dynamics->inertias, .targets = dynamics->predictions};
    dynamics->pin_context = (Anchors){.targets = dynamics->pin_targets};
    Term term = {
        .kind = TERM(anchor), .weight = 1, .arity = 1, .context = &dynamics->inertia_context};
    dynamics->inertia_term = builder_add_vertices(builder, term);
    term.weight = options->pin_weight;
    term.context = &dynamics->pin_context;
    dynamics->pin_term = builder_add_term(
        builder, (TermSource){term, dynamics->pins.count, .vertices = dynamics->pins.vertices});
    return ANDIAMO_OK;
}

static Vec3 upwards(const AndiamoSimulateOptions *options) {
    double pull = vec3_length(vec3_of(options->gravity));
    return pull > 0 ? vec3_scale(vec3_of(options->gravity), -1 / pull) : vec3(0, 1, 0);
}

/* Keeps the options' obstacles, and lists them as a scene has its own. */
static Status list_obstacles(Model *model, const AndiamoSimulateOptions *options) {
    int sphere_count = LARGER(options->sphere_count, 0), count = 0;
    Vec3 up = upwards(options), foot = vec3_scale(up, options->ground);
    Sphere *spheres = NEW(&model->memory, Sphere, sphere_count);
    AndiamoObstacle *list = NEW(&model->memory, AndiamoObstacle, sphere_count + 2);
    TRY_COLLECTIVE(model->domain.comm, pool_status(&model->memory));
    if (options->ground > -INFINITY)
        list[count++] = (AndiamoObstacle){ANDIAMO_OBSTACLE_PLANE,
                                          .plane = {foot.x, foot.y, foot.z, up.x, up.y, up.z},
                                          .origin = "the ground"};
    for (int k = 0; k < sphere_count; k++) {
        const double *given = &options->spheres[4 * k];
        spheres[k] = (Sphere){vec3_of(given), given[3]};
        list[count] = (AndiamoObstacle){ANDIAMO_OBSTACLE_SPHERE, .origin = "a sphere"};
        memcpy(list[count++].sphere, given, sizeof list->sphere);
    }
    if (options->obstacle) {
        TRY(mesh_twin(options->obstacle, &model->definition.obstacle));
        list[count++] = (AndiamoObstacle){ANDIAMO_OBSTACLE_MESH, .mesh = model->definition.obstacle,
                                          .origin = model->definition.obstacle->name};
    }
    model->dynamics->obstacles = (Obstacles){
        .up = up, .ground = options->ground, .sphere_count = sphere_count, .spheres = spheres};
    model->obstacle_count = count;
    model->obstacles = list;
    return ANDIAMO_OK;
}

/* Against vertices only, which sink in a little. */
static Status add_penalty_contact(Builder *builder, const AndiamoSimulateOptions *options,
                                  Dynamics *dynamics) {
    const Domain *domain = builder->domain;
    Pool *pool = &builder->model->memory;
    dynamics->friction_states = NEW_ZEROED(pool, FrictionState, domain->owned_count);
    dynamics->memos = NEW_ZEROED(pool, SurfaceMemo, domain->owned_count);
    dynamics->entries = NEW_ZEROED(pool, Entry, domain->owned_count);
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
    if (options->obstacle)
        TRY(obstacles_set_surface(pool, options->obstacle, &dynamics->obstacles));
    TRY_COLLECTIVE(domain->comm,
                   obstacle_tree_create(pool, &dynamics->obstacles, &dynamics->obstacle_tree));
    dynamics->contact_context = (Contacts){dynamics->inertias, dynamics->friction_states,
                                           dynamics->entries, &dynamics->obstacles};
    dynamics->contact_term = builder_add_vertices(
        builder, (Term){.kind = TERM(contact),
                        .weight = options->contact_weight,
                        .context = &dynamics->contact_context,
                        .measure = builder_add_measure(builder, "penetration", ON_VERTICES,
                                                       builder->edges.mean_length)});
    return ANDIAMO_OK;
}

static void add_solid(Builder *builder, const AndiamoSimulateOptions *options) {
    Term volume = {
        .kind = TERM(volume), .weight = options->volume_weight, .arity = 4, .parameters = {1, 1}};
    if (options->hard_volume && volume.weight == 0)
        volume.weight = options->stiffness;
    add_rigidity(builder, options->stiffness);
    builder_add_cells(builder, builder_make_hard(builder, volume, options->hard_volume));
}

/* The material of `stiffness` and the weights. */
static Status add_projective_material(Builder *builder, const AndiamoSimulateOptions *options) {
    const Domain *domain = builder->domain;
    if (domain->kind != TETRAHEDRA)
        return agree(domain->comm, add_cloth(builder, options));
    if (!is_mixed(domain->kinds))
        add_solid(builder, options);
    else if (options->stiffness > 0 || options->volume_weight > 0 || options->hard_volume)
        return BAD_INPUT("%s: has tetrahedra and other cells, which cannot share a stiffness or "
                         "weights; give a Young's modulus",
                         domain->name);
    return ANDIAMO_OK;
}

Status add_dynamics(Builder *builder, const AndiamoSimulateOptions *options) {
    Model *model = builder->model;
    model->definition.options.simulate = *options;
    model->is_elastic = true;
    model->dynamics = NEW_ZEROED(&model->memory, Dynamics, 1);
    TRY(model_set_solution(model, model->start));
    TRY(create_time_step(model, options));
    if (!model->scene)
        TRY(add_projective_material(builder, options));
    TRY(add_inertia_and_pins(builder, options, model->dynamics));
    if (model->scene)
        TRY(bodies_add_terms(builder, &model->dynamics->step));
    model->dynamics->contact_term = -1;
    if (model->scene && !model->scene->is_implied)
        return ANDIAMO_OK;
    TRY(list_obstacles(model, options));
    if (options->self_collision)
        return add_contact(builder, (AndiamoContact){.friction = options->friction});
    if (model->obstacle_count > 0)
        TRY(add_penalty_contact(builder, options, model->dynamics));
    dynamics_update_friction_states(model);
    return ANDIAMO_OK;
}

Status simulate_model(const Mesh *mesh, const AndiamoSimulateOptions *options, Model *model) {
    SCOPED(builder_release) Builder builder = {.model = model, .uses_all_cells = true};
    TRY(check_dynamics(mesh, options));
    TRY(builder_begin(&builder, mesh, (Definition){.kind = ANDIAMO_PROBLEM_SIMULATE}, 3,
                      ELASTIC_COST));
    TRY(bodies_begin(&builder, options));
    TRY(builder_find_edges(&builder));
    if (options->initial)
        TRY(builder_set_start(&builder, options->initial->points));
    TRY(bodies_place(&builder, options));
    TRY(add_dynamics(&builder, options));
    TRY(builder_finish(&builder));
    return record_rest(model);
}

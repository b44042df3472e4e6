/* States a simulation. */
#include "base/ranks.h"
#include "mesh/simplex.h"
#include "problems/cloth.h"
#include "problems/dynamics.h"
#include "problems/elastic.h"

#include <string.h>

AndiamoSimulateOptions andiamo_default_simulate_options(void) {
    return (AndiamoSimulateOptions){.time_step = 1.0 / 30,
                                    .stiffness = 1000,
                                    .density = 1,
                                    .damping = 1,
                                    .gravity = {0, -9.8, 0},
                                    .ground = -INFINITY,
                                    .contact_weight = 100,
                                    .friction = 0.5};
}

static Status check_range(const char *name, double value, double least, double most) {
    if (value >= least && value <= most)
        return ANDIAMO_OK;
    return BAD_INPUT("the %s must lie between %g and %g, not at %g", name, least, most, value);
}

static Status check_numbers(const AndiamoSimulateOptions *options) {
    const double most = MAX_COORDINATE;
    TRY(check_range("time step", options->time_step, 1 / most, most));
    TRY(check_range("stiffness", options->stiffness, 0, most * most));
    TRY(check_range("density", options->density, 1 / (most * most), most * most));
    TRY(check_range("damping", options->damping, 0, 1));
    TRY(check_range("friction", options->friction, 0, most));
    for (int axis = 0; axis < 3; axis++) {
        TRY(check_range("gravity", options->gravity[axis], -most, most));
        TRY(check_range("velocity", options->velocity[axis], -most, most));
    }
    TRY(check_range("ground", options->ground == -INFINITY ? 0 : options->ground, -most, most));
    for (int k = 0; k < 4 * options->sphere_count; k++)
        TRY(k % 4 == 3 ? check_range("radius of a sphere", options->spheres[k], 1 / most, most)
                       : check_range("centre of a sphere", options->spheres[k], -most, most));
    TRY(check_weight("pin", options->pin_weight));
    TRY(check_weight("volume", options->volume_weight));
    TRY(check_weight("bending", options->bending_weight));
    TRY(check_weight("shear", options->shear_weight));
    return check_weight("contact", options->contact_weight);
}

static Status check_options(const Mesh *mesh, const AndiamoSimulateOptions *options) {
    if (mesh->cells.total == 0)
        return BAD_INPUT("%s: holds no cells, but simulate needs polygons or tetrahedra",
                         mesh->name);
    if (mesh->kind == POLYGONS && options->volume_weight > 0)
        return BAD_INPUT("%s: is cloth, but the weight 'volume' is for tetrahedra", mesh->name);
    if (mesh->kind == TETRAHEDRA && (options->bending_weight > 0 || options->shear_weight > 0))
        return BAD_INPUT("%s: is a solid, but the weights 'bending' and 'shear' are for cloth",
                         mesh->name);
    if (options->obstacle)
        TRY(require_polygons(options->obstacle, "an obstacle"));
    TRY(require_same_vertices(mesh, options->initial));
    return check_numbers(options);
}

static double rest_measure(const Domain *domain, LocalIndex cell) {
    const LocalIndex *corners = domain_cell(domain, cell);
    const Vec3 *points = domain->points;
    if (domain->kind == TETRAHEDRA)
        return simplex_of(points, corners, 3).measure;
    double area = 0;
    for (int k = 2; k < domain_cell_size(domain, cell); k++)
        area += vec3_length(vec3_cross(vec3_sub(points[corners[k - 1]], points[corners[0]]),
                                       vec3_sub(points[corners[k]], points[corners[0]]))) /
                2;
    return area;
}

/* Each cell's mass is split equally among its vertices. */
static void find_inertias(const Builder *builder, const AndiamoSimulateOptions *options,
                          double *inertias) {
    const Domain *domain = builder->domain;
    double factor = options->density / (options->time_step * options->time_step);
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        int size = domain_cell_size(domain, cell);
        double share = factor * rest_measure(domain, cell) / size;
        for (int k = 0; k < size && builder->defects.sound_cells[cell] >= 0; k++)
            if (domain_cell(domain, cell)[k] < domain->owned_count)
                inertias[domain_cell(domain, cell)[k]] += share;
    }
}

/* A passenger is in no row but its own, so its
 * ghosts need not know that it is fixed. */
static Status find_passengers(Builder *builder, Dynamics *dynamics) {
    Problem *problem = builder->problem;
    const Domain *domain = builder->domain;
    Stars stars = builder->stars;
    if (builder->defects.tallies[ANDIAMO_DEFECT_DEGENERATE_CELLS].count > 0)
        TRY_ALL(domain->comm, stars_create(&builder->scratch, domain, NULL, &stars));
    Pool *pool = &problem->memory;
    List vertices = {0}, start = {0}, carriers = {0};
    APPEND(pool, &start, int64_t, 0);
    for (LocalIndex vertex = 0, pin = 0; vertex < domain->owned_count; vertex++) {
        bool pinned = pin < dynamics->pins.count && dynamics->pins.vertices[pin] == vertex;
        pin += pinned;
        if (pinned || dynamics->inertias[vertex] > 0)
            continue;
        problem->fixed[vertex] = true;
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
    return agree(domain->comm, pool_status(pool));
}

static Status add_inertia_and_pins(Builder *builder, const AndiamoSimulateOptions *options,
                                   Dynamics *dynamics) {
    const Domain *domain = builder->domain;
    Pool *pool = &builder->problem->memory;
    dynamics->velocities = NEW(pool, Vec3, domain->owned_count);
    dynamics->inertias = NEW_ZEROED(pool, double, domain->owned_count);
    dynamics->predictions = NEW_ZEROED(pool, Vec3, domain->owned_count);
    if (options->pin_weight > 0)
        dynamics->pin_targets = NEW_ZEROED(pool, Vec3, domain->owned_count);
    TRY_ALL(domain->comm, pool_status(pool));
    find_inertias(builder, options, dynamics->inertias);
    TRY(pins_create(builder, options, &dynamics->pins));
    TRY(find_passengers(builder, dynamics));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        dynamics->velocities[vertex] =
            builder->problem->fixed[vertex] ? vec3(0, 0, 0) : vec3_of(options->velocity);

    dynamics->inertia_context = (Anchors){dynamics->inertias, dynamics->predictions};
    dynamics->pin_context = (Anchors){NULL, dynamics->pin_targets};
    Term term = {.kind = SIMD_PICK(anchor_kind),
                 .weight = 1,
                 .arity = 1,
                 .context = &dynamics->inertia_context};
    dynamics->inertia_term = builder_add_vertices(builder, term);
    term.weight = options->pin_weight;
    term.context = &dynamics->pin_context;
    dynamics->pin_term = builder_add_term(
        builder, (TermSource){term, dynamics->pins.count, dynamics->pins.vertices, NULL});
    return ANDIAMO_OK;
}

static Status add_contact(Builder *builder, const AndiamoSimulateOptions *options,
                          Dynamics *dynamics) {
    const Domain *domain = builder->domain;
    Pool *pool = &builder->problem->memory;
    dynamics->contact_term = -1;
    if (options->ground == -INFINITY && options->sphere_count <= 0 && !options->obstacle)
        return ANDIAMO_OK;
    Sphere *spheres = NEW(pool, Sphere, LARGER(options->sphere_count, 0));
    dynamics->grips = NEW_ZEROED(pool, Grip, domain->owned_count);
    dynamics->memos = NEW_ZEROED(pool, SurfaceMemo, domain->owned_count);
    TRY_ALL(domain->comm, pool_status(pool));
    for (int k = 0; k < options->sphere_count; k++)
        spheres[k] = (Sphere){vec3_of(&options->spheres[4 * k]), options->spheres[4 * k + 3]};
    double pull = vec3_length(vec3_of(options->gravity));
    dynamics->obstacles = (Obstacles){
        .up = pull > 0 ? vec3_scale(vec3_of(options->gravity), -1 / pull) : vec3(0, 1, 0),
        .ground = options->ground,
        .sphere_count = LARGER(options->sphere_count, 0),
        .spheres = spheres};
    if (options->obstacle) {
        TRY(builder_keep_surface(builder, options->obstacle));
        TRY(obstacles_set_surface(pool, options->obstacle, &dynamics->obstacles));
    }
    dynamics->contact_context =
        (Contacts){dynamics->inertias, dynamics->grips, &dynamics->obstacles};
    dynamics->contact_term = builder_add_vertices(
        builder, (Term){.kind = SIMD_PICK(contact_kind),
                        .weight = options->contact_weight,
                        .context = &dynamics->contact_context,
                        .measure = builder_add_measure(builder, "penetration", ON_VERTICES,
                                                       builder->edges.mean_length)});
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_simulate_problem(const AndiamoMesh *mesh,
                                       const AndiamoSimulateOptions *options,
                                       AndiamoProblem **problem) {
    *problem = NULL;
    TRY(check_options(mesh, options));
    SCOPED(builder_release) Builder builder = {0};
    TRY(builder_begin(&builder, mesh,
                      (Recipe){ANDIAMO_PROBLEM_SIMULATE, .options.simulate = *options}, 3,
                      ELASTIC_COST));
    Problem *stated = builder.problem;
    stated->dynamics = NEW_ZEROED(&stated->memory, Dynamics, 1);
    TRY_ALL(mesh->comm, pool_status(&stated->memory));
    TRY(builder_find_edges(&builder));
    if (options->initial)
        TRY(builder_set_start(&builder, options->initial->points));
    TRY(problem_set_solution(stated, stated->start));

    if (mesh->kind == TETRAHEDRA) {
        add_rigidity(&builder, options->stiffness);
        stated->hessian_source.material.plain_weight = options->volume_weight;
        builder_add_cells(
            &builder,
            (Term){.kind = SIMD_PICK(volume_kind), .weight = options->volume_weight, .arity = 4});
    } else {
        TRY_ALL(mesh->comm, add_cloth(&builder, options));
    }
    TRY(add_inertia_and_pins(&builder, options, stated->dynamics));
    TRY(add_contact(&builder, options, stated->dynamics));
    dynamics_update_grips(stated);
    return builder_finish(&builder, problem);
}

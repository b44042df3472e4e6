#include "model/scene/outputs.h"

#include "base/ranks.h"
#include "model/contact/contact.h"
#include "model/dynamics.h"
#include "model/materials.h"
#include "model/measures.h"
#include "model/review.h"
#include "model/scene/bodies.h"

#include <stdio.h>
#include <string.h>

/* The columns of the totals. After them, each group of pins has a force and a moment. */
enum {
    FRAME,
    TIME,
    KINETIC_ENERGY,
    ELASTIC_ENERGY,
    POTENTIAL_ENERGY,
    MOMENTUM,
    ANGULAR_MOMENTUM = MOMENTUM + 3,
    REACTION = ANGULAR_MOMENTUM + 3,
    GROUPS = REACTION + 3,
    GROUP_COLUMNS = 6
};

static Status name_columns(Model *model) {
    static const char *const common[GROUPS] = {"frame",
                                               "time",
                                               "kinetic_energy",
                                               "elastic_energy",
                                               "potential_energy",
                                               "momentum_x",
                                               "momentum_y",
                                               "momentum_z",
                                               "angular_momentum_x",
                                               "angular_momentum_y",
                                               "angular_momentum_z",
                                               "reaction_x",
                                               "reaction_y",
                                               "reaction_z"};
    Bodies *bodies = model->bodies;
    bodies->column_count = GROUPS + GROUP_COLUMNS * model->scene->group_count;
    bodies->column_names = NEW(&model->memory, const char *, bodies->column_count);
    TRY(pool_status(&model->memory));
    memcpy(bodies->column_names, common, sizeof common);
    for (int k = 0; GROUPS + k < bodies->column_count; k++) {
        char name[2 * MAX_FIELD_NAME];
        snprintf(name, sizeof name, "%s_%s_%c", model->scene->groups[k / GROUP_COLUMNS].given.name,
                 k % GROUP_COLUMNS < 3 ? "force" : "moment", "xyz"[k % 3]);
        bodies->column_names[GROUPS + k] = pool_copy_text(&model->memory, name);
    }
    return pool_status(&model->memory);
}

/* A held vertex is in balance, so what holds it makes up the gradient. */
Status find_reactions(Model *model, const double *x) {
    Vec3 *reactions = model->bodies->reactions;
    if (total_count(model->domain.comm, model->fixed_owned.count) > 0)
        TRY(energy_evaluate(&model->energy, x, &(double){0}, (double *)reactions));
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++)
        if (!model->fixed[vertex])
            reactions[vertex] = vec3(0, 0, 0);
    return ANDIAMO_OK;
}

static bool is_elastic(const Model *model, const Term *term) {
    const Bodies *bodies = model->bodies;
    int64_t index = term - model->energy.terms;
    return index >= bodies->first_material_term && index < bodies->material_term_end &&
           term->weight > 0 && !term->hard && !dynamics_drives(model->dynamics, term);
}

/* This rank's share. */
static Status find_elastic_energy(Model *model, const double *x, double *sum) {
    Energy *energy = &model->energy;
    TRY(halo_update(&energy->halo, x, energy->ghost_points));
#pragma omp parallel for schedule(guided) num_threads(energy->threads)
    for (int index = 0; index < energy->tile_count; index++) {
        Tile *tile = &energy->tiles[index];
        Double4 *points = energy_load_tile(energy, tile, x), *unused = points + tile_size(tile);
        memset(unused, 0, (size_t)tile_size(tile) * sizeof *unused);
        tile->energy = 0;
        FOR_EACH_SLICE(slice, tile)
            if (slice->count > 0 && is_elastic(model, slice->term))
                tile->energy += slice->term->kind->evaluate(slice, points, unused);
    }
    for (int index = 0; index < energy->tile_count; index++)
        *sum += energy->tiles[index].energy;
    return ANDIAMO_OK;
}

static void add_vector(double *sums, Vec3 vector) {
    for (int axis = 0; axis < 3; axis++)
        sums[axis] += vector.at[axis];
}

static void add_vertex(const Model *model, LocalIndex vertex, double *row) {
    const Bodies *bodies = model->bodies;
    Vec3 x = model_point(model, model_solution(model), vertex),
         reaction = bodies->reactions[vertex];
    if (bodies->loads)
        row[POTENTIAL_ENERGY] -=
            vec3_dot(bodies->loads[vertex], vec3_sub(x, model->domain.points[vertex]));
    add_vector(&row[REACTION], reaction);
    if (bodies->pin_groups[vertex] >= 0) {
        double *group = &row[GROUPS + GROUP_COLUMNS * bodies->pin_groups[vertex]];
        const AndiamoMotion *motion = pin_motion(model, vertex);
        Vec3 centre = vec3_add(vec3_of(motion->centre),
                               vec3_scale(vec3_of(motion->velocity),
                                          model->dynamics ? model->dynamics->step.time : 0));
        add_vector(group, reaction);
        add_vector(group + 3, vec3_cross(vec3_sub(x, centre), reaction));
    }
    if (!model->dynamics)
        return;
    double mass = model->dynamics->masses[vertex];
    Vec3 velocity = model->dynamics->velocities[vertex], momentum = vec3_scale(velocity, mass);
    row[KINETIC_ENERGY] += vec3_dot(momentum, velocity) / 2;
    row[POTENTIAL_ENERGY] -=
        mass * vec3_dot(vec3_of(model->definition.options.simulate.gravity), x);
    add_vector(&row[MOMENTUM], momentum);
    add_vector(&row[ANGULAR_MOMENTUM], vec3_cross(x, momentum));
}

Status record_totals(Model *model, int64_t frame) {
    Bodies *bodies = model->bodies;
    MPI_Comm comm = model->domain.comm;
    if (!bodies->column_names)
        TRY_COLLECTIVE(comm, name_columns(model));
    bodies->totals.count *= frame > 0;
    double *row = EXTEND(&model->memory, &bodies->totals, double, bodies->column_count);
    TRY_COLLECTIVE(comm, pool_status(&model->memory));
    memset(row, 0, (size_t)bodies->column_count * sizeof *row);
    TRY(find_elastic_energy(model, model_solution(model), &row[ELASTIC_ENERGY]));
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++)
        add_vertex(model, vertex, row);
    MPI_Allreduce(MPI_IN_PLACE, row, bodies->column_count, MPI_DOUBLE, MPI_SUM, comm);
    row[FRAME] = (double)frame;
    row[TIME] = model->dynamics ? model->dynamics->step.time : 0;
    return ANDIAMO_OK;
}

Status record_rest(Model *model) {
    if (!model->bodies)
        return ANDIAMO_OK;
    TRY(find_reactions(model, model_solution(model)));
    Vec3 gravity = vec3_of(model->definition.options.simulate.gravity),
         *reactions = model->bodies->reactions;
    for (LocalIndex vertex = 0; model->dynamics && vertex < model->domain.owned_count; vertex++)
        if (model->fixed[vertex])
            reactions[vertex] =
                vec3_sub(reactions[vertex], vec3_scale(gravity, model->dynamics->masses[vertex]));
    return record_totals(model, 0);
}

static double von_mises(const double stress[6]) {
    double sum = 0;
    for (int k = 0; k < 3; k++)
        sum += pow(stress[k] - stress[(k + 1) % 3], 2) / 2 + 3 * pow(stress[3 + k], 2);
    return sqrt(sum);
}

/* Of each cell of the domain; zeros for those that do not count here. */
static Status find_stresses(Pool *pool, const Model *model, const Vec3 *points, double **stresses) {
    const Domain *domain = &model->domain;
    *stresses = NEW_ZEROED(pool, double, 6 * (int64_t)domain->cell_count);
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
#pragma omp parallel for schedule(static)
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        if (model_counts_cell(model, cell))
            find_stress(domain, &body_of_cell(model, cell)->material, cell, points,
                        *stresses + 6 * (int64_t)cell);
    return ANDIAMO_OK;
}

static Status store_stresses(const Model *model, const Vec3 *points, Mesh *mesh) {
    SCRATCH(scratch);
    double *stresses = NULL, *tensors = NULL, *scalars = NULL;
    TRY(find_stresses(&scratch, model, points, &stresses));
    TRY(mesh_wide_field(mesh, "stress", ON_CELLS, 6, &tensors));
    TRY(mesh_field(mesh, "von_mises", ON_CELLS, &scalars));
    TRY(domain_store_cells(&model->domain, tensors, 6 * sizeof(double), stresses));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++)
        scalars[cell] = von_mises(tensors + 6 * (int64_t)cell);
    return ANDIAMO_OK;
}

bool is_body_field(const char *name) {
    static const char *const names[] = {"body",     "displacement", "velocity",
                                        "reaction", "stress",       "von_mises"};
    bool found = false;
    for (int i = 0; i < COUNT_OF(names); i++)
        found |= strcmp(name, names[i]) == 0;
    return found;
}

Status store_body_fields(const Model *model, Mesh *mesh) {
    SCRATCH(scratch);
    const Domain *domain = &model->domain;
    Vec3 *points = NULL;
    double *bodies = NULL, *displacements = NULL, *reactions = NULL;
    TRY(mesh_field(mesh, "body", ON_VERTICES, &bodies));
    TRY(mesh_wide_field(mesh, "displacement", ON_VERTICES, 3, &displacements));
    TRY(mesh_wide_field(mesh, "reaction", ON_VERTICES, 3, &reactions));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
        bodies[vertex] = scene_body_of(model->scene, mesh->vertices.first + vertex);
    if (model->contact) {
        double *forces = NULL;
        TRY(mesh_wide_field(mesh, "contact_force", ON_VERTICES, 3, &forces));
        TRY(domain_store(domain, forces, sizeof(Vec3), contact_state(model->contact)->forces));
    }
    TRY(model_gather_points(&scratch, model, model_solution(model), &points));
    TRY(store_stresses(model, points, mesh));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        points[vertex] = vec3_sub(points[vertex], domain->points[vertex]);
    TRY(domain_store(domain, displacements, sizeof(Vec3), points));
    return domain_store(domain, reactions, sizeof(Vec3), model->bodies->reactions);
}

Status review_bodies(Review *review) {
    SCRATCH(scratch);
    const Domain *domain = &review->model->domain;
    double *stresses = NULL, displacement = 0, stress = 0;
    TRY(find_stresses(&scratch, review->model, review->points, &stresses));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        displacement = fmax(displacement,
                            vec3_length(vec3_sub(review->points[vertex], domain->points[vertex])));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        stress = fmax(stress, von_mises(stresses + 6 * (int64_t)cell));
    review_add_figure(review, "max_displacement", reduce_real(domain->comm, displacement, MPI_MAX));
    review_add_figure(review, "max_von_mises", reduce_real(domain->comm, stress, MPI_MAX));
    return ANDIAMO_OK;
}
